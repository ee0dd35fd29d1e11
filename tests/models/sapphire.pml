/* The stages of collectors/concurrent/sapphire/sapphire.c, over the log of common/replicas.c.
 *
 * From-space has one object, with a slot and a raw word in one block. Each of two mutators has a
 * root that refers to it, and the second can read and write the first's. Checked: no store, swap or
 * raw write is lost; a load through either copy gives the last store, or the one before while that
 * is under way; and nothing refers to from-space when it is freed.
 *
 * Loads take no lock. So one may see a store in one copy, and the next miss it in the other. */
#include "flaws.pml"

#define FLAW_STORE_WRITES_ONE_COPY 1        /* assertion violated */
#define FLAW_STORE_DOES_NOT_LOCK 2          /* assertion violated */
#define FLAW_COPIER_DOES_NOT_LOCK 3         /* assertion violated */
#define FLAW_COPY_DOES_NOT_WAIT 4           /* assertion violated */
#define FLAW_ROUND_DOES_NOT_WAIT 5          /* assertion violated */
#define FLAW_SOURCE_IS_LOGGED_FIRST 6       /* assertion violated */
#define FLAW_CATCH_UP_SKIPS_THE_TAKEN 7     /* assertion violated */
#define FLAW_BYTES_STAY_BEHIND 8            /* assertion violated */
#define FLAW_STORE_DOES_NOT_FORWARD 9       /* assertion violated */
#define FLAW_SWAP_DOES_NOT_HEAL 10          /* assertion violated */
#define FLAW_HEALING_DOES_NOT_COMPARE 11    /* assertion violated */
#define FLAW_LAST_STOP_SKIPS_THE_ROOTS 12   /* assertion violated */

/* Values. The two addresses are also indices of the copies. */
#define OLD 0
#define NEW 1
#define NIL 2
#define GARBAGE 3
#define REFERS(value) (value <= NEW)
#define FORWARDED(value) (value == OLD -> NEW : value)

/* Barriers. */
#define NONE 0
#define COPY 1
#define FLIP 2

/* Flags. */
#define BLOCK 0
#define SOURCE 1
#define LOGGED 1
#define TAKEN 2

/* What a mutator does. Each keeps to one of these, or the search would be too long. */
#define SLOTS 0
#define BYTES 1
#define ROOTS 2

byte slot[2], raw[2];
byte staying; /* a slot outside from-space */
byte root[2];
bool locked;
byte flags[2];
byte heap_barrier, barrier[2];
bool owes_answer[2], flips_threads;
bool is_shared, is_claimed; /* the target, for remapping */
byte between_safepoints;

/* Not in the code. */
bool should_refer = true, referred_before, staying_should_refer = true, last_raw;
byte storing;

inline lock(skipping_flaw)
{
    atomic { !locked || flaw == skipping_flaw -> locked = true }
}

inline heal(where)
{
    if
    :: where == OLD ->
        d_step { where = (where == OLD || flaw == FLAW_HEALING_DOES_NOT_COMPARE -> NEW : where) }
    :: else
    fi
}

/* ---- Mutators ---- */

/* The other thread may write the root before flip_thread looks, or after. */
inline answer()
{
    if
    :: d_step {
            owes_answer[me] && !(flips_threads && root[me] == OLD) ->
            barrier[me] = heap_barrier;
            owes_answer[me] = false
        }
    :: owes_answer[me] && flips_threads && root[me] == OLD ->
        root[me] = NEW;
        owes_answer[me] = false
    fi
}

inline begin_store(copy)
{
    slot[copy] = value;
    referred_before = should_refer;
    should_refer = REFERS(value);
    storing++
}

inline end_store(copy)
{
    d_step {
        slot[copy] = (flaw == FLAW_STORE_WRITES_ONE_COPY -> slot[copy] : value);
        storing--;
        referred_before = referred_before && storing != 0;
        locked = false;
        value = 0;
        between_safepoints--
    }
}

inline choose_value()
{
    if
    :: value = NIL
    :: value = root[me]
    fi;
    value = (barrier[me] == FLIP && flaw != FLAW_STORE_DOES_NOT_FORWARD -> FORWARDED(value) : value)
}

inline use_slots()
{
    do
    :: answer()
    :: d_step {
            assert(slot[root[me]] != GARBAGE);
            assert(REFERS(slot[root[me]]) == should_refer ||
                   storing != 0 && REFERS(slot[root[me]]) == referred_before);
            root[me] = (REFERS(slot[root[me]]) -> slot[root[me]] : root[me])
        }
    :: atomic {
            barrier[me] == NONE ->
            choose_value();
            slot[root[me]] = value;
            should_refer = REFERS(value);
            value = 0
        }
    /* Until the flip, a swap that succeeds does the same as a store. */
    :: atomic { barrier[me] != NONE -> between_safepoints++; choose_value() };
        lock(FLAW_STORE_DOES_NOT_LOCK);
        if
        :: d_step { begin_store(OLD) }; end_store(NEW)
        :: barrier[me] == FLIP ->
            if
            :: flaw == FLAW_SWAP_DOES_NOT_HEAL
            :: else -> heal(slot[NEW])
            fi;
            /* It expects what the slot should hold, forwarded, and so must succeed. */
            d_step { assert(slot[NEW] == (should_refer -> NEW : NIL)); begin_store(NEW) };
            end_store(OLD)
        fi
    :: atomic { is_shared && !is_claimed -> is_claimed = true; between_safepoints++ };
        heal(slot[NEW]);
        between_safepoints--
    od
}

