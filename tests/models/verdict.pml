/* One ephemeron with an unreached key, at the end of a concurrent marking:
 * framework/runtime/ephemerons.c and framework/api/weak.c.
 *
 * Two mutators read its key and its value while the verdict is given and carried out. Checked:
 * no mutator holds what the sweep frees; and once either has read as 0, both always do. */
#include "flaws.pml"

#define FLAW_READ_IGNORES_VERDICT 1   /* assertion violated */
#define FLAW_KEY_IS_CLEARED_FIRST 2   /* assertion violated */
#define FLAW_READ_DOES_NOT_SHADE 3    /* assertion violated */
#define FLAW_END_NEEDS_NO_PAUSE 4     /* assertion violated */

#define KEY 0
#define VALUE 1

bool slots[2] = true; /* it refers to its object */
bool marked[2], logged[2];
bool marking = true, dead; /* the second is the verdict */
byte between_safepoints;

/* Not in the code. */
bool held[2], seen_cleared;

proctype mutator()
{
    byte which;
    bool doomed, found, was_cleared;
    do
    :: atomic {
            between_safepoints++;
            was_cleared = seen_cleared;
            if
            :: which = KEY
            :: which = VALUE
            fi
        };
        doomed = dead && flaw != FLAW_READ_IGNORES_VERDICT;
        doomed = doomed && slots[KEY];
        if
        :: doomed -> d_step { assert(marking); doomed = !marked[KEY] } /* a sweep reuses the marks */
        :: else
        fi;
        found = !doomed && slots[which];
        d_step {
            assert(!(found && was_cleared));
            seen_cleared = seen_cleared || !found;
            held[which] = held[which] || found;
            logged[which] = logged[which] || (found && marking && !dead && flaw != FLAW_READ_DOES_NOT_SHADE);
            between_safepoints--;
            doomed = false;
            found = false
        }
    :: break
    od
}

proctype collector()
{
    /* A pause flushes the logs, ends the tracing and gives the verdict. */
    d_step {
        between_safepoints == 0 ->
        marked[KEY] = logged[KEY];
        marked[VALUE] = logged[VALUE] || marked[KEY];
        dead = !marked[KEY]
    };
    if
    :: dead && flaw == FLAW_KEY_IS_CLEARED_FIRST -> slots[KEY] = false; slots[VALUE] = false
    :: dead && flaw != FLAW_KEY_IS_CLEARED_FIRST -> slots[VALUE] = false; slots[KEY] = false
    :: else
    fi;
    d_step {
        between_safepoints == 0 || flaw == FLAW_END_NEEDS_NO_PAUSE ->
        dead = false;
        marking = false;
        assert((marked[KEY] || !held[KEY]) && (marked[VALUE] || !held[VALUE]))
    }
}

init
{
    choose_flaw();
    atomic { run mutator(); run mutator(); run collector() }
}
