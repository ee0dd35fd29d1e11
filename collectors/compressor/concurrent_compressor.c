/* The concurrent Compressor: Concurrent-Compact in Kermany and Petrank, "The Compressor:
 * Concurrent, Incremental, and Parallel Compaction", section 3.3. This file begins a compaction,
 * frees the sources and winds it up; planning.c, flip.c and trap_routine.c do the rest.
 * docs/architecture.md lists the departures from the paper. */
#include "collectors/compressor/compressors.h"
#include "collectors/compressor/flip.h"
#include "collectors/compressor/planning.h"
#include "collectors/compressor/reading.h"
#include "collectors/compressor/sliding.h"
#include "collectors/compressor/to_space.h"
#include "framework/base/error.h"
#include "framework/base/os.h"
#include "framework/memory/remnants.h"
#include "framework/runtime/reclaim.h"
#include "framework/traps/faults.h"

#include <stdlib.h>

enum {
    FINISH_STEP_WINDOWS = 4
};

static bool init(elder_heap *heap, elder_error *error)
{
    struct space *const space = &heap->memory.space;
    struct compaction *const compaction = heap->compaction = os_allocate(1, sizeof *compaction);
    if (compaction == nullptr)
        return fail(error, ELDER_ERROR_MEMORY, "no memory for the compactor");
    const size_t unit =
        min_size(heap->settings.compactor.pages_per_trap * os_page_size(), space->window_bytes);
    const size_t units = space->window_bytes / unit;
    compaction->traps = (struct traps){
        .heap = {space->base, space->base + heap->memory.layout.words}, .unit_words = unit / WORD};
    compaction->relocation = &heap->compactor_state->relocation;
    compaction->status = space_table(space, units, TABLE_KEPT);
    compaction->origins = space_table(space, units * sizeof(struct unit_origin), TABLE_KEPT);
    compaction->sources = space_table(space, sizeof(struct source), TABLE_KEPT);
    compaction->spans = space_table(
        space, divide_up(space->window_bytes, OS_HUGE_PAGE) * sizeof(struct span), TABLE_KEPT);

    compaction->site = faults_register(heap, compaction->traps.heap, units_trap);
    if (compaction->status == nullptr || compaction->origins == nullptr ||
        compaction->sources == nullptr || compaction->spans == nullptr ||
        compaction->site == nullptr ||
        (settings_bounds_flips(&heap->settings) &&
         !slot_lists_init(&compaction->lists, heap, &compaction->candidates)))
        return fail(error, ELDER_ERROR_MEMORY, "no memory for the compactor's tables");
    /* A back end that was asked for by name should be refused now, not left out later. */
    const enum trap_choice choice = heap->settings.compactor.traps;
    const bool works = choice == TRAPS_AUTO || traps_open(&compaction->traps, choice, error);
    traps_close(&compaction->traps);
    return works;
}

static void destroy(elder_heap *heap)
{
    if (heap->compaction == nullptr)
        return;
    faults_unregister(heap->compaction->site);
    traps_destroy(&heap->compaction->traps);
    free(heap->compaction);
}

/* ---- Beginning and ending ---- */

static void nominate(elder_heap *heap, struct window *window, bool thorough)
{
    candidates_nominate(heap, &heap->compaction->candidates, window, thorough);
}

static bool dismiss(elder_heap *heap)
{
    heap_lock(heap);
    const bool has_more = candidates_dismiss_some(heap, &heap->compaction->candidates);
    heap_unlock(heap);
    return has_more;
}

/* After a flip's finish, or in place of a flip. */
static void wind_up(elder_heap *heap)
{
    struct compaction *const compaction = heap->compaction;
    planning_retract(heap);
    to_space_leave(heap);
    to_space_settle(heap);
    traps_close(&compaction->traps);
    heap_lock(heap);
    slot_lists_end(heap, &compaction->lists);
    heap_unlock(heap);
}

