/* One owner through a marking and two bounded flips: framework/runtime/owners.c, with the listing
 * of collectors/compressor/slot_lists.c.
 *
 * Two mutators keep opening it, perhaps storing a reference in it, and closing it. Its header's
 * bit is one flag here, since incoming.pml checks the reporting. What is done with its lock is one
 * step, since owners.pml checks the locking. Checked: no opener sees a from-space address. */
#include "flaws.pml"

#define FLAW_MARKING_DOES_NOT_REPORT 1 /* assertion violated */
#define FLAW_CLOSE_DOES_NOT_REPORT 2   /* assertion violated */
#define FLAW_PLANNER_FORGETS_OPEN 3    /* assertion violated */
#define FLAW_EVERY_OPENER_RESETS 4     /* assertion violated */
#define FLAW_FLIP_DOES_NOT_SORT 5      /* assertion violated */
#define FLAW_FLIP_SKIPS_THE_OPEN 6     /* assertion violated */
#define FLAW_STALE_COUNTS_AS_READ 7    /* assertion violated */
#define FLAW_OPENER_DOES_NOT_UPDATE 8  /* assertion violated */
#define FLAW_ROUND_ENDS_EARLY 9        /* assertion violated */

/* Stamps. The candidates are 1 and 2, and move in that order. */
#define LEAST_OLD 1
#define OLD 3

byte target = OLD; /* the stamp of what its slot refers to */
byte lowest = OLD, opens;
bool is_read, touched, reported, stale;
bool listed[OLD];
byte flipped; /* the last candidate that has moved */
bool moving;

inline read_once()
{
    if
    :: !is_read && moving -> target = (target == flipped -> OLD : target)
    :: !is_read && !moving ->
        reported = reported || (target < OLD && flaw != FLAW_MARKING_DOES_NOT_REPORT)
    :: else
    fi;
    is_read = true
}

/* There is a safepoint between any two steps. */
proctype mutator()
{
    bool changed;
    do
    :: d_step {
            if
            :: flaw == FLAW_OPENER_DOES_NOT_UPDATE && moving
            :: else -> read_once()
            fi;
            if
            :: (opens == 0 || flaw == FLAW_EVERY_OPENER_RESETS) && !touched -> lowest = OLD
            :: else
            fi;
            opens++
        };
        atomic {
            assert(target > flipped);
            if
            :: flipped < 1 -> target = 1; changed = true
            :: flipped < 2 -> target = 2; changed = true
            :: target = OLD; changed = true
            :: skip
            fi
        };
        d_step {
            assert(target > flipped);
            lowest = (changed -> 0 : lowest);
            changed = false;
            opens--;
            if
            :: opens == 0 && lowest < LEAST_OLD ->
                reported = reported || flaw != FLAW_CLOSE_DOES_NOT_REPORT;
                touched = true
            :: else
            fi
        }
    od
}

/* owner_read_if_closed. */
inline list_owner()
{
    if
    :: taken && opens == 0 && target < OLD -> listed[target] = true
    :: taken && opens != 0 && flaw != FLAW_PLANNER_FORGETS_OPEN -> lowest = 0
    :: else
    fi;
    taken = false
}

inline take_bit()
{
    taken = reported;
    reported = false
}

/* The owner has no young target, so it leaves the touched. A burst drops it unread. */
inline collect_young()
{
    if
    :: touched && opens == 0 && lowest < LEAST_OLD ->
        lowest = target;
        reported = reported || target < OLD
    :: skip
    fi;
    touched = false
}

inline flip()
{
    if
    :: flaw != FLAW_FLIP_DOES_NOT_SORT -> take_bit(); list_owner()
    :: else
    fi;
    flipped++;
    moving = true;
    if
    :: listed[flipped] -> is_read = is_read && flaw == FLAW_STALE_COUNTS_AS_READ; stale = true
    :: else
    fi;
    listed[flipped] = false;
    if
    :: opens != 0 && flaw != FLAW_FLIP_SKIPS_THE_OPEN -> is_read = false; read_once()
    :: else
    fi
}

proctype collector()
{
    bool taken;
    d_step { read_once() };
    do
    :: flipped < 2 ->
        d_step { take_bit() };
        d_step { list_owner() };
        atomic { collect_young() };
        atomic { collect_young(); flip() };
        d_step {
            if
            :: stale && flaw != FLAW_ROUND_ENDS_EARLY -> read_once()
            :: else
            fi;
            stale = false
        };
        moving = false
    :: else -> break
    od
}

init
{
    choose_flaw();
    atomic {
        select(target : 1 .. OLD);
        run mutator();
        run mutator();
        run collector()
    }
}
