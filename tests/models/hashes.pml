/* Identity hashes across a flip: framework/api/identity.c and framework/runtime/identity/hashes.c,
 * with the rekeying of collectors/compressor/concurrent_compressor.c.
 *
 * The first target has an object from each of two sources. The second source also has one that
 * goes to the second target, and one that stays. Some are hashed before the flip. After it, two
 * mutators each hash one, while the collector rekeys the sources. Orphans are left out. Checked:
 * an object's hash is always the same, and no table is read with no lock while it grows. */
#include "flaws.pml"

#define FLAW_PAUSE_DOES_NOT_SETTLE 1  /* assertion violated */
#define FLAW_READER_DOES_NOT_WAIT 2   /* assertion violated */
#define FLAW_ONLY_FIRST_SOURCE 3      /* assertion violated */
#define FLAW_TARGET_CLEARED_FIRST 4   /* assertion violated */
#define FLAW_SOURCE_CLEARED_FIRST 5   /* assertion violated */
#define FLAW_STAYING_IS_NOT_AWAITED 6 /* assertion violated */
#define FLAW_RELEASE_DOES_NOT_LOCK 7  /* assertion violated */

/* Windows 0 and 1 are the sources, and 2 and 3 the targets. An object has the same place in each,
   which is its number. */
#define WINDOWS 4
#define OBJECTS 4
#define STAYING 3
#define FROM(object) (object == 0 -> 0 : 1)
#define TO(object) (object == STAYING -> 1 : 2 + object / 2)
#define AT(window, object) ((window) * OBJECTS + object)
#define BIT(object) (1 << object)

byte table[WINDOWS * OBJECTS]; /* seeds; 0 if there is none */
byte bits[WINDOWS], first_seed[WINDOWS], seeds;
bool awaited[WINDOWS], rekeyed[2], locked;

/* Not in the code. */
byte known[OBJECTS];
bool grows[WINDOWS];

inline lock()
{
    atomic { !locked -> locked = true }
}

/* Objects that stay are filed too, and the source's table is out of sight meanwhile. */
inline hashes_rekey(source)
{
    d_step {
        for (each : 0 .. OBJECTS - 1) {
            moved[each] = table[AT(source, each)];
            table[AT(source, each)] = 0;
            if
            :: bits[source] & BIT(each) -> moved[each] = first_seed[source] + each
            :: else
            fi
        }
        each = 0
    };
    do
    :: d_step { each < OBJECTS && moved[each] == 0 -> each++ }
    :: d_step { each < OBJECTS && moved[each] != 0 -> grows[TO(each)] = true };
        d_step {
            table[AT(TO(each), each)] = moved[each];
            grows[TO(each)] = false;
            moved[each] = 0;
            each++
        }
    :: else -> break
    od;
    atomic { bits[source] = 0; first_seed[source] = 0; each = 0 }
}

inline rekey(source)
{
    if
    :: !rekeyed[source] ->
        d_step {
            rekeyed[source] = true;
            awaited[source] = awaited[source] && flaw != FLAW_SOURCE_CLEARED_FIRST
        };
        hashes_rekey(source);
        awaited[source] = false
    :: else
    fi
}

inline rekey_into()
{
    if
    :: d_step { window == 2 -> awaited[2] = flaw != FLAW_TARGET_CLEARED_FIRST }; rekey(0)
    :: else
    fi;
    if
    :: window != 2 || flaw != FLAW_ONLY_FIRST_SOURCE -> rekey(1)
    :: else
    fi;
    awaited[window] = false
}

inline seed_window(window)
{
    if
    :: first_seed[window] == 0 -> seeds = seeds + OBJECTS; first_seed[window] = seeds
    :: else
    fi
}

/* No window is awaited once its reader has caught up, so find_filed takes no lock. A new bit is
   held back until the next pause. */
proctype mutator(byte object)
{
    byte window = TO(object), seed, each, moved[OBJECTS];
    if
    :: awaited[window] && flaw != FLAW_READER_DOES_NOT_WAIT ->
        lock();
        if
        :: awaited[window] -> rekey_into()
        :: else
        fi;
        locked = false
    :: else
    fi;
    d_step { assert(!grows[window]); seed = table[AT(window, object)] };
    d_step {
        if
        :: seed == 0 -> seed_window(window); seed = first_seed[window] + object
        :: else
        fi;
        assert(known[object] == 0 || known[object] == seed);
        known[object] = seed;
        seed = 0
    }
}

proctype collector()
{
    byte next, each, moved[OBJECTS];
    for (next : 0 .. 1) {
        if
        :: flaw == FLAW_RELEASE_DOES_NOT_LOCK -> rekey(next)
        :: else -> lock(); rekey(next); locked = false
        fi
    }
    lock();
    d_step { awaited[2] = false; awaited[3] = false; locked = false }
}

inline hash_by_address(object)
{
    seed_window(FROM(object));
    known[object] = first_seed[FROM(object)] + object;
    added[FROM(object)] = added[FROM(object)] | BIT(object)
}

inline hash_was_filed(object)
{
    known[object] = 1 + object % 3;
    table[AT(FROM(object), object)] = known[object]
}

init
{
    byte added[2], one, other;
    choose_flaw();
    atomic {
        hash_by_address(0);
        hash_was_filed(2);
        if
        :: hash_by_address(1); hash_was_filed(STAYING)
        :: hash_was_filed(1); hash_by_address(STAYING)
        :: skip
        fi;

        /* The flip. */
        if
        :: flaw != FLAW_PAUSE_DOES_NOT_SETTLE -> bits[0] = added[0]; bits[1] = added[1]
        :: else
        fi;
        awaited[1] = flaw != FLAW_STAYING_IS_NOT_AWAITED;
        awaited[2] = true;
        awaited[3] = true;

        select(one : 0 .. OBJECTS - 1);
        select(other : one .. OBJECTS - 1);
        run mutator(one);
        run mutator(other);
        run collector()
    }
}
