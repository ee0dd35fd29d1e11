/* The safepoint handshake of framework/runtime/safepoint.c, as threads.c and cycle.c use it.
 *
 * Threads attach, detach, block, unblock, poll and stop the world in any order, for ever. Checked:
 * no other thread runs in a pause, stops never overlap, and no one is left waiting. Any thread may
 * go idle for good, so a lost wake-up shows as an invalid end state. Spurious wake-ups are left
 * out, since they would hide it. */
#include "flaws.pml"

#define FLAW_DETACH_DOES_NOT_SIGNAL 1 /* invalid end state */
#define FLAW_RESUME_WAKES_ONE 2       /* invalid end state */
#define FLAW_WAIT_IS_NOT_RETESTED 3   /* assertion violated */
#define FLAW_STOP_DOES_NOT_YIELD 4    /* assertion violated */
#define FLAW_UNBLOCK_DOES_NOT_WAIT 5  /* assertion violated */
#define FLAW_STOP_TELLS_NO_MUTATOR 6  /* invalid end state */

#define MUTATORS 2
#define THREADS 3 /* the last is a background thread */

mtype = { STOPPED, RESUMED };

bool locked, stopping;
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

inline wake_all(condition)
{
    d_step {
        for (i : 0 .. THREADS - 1) {
            asleep_on[i] = (asleep_on[i] == condition -> 0 : asleep_on[i])
        }
        skip
    }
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
    await(!stopping, RESUMED);
    start_running()
}

inline leave()
{
    stop_running();
    if
    :: stopping && running == 1 -> wake_one(STOPPED)
    :: else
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
    await(running == 1, STOPPED);
    assert(touching == 1);
    set_stopping(false);
    if
    :: flaw == FLAW_RESUME_WAKES_ONE -> wake_one(RESUMED)
    :: else -> wake_all(RESUMED)
    fi;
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
    :: lock(); leave(); unlock(); goto blocking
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
    :: lock();
        if
        :: flaw == FLAW_UNBLOCK_DOES_NOT_WAIT -> start_running()
        :: else -> enter()
        fi;
        unlock();
        goto attached
    :: lock(); unlink(); goto detached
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
