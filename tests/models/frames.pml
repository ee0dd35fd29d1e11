/* The frames of one card in barriers/frames.c, from one pause to the next.
 *
 * Two mutators each store in a live slot, and filter their logs with no lock. What is left is
 * recorded at once or in the pause. Meanwhile the sweep narrows the frames. Checked: in the pause,
 * each live slot with a young target is covered by a frame, even if it was dropped from a log. */
#include "flaws.pml"

#define FLAW_DROP_IGNORES_LABEL 1     /* assertion violated */
#define FLAW_RECORD_RAISES_LABEL 2    /* assertion violated */
#define FLAW_RECORD_MOVES_BOUNDS 3    /* assertion violated */
#define FLAW_NARROW_KEEPS_FIRST_RUN 4 /* assertion violated */
#define FLAW_NARROW_DOES_NOT_LOCK 5   /* assertion violated */

#define SLOTS 3
#define OLD 4 /* the labels below it are young */

/* A frame is read and written whole. 0: unused. */
#define PACK(label, first, last) ((label) << 4 | (first) << 2 | (last))
#define LABEL(frame) (frame >> 4)
#define FIRST(frame) (frame >> 2 & 3)
#define LAST(frame) (frame & 3)
#define SPANS(frame, slot) (frame != 0 && FIRST(frame) <= slot && slot <= LAST(frame))
#define COVERS(frame, slot, label) (SPANS(frame, slot) && LABEL(frame) <= label)
#define MIN(a, b) (a < b -> a : b)
#define MAX(a, b) (a > b -> a : b)
#define DISTANCE(frame) (frame == 0 -> 0 : MAX(LABEL(frame), label) - MIN(LABEL(frame), label))

byte frames[2];
byte target[SLOTS] = OLD; /* the label of what each slot refers to */
byte dead;                /* a slot */
bool logged[SLOTS];       /* it is left in a log */
bool locked;

inline lock()
{
    atomic { !locked -> locked = true }
}

/* Chooses the frame with that label, or else an unused one, or else the nearest. */
inline record()
{
    at = (LABEL(frames[0]) != label &&
          (LABEL(frames[1]) == label || DISTANCE(frames[1]) < DISTANCE(frames[0])));
    own = frames[at];
    if
    :: own == 0 -> frames[at] = PACK(label, slot, slot)
    :: own != 0 && flaw == FLAW_RECORD_MOVES_BOUNDS ->
        frames[at] = PACK(MIN(LABEL(own), label), slot, slot)
    :: else ->
        label = (flaw == FLAW_RECORD_RAISES_LABEL -> label : MIN(LABEL(own), label));
        frames[at] = PACK(label, MIN(FIRST(own), slot), MAX(LAST(own), slot))
    fi;
    at = 0;
    own = 0;
    label = 0
}

#define IS_KNOWN(frame) COVERS(frame, slot, (flaw == FLAW_DROP_IGNORES_LABEL -> OLD : label))

proctype mutator(byte slot)
{
    byte label, at, own;
    atomic {
        if
        :: target[slot] = 1
        :: target[slot] = 2
        :: target[slot] = 3
        fi
    };
    label = target[slot];
    if
    :: d_step { IS_KNOWN(frames[0]) -> label = 0 }
    :: else ->
        if
        :: d_step { IS_KNOWN(frames[1]) -> label = 0 }
        :: d_step { !IS_KNOWN(frames[1]) -> logged[slot] = true; label = 0 }
        :: d_step { !IS_KNOWN(frames[1]) -> label = 0 };
            atomic { lock(); label = target[slot] };
            d_step { record(); locked = false }
        fi
    fi
}

inline narrow(frame)
{
    d_step { own = frame; frame = 0 };
    d_step {
        first = FIRST(own) + (FIRST(own) == dead);
        last = LAST(own) - (LAST(own) == dead);
        if
        :: flaw == FLAW_NARROW_KEEPS_FIRST_RUN && first < dead && dead < last -> last = dead - 1
        :: else
        fi;
        if
        :: own != 0 && first <= last -> frame = PACK(LABEL(own), first, last)
        :: else
        fi;
        own = 0;
        first = 0;
        last = 0
    }
}

proctype sweeper()
{
    byte own;
    short first, last;
    if
    :: flaw == FLAW_NARROW_DOES_NOT_LOCK -> narrow(frames[0]); narrow(frames[1])
    :: else -> lock(); narrow(frames[0]); narrow(frames[1]); locked = false
    fi
}

init
{
    byte slot, label, at, own;
    choose_flaw();
    atomic {
        select(dead : 0 .. 1);
        if
        :: frames[0] = PACK(2, 0, 2)
        :: frames[0] = PACK(1, 0, 1); frames[1] = PACK(3, 0, 0)
        :: frames[0] = PACK(1, 2, 2); frames[1] = PACK(3, 0, 2)
        fi;
        run sweeper();
        run mutator(2);
        if
        :: run mutator(2)
        :: run mutator(1 - dead)
        fi
    };
    d_step {
        _nr_pr == 1;
        for (slot : 0 .. SLOTS - 1) {
            if
            :: logged[slot] -> label = target[slot]; record()
            :: else
            fi
        }
        for (slot : 0 .. SLOTS - 1) {
            label = target[slot];
            assert(label == OLD || COVERS(frames[0], slot, label) || COVERS(frames[1], slot, label))
        }
        skip
    }
}
