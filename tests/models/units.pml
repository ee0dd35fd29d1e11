/* The unit status protocol of src/collectors/units.c, over two compactions, with the serial steps
 * of concurrent_compressor.c and the count of steppers in src/framework/cycle.c.
 *
 * Three units are gathered from two sources, and the middle one straddles them. Checked: each unit
 * is built once, with the traps open; no one goes on before it is installed; a source is given up
 * once, after its last reader; a handler or a stepper that comes late does no harm; and every
 * compaction ends. Statements are sequentially consistent here; docs/concurrency.md argues for the
 * weaker orders in the code. */
#include "flaws.pml"

#define FLAW_CLAIM_IS_NOT_ATOMIC 1      /* assertion violated */
#define FLAW_HANDLED_BEFORE_INSTALL 2   /* assertion violated */
#define FLAW_SOURCE_LEFT_BEFORE_READ 3  /* assertion violated */
#define FLAW_TABLES_RESET_AT_FINISH 4   /* invalid end state */
#define FLAW_FINISH_IGNORES_STEPPERS 5  /* assertion violated */
#define FLAW_DONE_IGNORES_EMPTIED 6     /* assertion violated */
#define FLAW_STATUS_STAYS_BUSY 7        /* invalid end state */

#define UNITS 3
#define SOURCES 2
#define FIRST_SOURCE(unit) ((unit) / 2)
#define LAST_SOURCE(unit) (((unit) + 1) / 2)

#define UNHANDLED 0
#define BUSY 1
#define HANDLED 2

byte status[UNITS], unread[SOURCES];
byte unit_count, next_unit, units_built;
byte emptied; /* a bit for each source */
byte steppers;
bool moving; /* the phase is CYCLE_MOVING */

/* Not in the code. */
bool traps_open, claimed[UNITS], given_up[SOURCES];
bool absent[UNITS]; /* touching it traps */
byte accessing;     /* mutators between a fault and its retry, and so not at a safepoint */

hidden byte i;

/* The last reader leaves the source for `recycle`, or discards it; the budget decides which. */
inline finish_reading()
{
    atomic { unread[source]--; last = unread[source] == 0 };
    if
    :: last ->
        atomic {
            assert(!given_up[source]);
            given_up[source] = true;
            last = false;
            if
            :: emptied = emptied | 1 << source
            :: skip
            fi
        }
    :: else
    fi
}

inline gather()
{
    source = FIRST_SOURCE(unit);
    do
    :: source <= LAST_SOURCE(unit) ->
        if
        :: flaw == FLAW_SOURCE_LEFT_BEFORE_READ -> finish_reading(); assert(!given_up[source])
        :: else -> assert(!given_up[source]); finish_reading()
        fi;
        source++
    :: else -> source = 0; break
    od
}

inline install()
{
    d_step { assert(traps_open); absent[unit] = false }
}

inline try_build()
{
    if
    :: flaw == FLAW_CLAIM_IS_NOT_ATOMIC -> won = status[unit] == UNHANDLED;
        status[unit] = (won -> BUSY : status[unit])
    :: else -> d_step { won = status[unit] == UNHANDLED; status[unit] = (won -> BUSY : status[unit]) }
    fi;
    if
    :: won ->
        d_step { assert(traps_open && !claimed[unit]); claimed[unit] = true };
        gather();
        if
        :: flaw == FLAW_HANDLED_BEFORE_INSTALL -> status[unit] = HANDLED; install()
        :: flaw == FLAW_STATUS_STAYS_BUSY -> install()
        :: else -> install(); status[unit] = HANDLED
        fi;
        units_built++
    :: else
    fi
}

/* One turn of its loop. */
inline build_oldest()
{
    if
    :: next_unit < unit_count ->
        d_step { unit = next_unit; next_unit++ };
        if
        :: unit < unit_count -> try_build()
        :: else
        fi
    :: else
    fi;
    d_step { unit = 0; won = false }
}

/* Touches one absent unit. The handler may start any time later, but before the next pause. */
proctype mutator(byte wanted)
{
    byte unit, source;
    bool won, last;
end:
    atomic { absent[wanted] -> accessing++; unit = wanted };
    assert(unit < unit_count); /* or the fault would be passed to the host */
    try_build();
    if
    :: won && wanted + 1 < UNITS -> unit = wanted + 1; try_build() /* over the budget */
    :: won && wanted + 1 == UNITS -> build_oldest()
    :: skip
    fi;
    status[wanted] == HANDLED;
    d_step { assert(!absent[wanted]); accessing--; unit = 0; won = false }
}

/* It is not running, so pauses do not wait for it, and the phase that it saw may be stale. */
proctype background()
{
    byte unit, source;
    bool won, last;
end:
    do
    :: moving && next_unit < unit_count ->
        steppers++;
        if
        :: moving -> build_oldest()
        :: else
        fi;
        steppers--
    od
}

inline reset()
{
    d_step {
        for (i : 0 .. UNITS - 1) {
            status[i] = UNHANDLED;
            claimed[i] = false
        }
        unit_count = 0;
        next_unit = 0;
        units_built = 0
    }
}

inline compact()
{
    accessing == 0; /* the pauses of the marking */
    reset();
    d_step {
        traps_open = true;
        for (i : 0 .. SOURCES - 1) {
            unread[i] = 2;
            given_up[i] = false
        }
        skip
    };
    d_step { /* the flip */
        for (i : 0 .. UNITS - 1) {
            absent[i] = true
        }
        unit_count = UNITS;
        moving = true
    };
    do
    :: d_step { emptied != 0 -> emptied = emptied & (emptied - 1) }
    :: units_built == unit_count ->
        if
        :: emptied == 0 || flaw == FLAW_DONE_IGNORES_EMPTIED -> break
        :: else
        fi
    od;
    moving = false;
    steppers == 0 || flaw == FLAW_FINISH_IGNORES_STEPPERS;
    d_step {
        assert(!absent[0] && !absent[1] && !absent[2]);
        assert(given_up[0] && given_up[1] && emptied == 0);
        traps_open = false
    };
    if
    :: flaw == FLAW_TABLES_RESET_AT_FINISH -> reset()
    :: else
    fi
}

/* The serial steps, which one thread at a time takes. */
proctype driver()
{
    compact();
    compact()
}

init
{
    choose_flaw();
    atomic {
        run driver();
        run background();
        run mutator(1);
        if
        :: run mutator(1)
        :: run mutator(2)
        fi
    }
}
