/* Making absent memory trap, and filling it in at one stroke. See traps.h. */
#include "framework/traps/traps.h"

#include "framework/base/error.h"
#include "framework/base/os.h"
#include "framework/traps/remap.h"

#include <errno.h>
#include <string.h>

static bool try_back_end(struct traps *traps, const struct trap_back_end *back_end,
                         elder_error *error)
{
    if (back_end->open(traps)) {
        traps->back_end = back_end;
        return true;
    }
    char buffer[128];
    return fail(error, ELDER_ERROR_SYSTEM,
                "compactor.traps: the system refuses %s (%s); \"auto\" would fall back",
                back_end->name, strerror_r(errno, buffer, sizeof buffer));
}

bool traps_open(struct traps *traps, enum trap_choice choice, elder_error *error)
{
    if (traps->shadow == nullptr)
        traps->shadow = os_reserve(range_words(traps->heap) * WORD, OS_HUGE_PAGE);
    if (traps->shadow == nullptr)
        return fail(error, ELDER_ERROR_MEMORY,
                    "compactor.traps: the system refused the addresses that traps need");
    /* debug.stress would take a refusal's errno for the program's own. */
    const int before = errno;
    const bool opened =
        (choice != TRAPS_MPROTECT && try_back_end(traps, &traps_userfaultfd, error)) ||
        (choice != TRAPS_USERFAULTFD && try_back_end(traps, &traps_mprotect, error));
    errno = before;
    return opened;
}

void traps_close(struct traps *traps)
{
    if (traps->back_end == nullptr)
        return;
    traps->back_end->close(traps);
    os_dump(traps->shadow, range_words(traps->heap) * WORD, false);
    traps->back_end = nullptr;
}

void traps_destroy(struct traps *traps)
{
    traps_close(traps);
    os_unmap(traps->shadow, range_words(traps->heap) * WORD);
}

/* The kernel may have armed a part of the range before it failed. */
static bool arm_whole(struct traps *traps, struct range range)
{
    if (traps->back_end->arm(traps, range))
        return true;
    traps->back_end->disarm(traps, range);
    return false;
}

/* The kernel merges two mappings only if they came from adjacent parts of one. Moving the range to
   the shadow makes that so for whatever comes back from there. It takes along any page that a stray
   read has mapped, which would not trap, and empty page tables, which would keep huge pages out:
   moving again drops them. */
bool traps_arm(struct traps *traps, struct range range)
{
    const size_t bytes = range_words(range) * WORD;
    for (unsigned moves = 0; moves < 2; moves++) {
        if (remap_pages(range.first, traps_shadow(traps, range.first), bytes, OS_READ_WRITE) !=
            bytes)
            return false;
    }
    return arm_whole(traps, range);
}

bool traps_set_aside(struct traps *traps, struct range range)
{
    const size_t bytes = range_words(range) * WORD;
    char *const place = (char *)range.first, *const shadow =
                                                 (char *)traps_shadow(traps, range.first);
    const size_t moved = remap_pages(place, shadow, bytes, OS_READ_WRITE);
    if (moved == bytes && arm_whole(traps, range))
        return true;
    /* Copying needs no mapping. */
    const size_t page = os_page_size();
    for (size_t at = remap_pages(shadow, place, moved, OS_READ_WRITE); at < moved; at += page) {
        if (!page_is_zeros(shadow + at))
            memcpy(place + at, shadow + at, page);
        os_discard(shadow + at, page);
    }
    return false;
}