inline set_logged(which)
{
    if
    :: flags[which] & LOGGED
    :: else -> flags[which] = flags[which] | LOGGED
    fi
}

/* The address from elder_data is good until the next safepoint. */
inline use_bytes()
{
    do
    :: answer()
    :: d_step {
            between_safepoints++;
            value = (barrier[me] == FLIP && flaw != FLAW_BYTES_STAY_BEHIND -> NEW : root[me])
        };
        if
        :: barrier[me] == COPY && flaw == FLAW_SOURCE_IS_LOGGED_FIRST ->
            set_logged(SOURCE); set_logged(BLOCK)
        :: barrier[me] == COPY && flaw != FLAW_SOURCE_IS_LOGGED_FIRST ->
            set_logged(BLOCK); set_logged(SOURCE)
        :: else
        fi;
        d_step {
            assert(raw[value] == last_raw);
            last_raw = !last_raw;
            raw[value] = last_raw;
            value = 0;
            between_safepoints--
        }
    od
}

/* Roots have no barrier, so a thread that has been flipped can be handed an old address. */
inline use_roots()
{
    do
    :: answer()
    :: d_step { root[me] = root[0] }
    :: d_step { root[0] = root[me] }
    :: d_step {
            assert(REFERS(staying) == staying_should_refer);
            root[me] = (REFERS(staying) -> staying : root[me])
        }
    :: atomic { choose_value(); staying = value; staying_should_refer = REFERS(value); value = 0 }
    od
}

proctype mutator(bit me; byte role)
{
    byte value;
    if
    :: role == SLOTS -> use_slots()
    :: role == BYTES -> use_bytes()
    :: role == ROOTS -> use_roots()
    fi
}

/* ---- The collector ---- */

inline handshake(next)
{
    d_step { heap_barrier = next; owes_answer[0] = true; owes_answer[1] = true };
    !owes_answer[0] && !owes_answer[1] ||
        flaw == (rounds == 0 -> FLAW_COPY_DOES_NOT_WAIT : FLAW_ROUND_DOES_NOT_WAIT) && next == COPY
}

inline clear(which, wanted)
{
    d_step { found = (flags[which] & (wanted)) != 0; flags[which] = flags[which] & ~(wanted) }
}

inline copy_flagged(wanted, all)
{
    clear(SOURCE, wanted);
    if
    :: found || all -> clear(BLOCK, wanted)
    :: else
    fi;
    if
    :: found || all ->
        lock(FLAW_COPIER_DOES_NOT_LOCK);
        value = slot[OLD];
        d_step { slot[NEW] = value; value = raw[OLD] };
        d_step { raw[NEW] = value; value = 0; found = false; locked = false }
    :: else
    fi
}

inline take(which)
{
    clear(which, LOGGED);
    flags[which] = flags[which] | (found -> TAKEN : 0)
}

/* In a stop. */
inline set_barriers(next)
{
    heap_barrier = next;
    barrier[0] = next;
    barrier[1] = next
}

proctype collector()
{
    byte rounds, value;
    bool found;
    do
    :: handshake(COPY);
        copy_flagged(TAKEN, rounds == 0);
        take(SOURCE);
        if
        :: found -> take(BLOCK)
        :: else
        fi;
        /* Other blocks may make the log long, so any round may be followed by another. */
        if
        :: d_step { rounds = 1; found = false }
        :: break
        fi
    od;

    atomic {
        between_safepoints == 0 ->
        copy_flagged((flaw == FLAW_CATCH_UP_SKIPS_THE_TAKEN -> LOGGED : LOGGED | TAKEN), false);
        set_barriers(FLIP);
        rounds = 0;
        flags[BLOCK] = 0;
        flags[SOURCE] = 0
    };

    is_shared = true;
    if
    :: d_step { !is_claimed -> is_claimed = true }; heal(slot[NEW])
    :: else
    fi;
    heal(staying);
    d_step { is_shared = false; flips_threads = true };
    handshake(FLIP);

    d_step {
        between_safepoints == 0 ->
        if
        :: flaw == FLAW_LAST_STOP_SKIPS_THE_ROOTS
        :: else -> root[0] = NEW; root[1] = NEW
        fi;
        set_barriers(NONE);
        assert(root[0] != OLD && root[1] != OLD && slot[NEW] != OLD && staying != OLD);
        assert(REFERS(slot[NEW]) == should_refer && raw[NEW] == last_raw);
        slot[OLD] = GARBAGE;
        raw[OLD] = GARBAGE
    }
}

init
{
    choose_flaw();
    atomic {
        slot[NEW] = GARBAGE;
        raw[NEW] = GARBAGE;
        if
        :: run mutator(0, SLOTS); run mutator(1, SLOTS)
        :: run mutator(0, BYTES); run mutator(1, BYTES)
        :: run mutator(0, SLOTS); run mutator(1, BYTES)
        :: run mutator(0, SLOTS); run mutator(1, ROOTS)
        :: run mutator(0, ROOTS); run mutator(1, ROOTS)
        fi;
        run collector()
    }
}
