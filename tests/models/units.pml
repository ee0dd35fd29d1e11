/* The unit status protocol of collectors/compressor/trap_routine.c, over two compactions, with
 * the serial steps of concurrent_compressor.c and the count of steppers in
 * framework/collection/cycle.c.
 *
 * Three units are gathered from two sources, and the middle one straddles them. The first two
 * make a span. Checked: each unit is built once and installed once, with the traps open; no one
 * goes on before that; a source is given up once, after its last reader; a handler or a stepper
 * that comes late does no harm; and every compaction ends, even if mappings run out. Statements
 * are sequentially consistent here; docs/concurrency.md argues for the weaker orders in the
 * code. */
#include "flaws.pml"

#define FLAW_CLAIM_IS_NOT_ATOMIC 1      /* assertion violated */
#define FLAW_HANDLED_BEFORE_INSTALL 2   /* assertion violated */
#define FLAW_SOURCE_LEFT_BEFORE_READ 3  /* assertion violated */
#define FLAW_TABLES_RESET_AT_FINISH 4   /* invalid end state */
#define FLAW_FINISH_IGNORES_STEPPERS 5  /* assertion violated */
#define FLAW_DONE_IGNORES_EMPTIED 6     /* assertion violated */
#define FLAW_STATUS_STAYS_BUSY 7        /* invalid end state */
#define FLAW_SPAN_DOES_NOT_CLAIM 8      /* assertion violated */
#define FLAW_RESCUE_TAKES_THE_BUSY 9    /* assertion violated */

#define UNITS 3
#define SPAN_UNITS 2
#define SOURCES 2
#define FIRST_SOURCE(unit) ((unit) / 2)
#define LAST_SOURCE(unit) (((unit) + 1) / 2)

#define UNHANDLED 0
#define BUSY 1
#define HANDLED 2
#define STAGED 3

byte status[UNITS], unread[SOURCES];
byte unit_count, next_unit, units_built, drawn;
byte emptied; /* a bit for each source */
byte steppers;
bool lacks_mappings;
bool moving; /* the phase is CYCLE_MOVING */

/* Not in the code. */
bool traps_open, filled[UNITS], given_up[SOURCES];
bool absent[UNITS]; /* touching it traps */
bool second;        /* compaction: only the background thread takes part, to keep the search short */
byte accessing;     /* mutators between a fault and its retry, and so not at a safepoint */

hidden byte i;

inline finish_reading()
{
    atomic { unread[source]--; last = unread[source] == 0 };
    if
    :: last ->
        atomic {
            assert(!given_up[source]);
            given_up[source] = true;
            last = false;
            emptied = emptied | 1 << source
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

inline claim(from)
{
    if
    :: flaw == FLAW_CLAIM_IS_NOT_ATOMIC ->
        won = status[unit] == from;
        status[unit] = (won -> BUSY : status[unit])
    :: else -> d_step { won = status[unit] == from; status[unit] = (won -> BUSY : status[unit]) }
    fi
}

inline fill()
{
    d_step { assert(traps_open && !filled[unit]); filled[unit] = true };
    gather()
}

inline make_present()
{
    d_step { assert(traps_open && filled[unit] && absent[unit]); absent[unit] = false }
}

inline install_insisting()
{
    if
    :: flaw == FLAW_HANDLED_BEFORE_INSTALL -> status[unit] = HANDLED; make_present()
    :: flaw == FLAW_STATUS_STAYS_BUSY -> make_present()
    :: else -> make_present(); status[unit] = HANDLED
    fi;
    units_built++
}

/* The first thread whose installation fails takes every unit that is left. */
inline install_all()
{
    kept = unit;
    for (unit : 0 .. UNITS - 1) {
        do
        :: status[unit] == HANDLED -> break
        :: d_step { status[unit] == STAGED -> status[unit] = BUSY }; break
        :: d_step { status[unit] == UNHANDLED -> status[unit] = BUSY }; fill(); break
        :: status[unit] == BUSY && flaw == FLAW_RESCUE_TAKES_THE_BUSY -> break
        od
    }
    for (unit : 0 .. UNITS - 1) {
        if
        :: status[unit] != HANDLED -> install_insisting()
        :: else
        fi
    }
    atomic { unit = kept; kept = 0 }
}

inline install()
{
    if
    :: install_insisting()
    :: !second && unit == 1 -> /* only the middle one, to keep the search short */
        status[unit] = STAGED;
        if
        :: d_step { !lacks_mappings -> lacks_mappings = true }; install_all()
        :: lacks_mappings
        fi
    fi
}

inline try_build()
{
    claim(UNHANDLED);
    if
    :: won -> fill()
    :: else -> claim(STAGED)
    fi;
    if
    :: won -> install()
    :: else
    fi
}

inline try_stage()
{
    claim(UNHANDLED);
    if
    :: won -> fill(); status[unit] = STAGED
    :: else
    fi
}

/* The code installs adjacent units at one stroke, which no other thread can tell from this. */
inline install_span()
{
    for (unit : 0 .. SPAN_UNITS - 1) {
        if
        :: flaw == FLAW_SPAN_DOES_NOT_CLAIM -> won = status[unit] == STAGED
        :: else -> claim(STAGED)
        fi;
        if
        :: won -> install()
        :: else
        fi
    }
}

/* One turn of its loop. The span's huge page may or may not have been provided. */
inline build_oldest()
{
    if
    :: d_step { next_unit != unit_count -> unit = next_unit; next_unit++ };
        if
        :: unit < SPAN_UNITS ->
            if
            :: true -> try_stage()
            :: true -> try_build()
            fi;
            d_step { drawn++; won = drawn == SPAN_UNITS };
            if
            :: won -> install_span()
            :: else
            fi
        :: else -> try_build()
        fi
    :: next_unit == unit_count
    fi;
    atomic { unit = 0; won = false }
}

/* Touches one absent unit. The handler may start any time later, but before the next pause. */
proctype mutator(byte wanted)
{
    byte unit, source, kept;
    bool won, last;
end:
    atomic { absent[wanted] && !second -> accessing++; unit = wanted };
    assert(unit < unit_count); /* or the fault would be passed to the host */
    try_build();
    if
    :: won && wanted + 1 < UNITS -> unit = wanted + 1; try_build() /* over the budget */
    :: won && wanted + 1 == UNITS -> build_oldest()
    :: skip
    fi;
    unit = wanted;
    do
    :: status[wanted] == HANDLED -> break
    :: status[wanted] == STAGED -> try_build()
    od;
    atomic { assert(!absent[wanted]); accessing--; unit = 0; won = false }
}

/* It is not running, so pauses do not wait for it, and the phase that it saw may be stale. */
proctype background()
{
    byte unit, source, kept;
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
            filled[i] = false
        }
        unit_count = 0;
        next_unit = 0;
        units_built = 0;
        drawn = 0;
        lacks_mappings = false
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
    second = true;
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
