/* The windows that a bounded compaction may move. See candidates.h. */
#include "collectors/compressor/candidates.h"

#include "framework/memory/remnants.h"
#include "framework/runtime/parts/census.h"

enum {
    PASSED_AT_ONCE = 256,
    RANK_SHIFT = 40, /* in a stamp */
};

void candidates_nominate(const elder_heap *heap, struct candidates *candidates,
                         const struct window *window, bool thorough)
{
    const bool is_counted = window->tams != nullptr && window->live != 0;
    const unsigned rank =
        thorough ? 0
                 : heap->parts.rules.compaction->rank((struct window_record){
                       is_counted, window->steady, is_counted ? window_density(window) : 0});
    if (rank >= NO_CANDIDATE || window->inherited)
        return;
    struct candidate *const candidate =
        &candidates->table[space_index(&heap->memory.space, window)];
    *candidate = (struct candidate){.stamp = STAMP_LEAST_OLD + ((elder_stamp)rank << RANK_SHIFT) +
                                             candidates->nominated++};
    struct candidate_list *const list = &candidates->ranks[rank];
    *(list->last != nullptr ? &list->last->next : &list->first) = candidate;
    list->last = candidate;
    window_set_stamp(&heap->memory.space, window, candidate->stamp);
}

static void join_ranks(struct candidates *candidates)
{
    for (struct candidate_list *list = candidates->ranks + CANDIDATE_RANKS;
         list-- > candidates->ranks;) {
        if (list->last != nullptr) {
            list->last->next = candidates->first;
            candidates->first = list->first;
        }
        *list = (struct candidate_list){};
    }
}

/* The sweep may have freed its window, which may have been taken again. */
static bool still_stands(const elder_heap *heap, const struct candidates *candidates,
                         const struct candidate *candidate)
{
    const struct window *const window = candidate_window(heap, candidates, candidate);
    return window->use == WINDOW_SMALL && heap_stamp_of(heap, window->start) == candidate->stamp;
}

static void restamp(const elder_heap *heap, const struct candidates *candidates,
                    const struct candidate *candidate)
{
    window_set_stamp(&heap->memory.space, candidate_window(heap, candidates, candidate), STAMP_OLD);
}

void candidates_drop(const elder_heap *heap, struct candidates *candidates,
                     struct candidate *candidate)
{
    restamp(heap, candidates, candidate);
    candidate->next_dropped = candidates->dropped;
    candidates->dropped = candidate;
    candidates->stops = heap->safepoint.stops;
}

static bool is_wanted(const struct window *window, size_t densities)
{
    return window->live != 0 && window_density(window) < densities && !window_should_stay(window);
}

static void weigh(const elder_heap *heap, struct candidates *candidates,
                  const struct candidate *candidate, size_t densities)
{
    const struct window *const window = candidate_window(heap, candidates, candidate);
    if (!is_wanted(window, densities)) {
        candidates->worth -=
            (ptrdiff_t)heap->parts.rules.compaction->reading_price(window->live * WORD);
        return;
    }
    candidates->worth += (ptrdiff_t)(window->resident - window->live * WORD);
    if (candidates->worth >= candidates->most_worth || densities == ELDER_DENSITIES) {
        candidates->most_worth = candidates->worth;
        candidates->last_chosen = candidate->stamp;
    }
}

/* False if it is a candidate no more. */
static bool pass(const elder_heap *heap, struct candidates *candidates, struct candidate *candidate,
                 size_t densities)
{
    if (!still_stands(heap, candidates, candidate))
        return false;
    if (!candidates->is_weighed)
        weigh(heap, candidates, candidate, densities);
    else if (candidate->stamp > candidates->last_chosen)
        restamp(heap, candidates, candidate);
    else if (!is_wanted(candidate_window(heap, candidates, candidate), densities))
        candidates_drop(heap, candidates, candidate);
    return still_stands(heap, candidates, candidate);
}

bool candidates_choose_some(elder_heap *heap, struct candidates *candidates, size_t densities)
{
    CHECK_LOCKED(heap);
    if (candidates->unpassed == nullptr) {
        join_ranks(candidates);
        candidates->unpassed = &candidates->first;
    }
    for (size_t i = 0; i < PASSED_AT_ONCE && *candidates->unpassed != nullptr; i++) {
        struct candidate *const candidate = *candidates->unpassed;
        if (pass(heap, candidates, candidate, densities))
            candidates->unpassed = &candidate->next;
        else
            *candidates->unpassed = candidate->next;
    }
    if (*candidates->unpassed != nullptr)
        return true;
    if (candidates->is_weighed)
        return false;
    candidates->is_weighed = true;
    candidates->unpassed = &candidates->first;
    return true;
}

bool candidates_dismiss_some(elder_heap *heap, struct candidates *candidates)
{
    CHECK_LOCKED(heap);
    RELAXED_STORE(&heap->memory.incoming.is_kept, false);
    join_ranks(candidates);
    for (size_t i = 0; i < PASSED_AT_ONCE && candidates->first != nullptr; i++) {
        if (still_stands(heap, candidates, candidates->first))
            restamp(heap, candidates, candidates->first);
        candidates->first = candidates->first->next;
    }
    if (candidates->first != nullptr)
        return true;
    *candidates = (struct candidates){.table = candidates->table};
    return false;
}

struct candidate *candidates_next(const elder_heap *heap, const struct candidates *candidates,
                                  struct candidate *from)
{
    CHECK_LOCKED(heap);
    while (from != nullptr && !still_stands(heap, candidates, from))
        from = from->next;
    return from;
}
