/* The slots that refer into candidates: framework/memory/incoming.c, with the dropping and the
 * sorting of collectors/compressor.
 *
 * Two mutators store references to a candidate. One stores in an ordinary old window, and the other
 * in an earlier candidate, which is dropped meanwhile. A store may reach memory after the barrier
 * has read the stamps. Checked: the flip has listed every slot that refers to the candidate. */
#include "flaws.pml"

#define FLAW_READS_BEFORE_HANDSHAKE 1 /* assertion violated */
#define FLAW_DROPPED_IS_NOT_READ 2    /* assertion violated */
#define FLAW_PENDING_CLEARED_LAST 3   /* assertion violated */
#define FLAW_PENDING_SET_FIRST 4      /* assertion violated */
#define FLAW_FLIP_DOES_NOT_SORT 5     /* assertion violated */

#define ORDINARY 0
#define DROPPED 1
#define SLOTS 2 /* in each window */

bool is_later[2]; /* its stamp is above the candidate's */
bool refers[2 * SLOTS], reported[2 * SLOTS], listed[2 * SLOTS];
bool pending[2];
byte storing; /* mutators that are not at a safepoint */
bool stopped;

inline report(at)
{
    if
    :: flaw == FLAW_PENDING_SET_FIRST -> pending[at / SLOTS] = true; reported[at] = true
    :: else ->
        reported[at] = true;
        if
        :: !pending[at / SLOTS] -> pending[at / SLOTS] = true
        :: else
        fi
    fi
}

proctype mutator(byte window)
{
    byte slot;
    bool interesting;
    for (slot : window * SLOTS .. window * SLOTS + SLOTS - 1) {
end:
        atomic { !stopped -> storing++ };
        interesting = is_later[window];
        refers[slot] = true;
        if
        :: interesting -> report(slot)
        :: else
        fi;
        storing--
    }
}

inline sort()
{
    for (window : 0 .. 1) {
        if
        :: pending[window] ->
            pending[window] = flaw == FLAW_PENDING_CLEARED_LAST;
            for (slot : window * SLOTS .. window * SLOTS + SLOTS - 1) {
                d_step { taken = reported[slot]; reported[slot] = false };
                listed[slot] = listed[slot] || (taken && refers[slot])
            }
            if
            :: flaw == FLAW_PENDING_CLEARED_LAST -> pending[window] = false
            :: else
            fi
        :: else
        fi
    }
}

proctype compactor()
{
    byte window, slot;
    bool taken;
    sort();
    is_later[DROPPED] = true;
    storing == 0 || flaw == FLAW_READS_BEFORE_HANDSHAKE;
    for (slot : DROPPED * SLOTS .. DROPPED * SLOTS + SLOTS - 1) {
        if
        :: refers[slot] && flaw != FLAW_DROPPED_IS_NOT_READ -> report(slot)
        :: else
        fi
    }
    sort();
    atomic { storing == 0 -> stopped = true };
    if
    :: flaw != FLAW_FLIP_DOES_NOT_SORT -> sort()
    :: else
    fi;
    for (slot : 0 .. 2 * SLOTS - 1) {
        assert(!refers[slot] || listed[slot])
    }
}

init
{
    choose_flaw();
    atomic {
        is_later[ORDINARY] = true;
        run mutator(ORDINARY);
        run mutator(DROPPED);
        run compactor()
    }
}
