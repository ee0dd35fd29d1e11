/* The relocation of collectors/concurrent/pauseless/pauseless.c, from the flip until the page's
 * addresses are used again.
 *
 * The page has one object, with its slot in one block and its header in the next. That slot and one
 * that stays both refer to it. Two mutators load and store them, and help with the shared work.
 * Checked: a thread gets only the new address, and only once the copy is whole; no store is lost;
 * and nothing refers to the page when it is freed. */
#include "flaws.pml"

#define FLAW_COPIER_DOES_NOT_LOCK 1         /* assertion violated */
#define FLAW_COPIER_DOES_NOT_LOOK_AGAIN 2   /* assertion violated */
#define FLAW_LOAD_COPIES_ONE_BLOCK 3        /* assertion violated */
#define FLAW_HEALING_DOES_NOT_COMPARE 4     /* assertion violated */
#define FLAW_RELEASE_TRUSTS_THE_HELPER 5    /* assertion violated */
#define FLAW_FLIP_SKIPS_THE_ROOTS 6         /* assertion violated */
#define FLAW_REMAP_SKIPS_THE_TARGET 7       /* assertion violated */
#define FLAW_NO_LAST_HANDSHAKE 8            /* assertion violated */
#define FLAW_BARRIER_ENDS_BEFORE_HELPERS 9  /* assertion violated */

/* What a word holds. */
#define ZEROS 0
#define NUMBER 1
#define OLD 2
#define NEW 3
#define HEADER 4

/* Indices of `word`. The first two are also the blocks' numbers. */
#define SLOT 0
#define HEAD 1
#define STAYING 2

/* The work that is shared. */
#define NOTHING 0
#define RELOCATING 1
#define REMAPPING 2

byte page[2];
byte word[3]; /* the copy, and the slot that stays */
bool locked[2], copied[2], page_is_copied, page_is_from_space = true;
bool helped;
byte shared, remapped;
bool heap_has_barrier, has_barrier[2], owes_answer[2];
byte root[2];

/* Not in the code. */
bool should_refer[3] = true;

inline relocate_block(block)
{
    if
    :: copied[block]
    :: else ->
        atomic { !locked[block] || flaw == FLAW_COPIER_DOES_NOT_LOCK -> locked[block] = true };
        if
        :: !copied[block] || flaw == FLAW_COPIER_DOES_NOT_LOOK_AGAIN -> word[block] = page[block]
        :: else
        fi;
        d_step { copied[block] = true; locked[block] = false }
    fi
}

/* A header of zeros has no slots, so its object lies in one block. */
inline relocate()
{
    if
    :: page_is_copied
    :: else ->
        if
        :: page[HEAD] == HEADER && flaw != FLAW_LOAD_COPIES_ONE_BLOCK -> relocate_block(SLOT)
        :: else
        fi;
        relocate_block(HEAD)
    fi
}

inline relocate_all()
{
    relocate_block(SLOT);
    relocate_block(HEAD)
}

inline load()
{
    d_step { value = word[at]; assert(value != ZEROS && (value != NUMBER) == should_refer[at]) }
}

/* Once the page is freed, an old address passes for a good one. */
inline heal()
{
    if
    :: value == OLD && page_is_from_space ->
        relocate();
        d_step {
            if
            :: word[at] == OLD || flaw == FLAW_HEALING_DOES_NOT_COMPARE -> word[at] = NEW
            :: else
            fi;
            value = NEW
        }
    :: else
    fi
}

/* It claims the target first, and then what stays. */
inline remap_some()
{
    atomic {
        if
        :: remapped == 0 -> remapped++; at = (flaw == FLAW_REMAP_SKIPS_THE_TARGET -> STAYING : SLOT)
        :: remapped == 1 -> remapped++; at = STAYING
        fi
    };
    load();
    heal();
    d_step { value = 0; at = 0 }
}

proctype mutator(bit me)
{
    byte at, value;
end:
    do
    :: d_step { owes_answer[me] -> has_barrier[me] = heap_has_barrier; owes_answer[me] = false }
    :: atomic {
            if
            :: at = STAYING
            :: root[me] != NUMBER -> at = SLOT
            fi;
            load()
        };
        if
        :: has_barrier[me] -> heal()
        :: else
        fi;
        d_step {
            assert(value != OLD);
            root[me] = (value == NEW -> NEW : root[me]);
            value = 0;
            at = 0
        }
    :: d_step { word[STAYING] = NUMBER; should_refer[STAYING] = false }
    :: d_step { root[me] != NUMBER -> word[STAYING] = root[me]; should_refer[STAYING] = true }
    :: d_step {
            root[me] != NUMBER ->
            assert(root[me] == NEW && word[HEAD] == HEADER);
            word[SLOT] = NUMBER;
            should_refer[SLOT] = false
        }
    :: has_barrier[me] && shared == RELOCATING && !helped ->
        if
        :: d_step { !helped -> helped = true };
            if
            :: page_is_copied
            :: else -> relocate_all()
            fi
        :: helped
        fi
    :: has_barrier[me] && shared == REMAPPING && remapped < 2 ->
        if
        :: remap_some()
        :: remapped == 2
        fi
    od
}

inline handshake(barrier)
{
    d_step { heap_has_barrier = barrier; owes_answer[0] = true; owes_answer[1] = true };
    !owes_answer[0] && !owes_answer[1]
}

proctype collector()
{
    byte at, value;
    if
    :: root[0] == OLD && flaw != FLAW_FLIP_SKIPS_THE_ROOTS -> relocate(); root[0] = NEW
    :: else
    fi;
    atomic { has_barrier[0] = true; has_barrier[1] = true; run mutator(0); run mutator(1) };

    shared = RELOCATING;
    if
    :: helped && flaw == FLAW_RELEASE_TRUSTS_THE_HELPER
    :: else -> relocate_all()
    fi;
    page_is_copied = true;
    d_step { page[SLOT] = ZEROS; page[HEAD] = ZEROS };

    /* The stage ends when all is claimed, which may be before a helper has healed its part. */
    shared = REMAPPING;
    do
    :: remap_some()
    :: remapped == 2 -> break
    od;
    shared = NOTHING;

    if
    :: flaw == FLAW_BARRIER_ENDS_BEFORE_HELPERS
    :: else -> handshake(true)
    fi;
    if
    :: flaw == FLAW_NO_LAST_HANDSHAKE
    :: else -> handshake(false)
    fi;
    d_step {
        page_is_from_space = false;
        assert(word[SLOT] != OLD && word[STAYING] != OLD && root[0] != OLD && root[1] != OLD)
    }
}

init
{
    choose_flaw();
    atomic {
        page[SLOT] = OLD;
        page[HEAD] = HEADER;
        word[STAYING] = OLD;
        root[1] = NUMBER;
        if
        :: root[0] = NUMBER
        :: root[0] = OLD
        fi;
        run collector()
    }
}
