/* The safepoint handshake of framework/runtime/threads/safepoint.c and the parking of parking.c, as
 * threads.c and cycle.c use them.
 *
 * Threads attach, detach, block, unblock, poll and stop the world in any order, for ever.
 * Checked: no other thread runs in a pause, stops never overlap, and no one is left waiting. Any
 * thread may go idle for good, so a lost wake-up shows as an invalid end state. Spurious
 * wake-ups are left out, since they would hide it; and a thread wakes one more where the code
 * wakes two. */
#include "flaws.pml"

#define FLAW_DETACH_DOES_NOT_SIGNAL 1 /* invalid end state */
#define FLAW_WAKING_IS_NOT_PASSED_ON 2 /* invalid end state */
#define FLAW_WAIT_IS_NOT_RETESTED 3   /* assertion violated */
#define FLAW_STOP_DOES_NOT_YIELD 4    /* assertion violated */
#define FLAW_UNBLOCK_DOES_NOT_WAIT 5  /* assertion violated */
#define FLAW_STOP_TELLS_NO_MUTATOR 6  /* invalid end state */
#define FLAW_BLOCK_IGNORES_SUMMONS 7  /* invalid end state */
#define FLAW_SUMMONS_COMES_LAST 8     /* invalid end state */
#define FLAW_UNBLOCK_IS_NOT_ATOMIC 9  /* assertion violated */

#define MUTATORS 2
#define THREADS 3 /* the last is a background thread */

mtype = { STOPPED, RESUMED };

#define RUNNING 0
#define BLOCKING 1
#define PARKED 2

bool locked, stopping, summoned;
byte state[MUTATORS];
byte running;
bool linked[MUTATORS], stop[MUTATORS];
mtype asleep_on[THREADS];
byte touching; /* not in the code: threads that may be touching objects */

hidden byte i;

inline lock()
{
    atomic { !locked -> locked = true }
}

inline unlock()
{
    locked = false
}

inline wake_one(condition)
{
    if
    :: atomic { asleep_on[0] == condition -> asleep_on[0] = 0 }
    :: atomic { asleep_on[1] == condition -> asleep_on[1] = 0 }
    :: atomic { asleep_on[2] == condition -> asleep_on[2] = 0 }
    :: else
    fi
}

/* The spin may end at any moment, so it is just a gap in holding the lock. */
inline await(holds, condition)
{
    if
    :: holds
    :: else ->
        unlock();
        lock();
        do
        :: holds -> break
        :: else ->
            atomic { asleep_on[me] = condition; unlock() };
            asleep_on[me] == 0;
            lock();
            if
            :: flaw == FLAW_WAIT_IS_NOT_RETESTED -> break
            :: else
            fi
        od
    fi
}

inline start_running()
{
    d_step { assert(!stopping); running++; touching++ }
}

inline stop_running()
{
    d_step { touching--; running-- }
}

inline enter()
{
    if
    :: stopping ->
        await(!stopping, RESUMED);
        if
        :: flaw != FLAW_WAKING_IS_NOT_PASSED_ON -> wake_one(RESUMED)
        :: else
        fi
    :: else
    fi;
    start_running()
}

inline signal_if_alone()
{
    if
    :: stopping && running == 1 -> wake_one(STOPPED)
    :: else
    fi
}

inline leave()
{
    stop_running();
    signal_if_alone()
}

/* With the lock. It stopped touching objects when it blocked. */
inline try_parking(who)
{
    if
    :: d_step {
            state[who] == BLOCKING ->
            state[who] = PARKED;
            linked[who] = false;
            running--
        };
        signal_if_alone()
    :: state[who] != BLOCKING
    fi
}

inline yield()
{
    if
    :: stopping -> leave(); enter()
    :: else
    fi
}

inline set_stopping(value)
{
    d_step {
        stopping = value;
        for (i : 0 .. MUTATORS - 1) {
            stop[i] = linked[i] && value && flaw != FLAW_STOP_TELLS_NO_MUTATOR
        }
        skip
    }
}

inline collect()
{
    lock();
    if
    :: flaw == FLAW_STOP_DOES_NOT_YIELD
    :: else -> yield()
    fi;
    assert(!stopping);
    set_stopping(true);
    summoned = flaw != FLAW_SUMMONS_COMES_LAST;
    try_parking(0);
    try_parking(1);
    summoned = true;
    await(running == 1, STOPPED);
    assert(touching == 1);
    summoned = false;
    set_stopping(false);
    wake_one(RESUMED);
    unlock()
}

inline poll()
{
    lock();
    yield();
    unlock()
}

inline unlink()
{
    d_step { linked[me] = false; stop[me] = false };
    unlock()
}

proctype mutator(byte me)
{
detached:
    if
    :: goto end_gone
    :: lock(); enter(); linked[me] = true; unlock()
    fi;
attached:
    do
    :: stop[me] -> poll()
    :: collect()
    :: d_step { touching--; state[me] = BLOCKING };
        if
        :: summoned && flaw != FLAW_BLOCK_IGNORES_SUMMONS -> lock(); try_parking(me); unlock()
        :: else
        fi;
        goto blocking
    :: lock();
        if
        :: flaw == FLAW_DETACH_DOES_NOT_SIGNAL -> stop_running()
        :: else -> leave()
        fi;
        unlink();
        goto detached
    :: break
    od;
end_only_polling:
    do
    :: stop[me] -> poll()
    od;
blocking:
    if
    :: d_step { state[me] == BLOCKING -> state[me] = RUNNING; touching++ }; goto attached
    :: flaw == FLAW_UNBLOCK_IS_NOT_ATOMIC && state[me] == BLOCKING ->
        d_step { state[me] = RUNNING; touching++ };
        goto attached
    :: state[me] == PARKED ->
        lock();
        if
        :: flaw == FLAW_UNBLOCK_DOES_NOT_WAIT -> start_running()
        :: else -> enter()
        fi;
        d_step { state[me] = RUNNING; linked[me] = true; stop[me] = false };
        unlock();
        goto attached
    :: lock(); try_parking(me); state[me] = RUNNING; unlink(); goto detached
    :: skip
    fi;
end_gone:
    false
}

/* It has no flag to poll: it runs for one short step, which may end in a pause. */
proctype background(byte me)
{
    do
    :: lock(); enter(); unlock();
        if
        :: collect()
        :: skip
        fi;
        lock(); leave(); unlock()
    :: break
    od
}

init
{
    choose_flaw();
    atomic { run mutator(0); run mutator(1); run background(2) }
}
