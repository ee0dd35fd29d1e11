/* The places of one window in collectors/mark/deferred.c.
 *
 * Three adders fill a place each, and two of those share a word. The taker comes twice, and may run
 * out of room. Checked, once all have finished: no place is filled with the window's bit clear,
 * the count is exact, and each object that was added is taken or still there. */
#include "flaws.pml"

#define FLAW_BIT_SET_FIRST 1       /* assertion violated */
#define FLAW_BIT_CLEARED_LAST 2    /* assertion violated */
#define FLAW_FULL_TAKER_FORGETS 3  /* assertion violated */
#define FLAW_TAKER_DOES_NOT_SWAP 4 /* assertion violated */
#define FLAW_ADDER_DOES_NOT_SWAP 5 /* assertion violated */
#define FLAW_EVERY_SETTER_COUNTS 6 /* assertion violated */

#define WORDS 2

byte places[WORDS]; /* a bit for each place */
bool window_bit;
short count;

/* Not in the code. */
byte added[WORDS], taken[WORDS];

inline note_window()
{
    if
    :: !window_bit ->
        d_step { was_set = window_bit; window_bit = true };
        d_step { count = count + (!was_set || flaw == FLAW_EVERY_SETTER_COUNTS); was_set = false }
    :: else
    fi
}

proctype adder(byte word; byte own)
{
    byte seen;
    bool was_set;
    if
    :: flaw == FLAW_BIT_SET_FIRST -> note_window()
    :: else
    fi;
    seen = places[word];
    if
    :: d_step {
            places[word] == seen || flaw == FLAW_ADDER_DOES_NOT_SWAP;
            places[word] = seen | own;
            added[word] = added[word] | own;
            seen = 0
        };
        if
        :: flaw != FLAW_BIT_SET_FIRST -> note_window()
        :: else
        fi
    :: else /* the object is marked as usual */
    fi
}

inline clear_bit()
{
    window_bit = false;
    count--
}

inline take_from()
{
    if
    :: flaw != FLAW_BIT_CLEARED_LAST -> clear_bit()
    :: else
    fi;
    for (word : 0 .. WORDS - 1) {
        seen = places[word];
        if
        :: seen == 0
        :: seen != 0 && flaw != FLAW_BIT_CLEARED_LAST -> /* it has no room */
            if
            :: flaw != FLAW_FULL_TAKER_FORGETS -> note_window()
            :: else
            fi;
            break
        :: d_step {
                seen != 0;
                seen = (flaw == FLAW_TAKER_DOES_NOT_SWAP -> seen : places[word]);
                taken[word] = taken[word] | seen;
                places[word] = 0;
                seen = 0
            }
        fi
    }
    if
    :: flaw == FLAW_BIT_CLEARED_LAST -> clear_bit()
    :: else
    fi
}

/* The grey pool's lock allows only one. */
proctype taker()
{
    byte visit, word, seen;
    bool was_set;
    for (visit : 1 .. 2) {
        if
        :: window_bit -> take_from()
        :: else
        fi;
        d_step { word = 0; seen = 0 }
    }
}

init
{
    choose_flaw();
    atomic { run taker(); run adder(0, 1); run adder(0, 2); run adder(1, 1) };
    _nr_pr == 1;
    assert(window_bit || (places[0] == 0 && places[1] == 0));
    assert(count == window_bit);
    assert(added[0] == (taken[0] | places[0]) && added[1] == (taken[1] | places[1]))
}