static bool begin(elder_heap *heap, struct compaction_order order)
{
    struct compaction *const compaction = heap->compaction;
    if (!traps_open(&compaction->traps, heap->settings.compactor.traps, nullptr))
        return false;
    compaction->order = order;
    compaction->stage = order.bounded ? PLAN_CHOOSING : PLAN_PLACING;
    compaction->passed = nullptr;
    compaction->delays = 0;
    heap_lock(heap);
    compaction->lists.bounds = heap->parts.rules.compaction->flip_bounds(
        &heap->settings, order.limit, space_room(&heap->memory.space));
    heap_unlock(heap);

    if (faults_catch(compaction->traps.back_end->signal) &&
        (order.bounded ? to_space_take_some : to_space_reserve_all)(heap))
        return true;
    wind_up(heap);
    return false;
}

static enum compaction_step plan(elder_heap *heap, size_t *bytes)
{
    const enum compaction_step step = planning_step(heap, bytes);
    if (step != COMPACTION_OVER && step != COMPACTION_REFUSED)
        return step;
    if (dismiss(heap))
        return COMPACTION_BUSY;
    wind_up(heap);
    return step;
}

static size_t help_plan(elder_heap *heap)
{
    return incoming_is_kept(&heap->memory.incoming) ? reading_step(heap) : 0;
}

/* ---- After the flip ---- */

static void build_range(elder_heap *heap, struct range range)
{
    const size_t unit_words = heap->compaction->traps.unit_words;
    while (range.first < range.end && units_build_at(heap, range.first))
        range.first += unit_words - word_index(&heap->memory.layout, range.first) % unit_words;
}

static elder_value *survivor_of(const elder_heap *heap, elder_value *object)
{
    return relocation_survivor(heap->compaction->relocation, object);
}

/* With the hashes' lock. */
static void rekey(elder_heap *heap, struct source *source)
{
    CHECK(mutex_is_held(&heap->hashes.lock));
    if (source->rekeyed)
        return;
    source->rekeyed = true;
    hashes_rekey(&heap->hashes, source_window(heap, source), survivor_of);
    hashes_set_awaited(&heap->hashes, (size_t)(source - heap->compaction->sources), false);
}

static struct source *first_source_of(const elder_heap *heap, size_t target)
{
    const struct compaction *const compaction = heap->compaction;
    const size_t unit = (target << heap->memory.layout.window_bits) / compaction->traps.unit_words;
    return target < compaction->target_count ? source_at(heap, compaction->origins[unit].word)
                                             : compaction->last_source;
}

/* The window is a target, or a source in which some objects stay. */
static void rekey_into(elder_heap *heap, const struct window *window)
{
    const struct compaction *const compaction = heap->compaction;
    const size_t index = space_index(&heap->memory.space, window);
    const size_t target = (size_t)(window - compaction->to_space.stretch.first);
    if (target >= compaction->target_count) {
        rekey(heap, &compaction->sources[index]);
        return;
    }
    const struct source *const end = first_source_of(heap, target + 1)->next;
    for (struct source *source = first_source_of(heap, target); source != end;
         source = source->next)
        rekey(heap, source);
    hashes_set_awaited(&heap->hashes, index, false);
}

static void release(elder_heap *heap, struct source *source)
{
    mutex_lock(&heap->hashes.lock);
    rekey(heap, source);
    mutex_unlock(&heap->hashes.lock);
    heap_lock(heap);
    /* A discarded window's charge stays, to stand for a target. */
    if (source->discarded)
        source_window(heap, source)->resident = 0;
    reclaim_emptied(heap, source_window(heap, source));
    if (source->pays && !source->discarded) {
        (void)space_charge(&heap->memory.space,
                           heap->memory.space.window_bytes); /* it has just made the room */
        (void)__atomic_fetch_sub(&heap->compaction->debt,
                                 (ptrdiff_t)heap->memory.space.window_bytes, __ATOMIC_RELAXED);
    }
    heap_unlock(heap);
}

