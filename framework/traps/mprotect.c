/* Traps by page protection: an armed page raises SIGSEGV, and mremap moves a built unit over it.
 *
 * The paper's double mapping would stay shared after a fork. Units are built in the shadow instead,
 * and merge with their neighbours as they come back: see traps_arm. It
 * needs Linux 5.7, for MREMAP_DONTUNMAP: a hole in the shadow could be given to someone else. */
#include "framework/base/os.h"
#include "framework/traps/traps.h"

#include <signal.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

/* qemu-user moves the pages, but takes their old place for unmapped: it then fails system calls
   there, raises false faults and ignores MADV_DONTNEED. */
static bool is_mapped(char *page)
{
    return syscall(SYS_clock_gettime, CLOCK_MONOTONIC, page) == 0;
}

static bool open_traps(struct traps *traps)
{
    (void)traps;
    const size_t page = os_page_size();
    char *const trial = os_map(2 * page, 0);
    const bool moved = trial != NULL && os_move(trial, trial + page, page) && is_mapped(trial);
    os_unmap(trial, 2 * page);
    return moved;
}

static bool arm(struct traps *traps, struct range range)
{
    (void)traps;
    if (os_protect(range.first, range_words(range) * WORD, OS_NO_ACCESS))
        return true;
    (void)os_protect(range.first, range_words(range) * WORD, OS_READ_WRITE);
    return false;
}

/* It only merges mappings, so the limit on them cannot refuse it. */
static void disarm(struct traps *traps, struct range range)
{
    (void)traps;
    (void)os_protect(range.first, range_words(range) * WORD, OS_READ_WRITE);
}

static elder_value *stage(struct traps *traps, const elder_value *unit)
{
    os_populate(traps_shadow(traps, unit), traps->unit_words * WORD, false);
    return traps_shadow(traps, unit);
}

static void install(struct traps *traps, elder_value *unit, elder_value *staged, size_t bytes)
{
    bytes = round_up(max_size(bytes, 1), traps->unit_words * WORD);
    /* The unit has nowhere else to go, so a shortage of mappings is waited out. */
    while (!os_move(staged, unit, bytes))
        os_yield();
}

const struct trap_back_end traps_mprotect = {.id = ELDER_TRAPS_MPROTECT,
                                             .name = "mprotect",
                                             .signal = SIGSEGV,
                                             .splits_mappings = true,
                                             .open = open_traps,
                                             .arm = arm,
                                             .disarm = disarm,
                                             .stage = stage,
                                             .install = install};
