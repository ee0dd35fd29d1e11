/* Traps by page protection: an armed page raises SIGSEGV, and mremap moves a built unit over it.
 *
 * The paper's double mapping would stay shared after a fork. Units are built in the shadow instead,
 * and merge with their neighbours as they come back: see traps_arm. It
 * needs Linux 5.7, for MREMAP_DONTUNMAP: a hole in the shadow could be given to someone else. */
#include "framework/base/os.h"
#include "framework/traps/remap.h"
#include "framework/traps/traps.h"

#include <errno.h>
#include <signal.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

/* mremap wants five mappings to spare, even for a move that leaves fewer than there were. */
enum {
    SPARE_MAPPINGS = 24,
    MOST_FAILED_MOVES = 8,
};

/* qemu-user moves the pages, but takes their old place for unmapped: it then fails system calls
   there, raises false faults and ignores MADV_DONTNEED. */
static bool is_mapped(char *page)
{
    return syscall(SYS_clock_gettime, CLOCK_MONOTONIC, page) == 0;
}

static bool can_move_pages(void)
{
    const size_t page = os_page_size();
    char *const trial = os_map(2 * page, 0);
    const bool moved = trial != nullptr &&
                       remap_pages(trial, trial + page, page, OS_READ_WRITE) == page &&
                       is_mapped(trial);
    os_unmap(trial, 2 * page);
    return moved;
}

static size_t spare_bytes(void)
{
    return (SPARE_MAPPINGS + 1) * os_page_size();
}

static void close_traps(struct traps *traps)
{
    os_unmap(traps->spare, spare_bytes());
    traps->spare = nullptr;
}

/* Armed pages do not count against `ulimit -d`, so the host could use up what they need again. */
static bool open_traps(struct traps *traps)
{
    if (os_limits_data()) {
        errno = ENOMEM;
        return false;
    }
    if (!can_move_pages() || (traps->spare = os_map(spare_bytes(), 0)) == nullptr)
        return false;
    for (size_t page = 1; page < SPARE_MAPPINGS; page += 2) {
        if (!os_protect(traps->spare + page * os_page_size(), os_page_size(), OS_READ)) {
            close_traps(traps);
            return false;
        }
    }
    return true;
}

static bool arm(struct traps *, struct range range)
{
    return os_protect(range.first, range_words(range) * WORD, OS_NO_ACCESS);
}

/* It only merges mappings, so the limit on them cannot refuse it. */
static void disarm(struct traps *, struct range range)
{
    (void)os_protect(range.first, range_words(range) * WORD, OS_READ_WRITE);
}

static elder_value *stage(struct traps *traps, const elder_value *unit)
{
    os_populate(traps_shadow(traps, unit), traps->unit_words * WORD, false);
    return traps_shadow(traps, unit);
}

/* Slow, but it needs no mapping to spare if the pages are all of an armed gap. It takes no more
 * memory than a move would. */
static bool copy_in(elder_value *to, elder_value *from, size_t bytes)
{
    const size_t page = os_page_size();
    bool has_begun = false;
    for (size_t at = 0; at < bytes / WORD; at += page / WORD) {
        if (page_is_zeros(from + at))
            continue;
        for (; !os_write_protected(to + at, from + at, page); os_yield()) {
            if (!has_begun)
                return false;
        }
        has_begun = true;
        os_discard(from + at, page);
    }

    while (!os_protect(to, bytes, OS_READ_WRITE))
        os_yield();
    os_discard(from, bytes);
    return true;
}

/* A move that has begun cannot be taken back, since other threads may be using its pages. */
static bool install(struct traps *traps, elder_value *unit, elder_value *staged, size_t bytes,
                    bool insist)
{
    bytes = round_up(max_size(bytes, 1), traps->unit_words * WORD);
    for (size_t done = 0, failures = 0;; os_yield()) {
        done += remap_pages(staged + done / WORD, unit + done / WORD, bytes - done, OS_NO_ACCESS);
        if (done == bytes || (done == 0 && !insist))
            return done == bytes;
        (void)os_protect(traps->spare, spare_bytes(), OS_READ_WRITE);
        if (++failures >= MOST_FAILED_MOVES &&
            copy_in(unit + done / WORD, staged + done / WORD, bytes - done))
            return true;
    }
}

const struct trap_back_end traps_mprotect = {.id = ELDER_TRAPS_MPROTECT,
                                             .name = "mprotect",
                                             .signal = SIGSEGV,
                                             .splits_mappings = true,
                                             .open = open_traps,
                                             .arm = arm,
                                             .disarm = disarm,
                                             .close = close_traps,
                                             .stage = stage,
                                             .install = install};