static bool recycle(elder_heap *heap)
{
    struct source **const emptied = &heap->compaction->emptied;
    struct source *source = __atomic_load_n(emptied, __ATOMIC_ACQUIRE);
    /* One thread pops, and no source is pushed twice, so the next link cannot have changed. */
    while (source != nullptr &&
           !__atomic_compare_exchange_n(emptied, &source, source->next_emptied, true,
                                        __ATOMIC_ACQUIRE, __ATOMIC_ACQUIRE))
        continue;
    if (source != nullptr)
        release(heap, source);
    return source != nullptr;
}

/* Building is parallel, so this only watches. */
static enum compaction_step move(elder_heap *heap, size_t *bytes)
{
    const struct compaction *const compaction = heap->compaction;
    *bytes = 0;
    return __atomic_load_n(&compaction->units_built, __ATOMIC_ACQUIRE) == compaction->unit_count &&
                   RELAXED_LOAD(&compaction->emptied) == nullptr
               ? COMPACTION_ADVANCES
               : COMPACTION_WAITS;
}

/* With the heap's lock. */
static void leave_lingering(elder_heap *heap, struct source *source)
{
    struct window *const window = source_window(heap, source);
    mutex_lock(&heap->hashes.lock);
    rekey(heap, source);
    mutex_unlock(&heap->hashes.lock);
    if (!window->only_staying) {
        reclaim_window(heap, window);
        return;
    }
    remnant_make(&heap->memory, window);
    (void)remnant_thin(&heap->memory, window);
}

static enum compaction_step finish(elder_heap *heap)
{
    struct compaction *const compaction = heap->compaction;
    heap_lock(heap);
    for (size_t i = 0; i < FINISH_STEP_WINDOWS && compaction->first_source != nullptr; i++) {
        if (compaction->first_source->lingers)
            leave_lingering(heap, compaction->first_source);
        planning_forget_move(heap, compaction->first_source);
        compaction->first_source = compaction->first_source->next;
    }
    heap_unlock(heap);
    if (compaction->first_source != nullptr)
        return COMPACTION_BUSY;

    mutex_lock(&heap->hashes.lock);
    flip_await_hashes(heap, false);
    mutex_unlock(&heap->hashes.lock);
    const bool lacked_mappings = RELAXED_LOAD(&compaction->lacks_mappings);
    stat_add(&heap->statistics, ELDER_STAT_FALLBACKS, lacked_mappings);
    if (compaction->aside.first != nullptr)
        compaction->traps.back_end->disarm(&compaction->traps, compaction->aside);
    to_space_leave(heap);
    planning_reset(compaction);
    /* The back end's spare mappings are spent, if it has run out. */
    compaction->stage = lacked_mappings ? PLAN_OVER : PLAN_LISTING;
    if (compaction->candidates.first != nullptr) {
        /* At once, before mutators take the pages that this flip has freed. */
        if (!to_space_take_some(heap))
            compaction->stage = PLAN_REFUSED;
        return COMPACTION_ADVANCES;
    }
    (void)dismiss(heap);
    wind_up(heap);
    return COMPACTION_OVER;
}

static bool is_built(const elder_heap *heap, const struct window *window)
{
    const elder_value *const end = space_end(&heap->memory.space, window);
    for (const elder_value *word = space_base(&heap->memory.space, window); word < end;
         word += heap->compaction->traps.unit_words) {
        if (!units_is_built(heap->compaction, word))
            return false;
    }
    return true;
}

const struct concurrent_compactor concurrent_compressor = {
    .constraints = {.traps = true, .array_zone = ZONE_APART},
    .init = init,
    .destroy = destroy,
    .nominate = nominate,
    .dismiss = dismiss,
    .begin = begin,
    .plan = plan,
    .help_plan = help_plan,
    .flip = flip,
    .build = units_build_next,
    .recycle = recycle,
    .move = move,
    .finish = finish,
    .is_built = is_built,
    .build_range = build_range,
    .update = flip_update,
    .rekey_into = rekey_into};
