/* The termination of collectors/concurrent/baker/baker.c, over the scan of common/cheney.c.
 *
 * An object that stays refers to one in from-space, and that to another. Two mutators load their
 * slots through the barrier and help to scan, and a third overwrites the first slot. Each thread
 * copies into a target of its own. Checked: no thread gets an old address; an object is copied only
 * once; no store is lost; and all is black when the barrier is lifted. */
#include "flaws.pml"

#define FLAW_NO_FIRST_HANDSHAKE 1           /* assertion violated */
#define FLAW_NO_SECOND_HANDSHAKE 2          /* assertion violated */
#define FLAW_NO_SECOND_LOOK 3               /* assertion violated */
#define FLAW_HELPERS_GO_ON 4                /* assertion violated */
#define FLAW_HEALING_DOES_NOT_COMPARE 5     /* assertion violated */
#define FLAW_INSTALLING_DOES_NOT_COMPARE 6  /* assertion violated */

/* Object 0 stays. The slot of each object refers to a version of the next, or to nothing. */
#define OBJECTS 3
#define NIL 0
#define OLD 1
#define NEW 2

#define COLLECTOR 2 /* its target comes after the mutators' */
#define LOWEST(bits) (bits & 1 -> 0 : (bits & 2 -> 1 : 2))

byte slot[OBJECTS]; /* of the version that is not in from-space */
bool is_forwarded[OBJECTS];
byte grey[3]; /* by target: a bit for each copy between `claimed` and `top` */
bool staying_is_claimed, is_shared, is_freed;
bool heap_has_barrier = true, has_barrier[2] = true, owes_answer[2];

/* Not in the code. */
bool is_overwritten;

/* Nothing else in from-space changes, so making the copy and installing it are one step. Other
 * threads can use the copy before `top` shows that it is grey. */
inline forward(object)
{
    if
    :: is_forwarded[object]
    :: else ->
        if
        :: d_step {
                !is_forwarded[object] || flaw == FLAW_INSTALLING_DOES_NOT_COMPARE ->
                assert(!is_forwarded[object]);
                is_forwarded[object] = true;
                slot[object] = (object + 1 < OBJECTS -> OLD : NIL)
            };
            grey[me] = grey[me] | 1 << object
        :: is_forwarded[object]
        fi
    fi
}

/* For the slot of `at`, which held an old address. */
inline heal()
{
    forward(at + 1);
    d_step {
        assert(!is_freed);
        if
        :: slot[at] == OLD || flaw == FLAW_HEALING_DOES_NOT_COMPARE -> slot[at] = NEW
        :: else
        fi;
        assert(!is_overwritten || slot[0] == NIL)
    }
}

/* The targets are read one at a time. `target` ends as 3 if none was grey. */
inline find_grey()
{
    do
    :: d_step { target < 3 && grey[target] == 0 -> target++ }
    :: else -> break
    od
}

/* One claim of cheney_scan. It clears `goes_on` if there was nothing to claim. */
inline scan_some()
{
    if
    :: d_step { grey[me] != 0 -> target = me }
    :: else -> find_grey()
    fi;
    if
    :: d_step { target < 3 -> range = grey[target] };
        d_step {
            range = ((grey[target] & range) == range -> range : 0);
            grey[target] = grey[target] & ~range;
            target = 0
        }
    :: d_step {
            target == 3 ->
            goes_on = !staying_is_claimed;
            range = !staying_is_claimed;
            staying_is_claimed = true;
            target = 0
        }
    fi;
    do
    :: d_step { range != 0 && slot[LOWEST(range)] != OLD -> range = range & (range - 1) }
    :: d_step { range != 0 && slot[LOWEST(range)] == OLD -> at = LOWEST(range) };
        heal();
        d_step { range = range & (range - 1); at = 0 }
    :: else -> break
    od
}

/* A store of what it holds could add no old address, so it only loads. */
proctype mutator(byte me)
{
    byte at, target, range;
    bool goes_on, holds_next;
end:
    do
    :: d_step { owes_answer[me] -> has_barrier[me] = heap_has_barrier; owes_answer[me] = false }
    :: d_step { slot[0] == NEW && !holds_next -> holds_next = true }
    :: d_step { slot[0] == OLD -> assert(has_barrier[me]) };
        heal();
        holds_next = true
    :: d_step { holds_next && slot[1] == OLD -> assert(has_barrier[me]); at = 1 };
        heal();
        at = 0
    :: has_barrier[me] && is_shared -> scan_some(); goes_on = false
    od
}

/* It is always at a safepoint, so no handshake need wait for it. */
proctype overwriter()
{
    d_step { slot[0] = NIL; is_overwritten = true }
}

inline handshake(barrier)
{
    d_step { heap_has_barrier = barrier; owes_answer[0] = true; owes_answer[1] = true };
    !owes_answer[0] && !owes_answer[1]
}

/* The first look only saves time: nothing is scanned before the second, so grey stays grey. */
inline look_again(greets, looks, stage_before)
{
    if
    :: greets -> handshake(true)
    :: else
    fi;
    find_grey();
    if
    :: target < 3 && looks -> target = 0; goto stage_before
    :: else -> target = 0
    fi
}

proctype collector(byte me)
{
    byte at, target, range;
    bool goes_on;
scanning:
    atomic { is_shared = true; goes_on = true };
    do
    :: goes_on -> scan_some()
    :: else -> break
    od;
    is_shared = (flaw == FLAW_HELPERS_GO_ON);
first_look:
    look_again(flaw != FLAW_NO_FIRST_HANDSHAKE, true, scanning);
    look_again(flaw != FLAW_NO_SECOND_HANDSHAKE, flaw != FLAW_NO_SECOND_LOOK, first_look);
    assert(slot[0] != OLD && slot[1] != OLD && (grey[0] | grey[1] | grey[COLLECTOR]) == 0);
    handshake(false);
    is_freed = true
}

/* At the flip, a root may have referred to the first object in from-space. */
init
{
    choose_flaw();
    atomic {
        slot[0] = OLD;
        if
        :: is_forwarded[1] = true; slot[1] = OLD; grey[COLLECTOR] = 1 << 1
        :: skip
        fi;
        run mutator(0);
        run mutator(1);
        run overwriter();
        run collector(COLLECTOR)
    }
}
