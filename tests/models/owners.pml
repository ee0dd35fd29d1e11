/* One owner of framework/runtime/owners.c, through one round: a marking or a concurrent
 * compaction.
 *
 * Two mutators open it, read or write its slot and close it, while the collector reads it and young
 * collections pause the mutators. Checked: the round reads it exactly once, and before any
 * mutator does; its scanner never runs beside another run or a write; and a young target is
 * never missed. */
#include "flaws.pml"

#define FLAW_OPENER_DOES_NOT_READ 1   /* assertion violated */
#define FLAW_OPENER_DOES_NOT_LOCK 2   /* assertion violated */
#define FLAW_ROUND_SKIPS_THE_OPEN 3   /* assertion violated */
#define FLAW_PAUSE_DOES_NOT_LOCK 4    /* assertion violated */
#define FLAW_CLOSE_DOES_NOT_LIST 5    /* assertion violated */
#define FLAW_READER_NEVER_LISTS 6     /* assertion violated */

bool locked, touched;
bool suspect; /* `lowest` is a young stamp */
byte opens, round, owners_round;
bool stopped;
byte between_safepoints;

/* Not in the code. */
bool scanning, has_young_target;
byte readings; /* by the round */

inline lock()
{
    atomic { !locked -> locked = true }
}

inline scan()
{
    d_step { assert(!scanning); scanning = true };
    scanning = false
}

inline read_once()
{
    if
    :: owners_round != round -> owners_round = round; scan(); readings++
    :: else
    fi
}

inline run_on()
{
    atomic { !stopped -> between_safepoints++ }
}

proctype mutator()
{
    bool writes;
end:
    do
    :: run_on();
        if
        :: flaw == FLAW_OPENER_DOES_NOT_LOCK -> read_once(); opens++
        :: flaw == FLAW_OPENER_DOES_NOT_READ -> lock(); opens++; locked = false
        :: else -> lock(); read_once();
            d_step { suspect = suspect && (opens != 0 || touched); opens++; locked = false }
        fi;
        between_safepoints--;
        run_on();
        if
        :: writes = true
        :: writes = false
        fi;
        d_step { assert(!scanning && readings == round); has_young_target = has_young_target || writes };
        lock();
        d_step { opens--; suspect = suspect || writes };
        if
        :: opens == 0 && suspect && flaw != FLAW_CLOSE_DOES_NOT_LIST &&
            (writes || flaw != FLAW_READER_NEVER_LISTS) -> scan(); touched = true
        :: else
        fi;
        locked = false;
        between_safepoints--
    od
}

/* It is not running, so pauses do not wait for it. */
proctype collector()
{
    round == 1 && !stopped;
    lock();
    read_once();
    locked = false;
    assert(readings == 1)
}

inline stop_the_world()
{
    atomic { between_safepoints == 0 -> stopped = true }
}

inline collect_young()
{
    stop_the_world();
    if
    :: (opens != 0 || touched) && flaw == FLAW_PAUSE_DOES_NOT_LOCK -> scan()
    :: (opens != 0 || touched) && flaw != FLAW_PAUSE_DOES_NOT_LOCK -> lock(); scan(); locked = false
    :: else -> assert(!has_young_target)
    fi;
    if
    :: has_young_target = false
    :: skip /* the target stays young */
    fi;
    d_step { touched = touched && opens == 0 && has_young_target; stopped = false }
}

proctype pauses()
{
    collect_young();
    stop_the_world();
    round = 1;
    if
    :: opens != 0 && flaw != FLAW_ROUND_SKIPS_THE_OPEN -> lock(); read_once(); locked = false
    :: else
    fi;
    stopped = false;
    collect_young();
    collect_young()
}

init
{
    choose_flaw();
    atomic { run mutator(); run mutator(); run collector(); run pauses() }
}
