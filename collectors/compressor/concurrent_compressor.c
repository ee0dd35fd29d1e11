/* The concurrent Compressor: Concurrent-Compact in Kermany and Petrank, "The Compressor:
 * Concurrent, Incremental, and Parallel Compaction", section 3.3. This file plans, flips and
 * finishes; trap_routine.c builds. docs/concurrency.md lists the departures from the paper.
 *
 * Until the flip nothing has moved, and the compaction can be abandoned. After it no mutator can
 * read a from-space address: whatever holds one is absent until it has been updated. */
#include "collectors/compressor/compaction.h"
#include "collectors/compressor/compressors.h"
#include "collectors/compressor/sliding.h"
#include "framework/base/error.h"
#include "framework/base/os.h"
#include "framework/memory/remnants.h"
#include "framework/runtime/reclaim.h"
#include "framework/runtime/remembered_set.h"
#include "framework/runtime/scan.h"
#include "framework/traps/faults.h"

#include <stdlib.h>
#include <string.h>

enum {
    ALLOWANCE_FRACTION = 32, /* of the heap's limit */
    LEAST_ALLOWANCE_WINDOWS = 4,
    ARRAY_BYTES_IN_A_PAUSE =
        128 << 10, /* more slots than this are set aside, not updated at once */
    FINISH_STEP_WINDOWS = 2,
};

static bool init(elder_heap *heap, elder_error *error)
{
    struct space *const space = &heap->memory.space;
    struct compaction *const compaction = heap->compaction = os_allocate(1, sizeof *compaction);
    if (compaction == NULL)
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
    if (compaction->status == NULL || compaction->origins == NULL || compaction->sources == NULL ||
        compaction->spans == NULL || compaction->site == NULL)
        return fail(error, ELDER_ERROR_MEMORY, "no memory for the compactor's tables");
    /* A back end that was asked for by name should be refused now, not left out later. */
    const enum trap_choice choice = heap->settings.compactor.traps;
    const bool works = choice == TRAPS_AUTO || traps_open(&compaction->traps, choice, error);
    traps_close(&compaction->traps);
    return works;
}

static void destroy(elder_heap *heap)
{
    if (heap->compaction == NULL)
        return;
    faults_unregister(heap->compaction->site);
    traps_destroy(&heap->compaction->traps);
    free(heap->compaction);
}

/* ---- Planning, while the program runs ---- */

static struct range to_space_range(const elder_heap *heap)
{
    const struct compaction *const compaction = heap->compaction;
    return (struct range){compaction->base,
                          compaction->base +
                              (compaction->to_space.count << heap->memory.layout.window_bits)};
}

/* With the lock. To-space has addresses for all that the generation could grow to meanwhile. */
static bool reserve(elder_heap *heap, size_t limit)
{
    struct compaction *const compaction = heap->compaction;
    struct space *const space = &heap->memory.space;
    compaction->allowance = LEAST_ALLOWANCE_WINDOWS * space->window_bytes;
    compaction->wanted_allowance = min_size(limit / ALLOWANCE_FRACTION, space_room(space) / 4);
    if (!space_charge(space, compaction->allowance))
        return false;
    compaction->to_space.count =
        round_up(space->capacity / space->window_bytes, space_huge_windows(space));
    compaction->to_space.first = space_reserve(space, compaction->to_space.count);
    if (compaction->to_space.first == NULL) {
        space_refund(space, compaction->allowance);
        return false;
    }
    compaction->base = space_base(space, compaction->to_space.first);
    generation_close(heap_oldest(heap));
    return true;
}

/* With the lock: gives back the addresses that hold no target, and the allowance that paid for
   none. */
static void unreserve(elder_heap *heap)
{
    const struct compaction *const compaction = heap->compaction;
    space_unreserve(&heap->memory.space,
                    (struct stretch){compaction->to_space.first + compaction->target_count,
                                     compaction->to_space.count - compaction->target_count});
    space_refund(&heap->memory.space,
                 (size_t)((ptrdiff_t)compaction->allowance - compaction->debt));
    space_unfence(&heap->memory.space, ZONE_APART);
}

static void reset(struct compaction *compaction)
{
    memset(compaction->status, UNIT_UNHANDLED, compaction->unit_count);
    memset(compaction->spans, 0, compaction->span_count * sizeof *compaction->spans);
    *compaction = (struct compaction){.traps = compaction->traps,
                                      .site = compaction->site,
                                      .relocation = compaction->relocation,
                                      .status = compaction->status,
                                      .origins = compaction->origins,
                                      .sources = compaction->sources,
                                      .spans = compaction->spans};
}

static bool begin(elder_heap *heap, const struct census *census, size_t limit, bool thorough)
{
    struct compaction *const compaction = heap->compaction;
    struct traps *const traps = &compaction->traps;
    reset(compaction);
    if (!traps_open(traps, heap->settings.compactor.traps, NULL))
        return false;
    heap_lock(heap);
    compaction_set_begin(heap, &compaction->set, census, thorough);
    const bool reserved = reserve(heap, limit);
    heap_unlock(heap);
    if (reserved && faults_catch(traps->back_end->signal) && traps_arm(traps, to_space_range(heap)))
        return true;
    heap_lock(heap);
    if (reserved)
        unreserve(heap);
    heap_unlock(heap);
    traps_close(traps);
    return false;
}

static void open_target(elder_heap *heap)
{
    struct compaction *const compaction = heap->compaction;

    struct window *const target = compaction->to_space.first + compaction->target_count++;
    space_furnish(&heap->memory.space, target);
    window_set_stamp(&heap->memory.space, target, STAMP_OLD);
    queue_append(&compaction->targets, target);
    compaction->placement =
        (struct placement){target->start, space_end(&heap->memory.space, target)};
}

/* The source's ranks [first, end) have just been placed, ending at the cursor. */
static void note_origins(elder_heap *heap, const struct window *window, size_t first, size_t end)
{
    struct compaction *const compaction = heap->compaction;
    if (first == end)
        return;
    const size_t unit_words = compaction->traps.unit_words;
    const size_t after = (size_t)(compaction->placement.cursor - compaction->base);
    const size_t place = after - (end - first);
    for (size_t at = round_up(place, unit_words); at < after; at += unit_words) {
        const size_t rank = first + at - place;
        elder_value *const word = relocation_select(compaction->relocation, window, rank);
        elder_value *const object = marks_object_at(&heap->memory.marks, word);
        const size_t raw =
            object != NULL && word > object ? (size_t)(small_extent(object).end - word) : 0;
        compaction->origins[at / unit_words] =
            (struct unit_origin){word, (uint32_t)rank, (uint32_t)raw};
    }
    source_at(heap, window->start)->unread +=
        (uint32_t)(divide_up(after, unit_words) - place / unit_words);
    /* The crossing map is written with each unit. */
    compaction->targets.last->crossed = compaction->targets.last->top =
        compaction->placement.cursor;
}

static void linger(struct compaction *compaction, struct source *source,
                   const struct window *window)
{
    if (source->lingers)
        return;
    source->lingers = true;
    compaction->lingering_count++;
    compaction->lingering_bytes += window->live * WORD;
}

static void plan_window(elder_heap *heap, struct window *window)
{
    struct compaction *const compaction = heap->compaction;
    struct source *const source = source_at(heap, window->start);
    *source = (struct source){0};
    if (window_is_thinned(&heap->memory.space, window))
        linger(compaction, source, window);
    heap_lock(heap);
    space_hold(&heap->memory.space, window);
    memory_borrow(&heap->memory, window, &compaction->leaving);
    heap_unlock(heap);
    *(compaction->last_source != NULL ? &compaction->last_source->next
                                      : &compaction->first_source) = source;
    compaction->last_source = source;
    compaction->source_count++;
    if (compaction->target_count == 0)
        open_target(heap);
    struct move *const move = relocation_move(compaction->relocation, window->start);
    const bool splits =
        relocation_place(heap, compaction->relocation, window, &compaction->placement);
    note_origins(heap, window, 0, move->split);
    if (splits) {
        open_target(heap);
        relocation_continue(move, &compaction->placement);
        note_origins(heap, window, move->split, move->live);
    }
}

/* With the lock. Giving pages back is slow, so it is done a little at a time; false once done. */
static bool clear_memory(elder_heap *heap)
{
    struct compaction *const compaction = heap->compaction;
    const size_t window = heap->memory.space.window_bytes;
    /* Free windows' pages must not be set aside with the arrays. */
    if (space_cool(&heap->memory.space, ZONE_APART))
        return true;
    if (compaction->allowance + window > compaction->wanted_allowance ||
        !space_charge(&heap->memory.space, window))
        return false;
    compaction->allowance += window;
    return true;
}

static enum readiness plan(elder_heap *heap, size_t *bytes)
{
    heap_lock(heap);
    const bool busy = clear_memory(heap);
    heap_unlock(heap);
    struct window *source = NULL;
    const enum readiness readiness =
        compaction_set_step(heap, &heap->compaction->set, &source, bytes);
    if (source != NULL)
        plan_window(heap, source);
    return busy && readiness == READY_TO_FLIP ? STILL_PLANNING : readiness;
}

static size_t help_plan(elder_heap *heap)
{
    return compaction_set_read(heap, &heap->compaction->set);
}

/* ---- The flip ---- */

static struct move *move_of(const elder_heap *heap, const struct source *source)
{
    return &heap->compaction->relocation->moves[source - heap->compaction->sources];
}

/* With the lock. */
static void forget_move(elder_heap *heap, const struct source *source)
{
    move_of(heap, source)->motion = MOTION_NONE;
    space_let_go(&heap->memory.space, source_window(heap, source));
}

/* The targets that lingering sources fill are paid for beforehand. False if there is no room. */
static bool pay_for_lingering(elder_heap *heap)
{
    struct compaction *const compaction = heap->compaction;
    FOR_EACH_PIN (pin, &heap->pins) {
        struct source *const source = source_at(heap, pin->object);
        if (move_of(heap, source)->motion != MOTION_NONE)
            linger(compaction, source, source_window(heap, source));
    }
    const size_t window = heap->memory.space.window_bytes;
    const size_t unpaid =
        excess(compaction->target_count, compaction->source_count - compaction->lingering_count);
    const size_t bytes = max_size(round_up(compaction->lingering_bytes, window), unpaid * window);
    if (!space_charge(&heap->memory.space, bytes))
        return false;
    compaction->allowance += bytes;
    return true;
}

/* Their windows rejoin the generation, with only those objects in sight. */
static void keep_pinned(elder_heap *heap)
{
    struct compaction *const compaction = heap->compaction;
    FOR_EACH_PIN (pin, &heap->pins) {
        struct window *const window = heap_window_of(heap, pin->object);
        if (relocation_move(compaction->relocation, pin->object)->motion == MOTION_NONE)
            continue;
        if (!window->only_staying) {
            hashes_set_awaited(&heap->hashes, space_index(&heap->memory.space, window), true);
            queue_remove(&compaction->leaving, window);
            generation_append(&heap->memory.space, heap_oldest(heap), window);
        }
        relocation_keep(heap, compaction->relocation, pin->object);
    }
}

static void abandon(elder_heap *heap)
{
    struct compaction *const compaction = heap->compaction;
    for (const struct source *source = compaction->first_source; source != NULL;
         source = source->next)
        forget_move(heap, source);

    compaction->target_count = 0;
    generation_prepend(heap_oldest(heap), &compaction->leaving);
    FOR_EACH_WINDOW (window, &heap_oldest(heap)->windows)
        window_set_stamp(&heap->memory.space, window, STAMP_OLD);
    memory_end_lowering(&heap->memory);
    compaction->traps.back_end->disarm(&compaction->traps, to_space_range(heap));
    traps_close(&compaction->traps);
    unreserve(heap);
}

static void update_queue(elder_heap *heap, const struct queue *queue)
{
    FOR_EACH_WINDOW (window, queue)
        relocation_update_window(heap, heap->compaction->relocation, window);
}

/* Updates what stays in the generation, and puts the targets before it. */
static void replace_sources(elder_heap *heap)
{
    struct compaction *const compaction = heap->compaction;
    update_queue(heap,
                 &(struct queue){.first = compaction_set_first_unread(heap, &compaction->set)});
    if (compaction->set.partial)
        relocation_update_remembered(heap, compaction->relocation, heap->memory.space.held);
    remembered_scan(&(struct scan){.heap = heap, .forgets = true});
    memory_end_lowering(&heap->memory);
    compaction->leaving = (struct queue){0};
    FOR_EACH_WINDOW (window, &compaction->targets)
        window->use = WINDOW_SMALL;
    generation_prepend(heap_oldest(heap), &compaction->targets);
}

/* Whether the arrays have few enough slots to be updated in the flip. */
static bool are_arrays_few(const elder_heap *heap)
{
    const struct space *const space = &heap->memory.space;
    const size_t end = space->zones[ZONE_APART].high_water;
    size_t bytes = 0;
    for (size_t i = space->zones[ZONE_APART].first;
         bytes <= ARRAY_BYTES_IN_A_PAUSE && (i = bitmap_find(space->taken, i, end, true)) < end;
         i++) {
        struct range rest = window_objects(&space->windows[i]);
        for (struct range slots;
             marks_next_live(&heap->memory.marks, &space->windows[i], &rest, &slots);)
            bytes += range_words(slots) * WORD;
    }
    return bytes <= ARRAY_BYTES_IN_A_PAUSE;
}

static void update_arrays(elder_heap *heap)
{
    const struct space *const space = &heap->memory.space;
    const size_t end = space->zones[ZONE_APART].high_water;
    for (size_t i = space->zones[ZONE_APART].first;
         (i = bitmap_find(space->taken, i, end, true)) < end; i++)
        relocation_update_window(heap, heap->compaction->relocation, &space->windows[i]);
}

/* The first unit from that one on with that status, or `unit_count`. */
static size_t find_unit(const struct compaction *compaction, size_t unit, enum unit_status status)
{
    const uint8_t *const found =
        memchr(compaction->status + unit, (int)status, compaction->unit_count - unit);
    return found != NULL ? (size_t)(found - compaction->status) : compaction->unit_count;
}

static void set_arrays_aside(elder_heap *heap)
{
    struct compaction *const compaction = heap->compaction;
    /* It is whole huge pages, whose page tables move at a stroke. */
    compaction->aside = space_fence(&heap->memory.space, ZONE_APART);
    compaction->unit_count += range_words(compaction->aside) / compaction->traps.unit_words;
    /* Pinned bytes may be in a system call's hands right now: they cannot be absent even briefly.
     */
    FOR_EACH_PIN (pin, &heap->pins)
        units_keep_in_place(heap, raw_extent(pin->object));
    for (size_t end = compaction->target_units, unit;
         (unit = find_unit(compaction, end, UNIT_UNHANDLED)) < compaction->unit_count;) {
        end = find_unit(compaction, unit, UNIT_HANDLED);
        const struct range range = {units_aside_place(compaction, unit),
                                    units_aside_place(compaction, end)};
        if (!traps_set_aside(&compaction->traps, range)) {
            stat_add(&heap->statistics, ELDER_STAT_FALLBACKS, 1);
            units_keep_in_place(heap, range);
        }
    }
}

static void build_range(elder_heap *heap, struct range range)
{
    const size_t unit_words = heap->compaction->traps.unit_words;
    while (range.first < range.end && units_build_at(heap, range.first))
        range.first += unit_words - word_index(&heap->memory.layout, range.first) % unit_words;
}

static void divide_budget(elder_heap *heap)
{
    struct compaction *const compaction = heap->compaction;
    const size_t for_spans = (SPANS_AHEAD + 1) * OS_HUGE_PAGE;
    compaction->span_units = divide_up(OS_HUGE_PAGE, compaction->traps.unit_words * WORD);
    compaction->budget = (ptrdiff_t)compaction->allowance;
    if (heap->memory.space.huge_pages && compaction->span_units > 1 &&
        compaction->allowance >= 2 * for_spans) {
        compaction->span_count = compaction->target_units / compaction->span_units;
        compaction->budget -= (ptrdiff_t)for_spans;
    }
}

/* Units that are moved into place keep the shadow's setting. */
static void dump_targets(elder_heap *heap)
{
    const struct compaction *const compaction = heap->compaction;
    struct space *const space = &heap->memory.space;
    space_dump(space, (struct stretch){compaction->to_space.first, compaction->target_count});
    os_dump(traps_shadow(&compaction->traps, compaction->base),
            round_up(compaction->target_count * space->window_bytes, OS_HUGE_PAGE), true);
}

static void await_hashes_of_targets(const elder_heap *heap, bool awaited)
{
    const size_t first = space_index(&heap->memory.space, heap->compaction->to_space.first);
    for (size_t i = 0; i < heap->compaction->target_count; i++)
        hashes_set_awaited(&heap->hashes, first + i, awaited);
}

static bool flip(elder_heap *heap, struct flip_outcome *outcome)
{
    CHECK_STOPPED(heap);
    struct compaction *const compaction = heap->compaction;
    const struct trap_back_end *const back_end = compaction->traps.back_end;
    if (!faults_catch(back_end->signal) || !pay_for_lingering(heap)) {
        abandon(heap);
        return false;
    }
    dump_targets(heap);
    await_hashes_of_targets(heap, true);
    keep_pinned(heap);
    relocation_update_roots(heap, compaction->relocation);
    replace_sources(heap);
    update_queue(heap, &heap->memory.unmoved[UNMOVED_SLOTS]);
    update_queue(heap, &heap->memory.unmoved[UNMOVED_PINNED_ARRAYS]);
    compaction->unit_count = compaction->target_units =
        (compaction->target_count << heap->memory.layout.window_bits) /
        compaction->traps.unit_words;
    if (are_arrays_few(heap))
        update_arrays(heap);
    else
        set_arrays_aside(heap);
    compaction->splits_mappings = back_end->splits_mappings;
    compaction->spare_sources = (ptrdiff_t)(compaction->source_count - compaction->lingering_count -
                                            compaction->target_count);
    divide_budget(heap);
    outcome->to_build = compaction->unit_count * compaction->traps.unit_words * WORD;
    outcome->to_free =
        excess(compaction->source_count * heap->memory.space.window_bytes, outcome->to_build);
    stat_set(&heap->statistics, ELDER_STAT_TRAP_BACK_END, back_end->id);
    return true;
}

/* ---- After the flip ---- */

static void update(struct scan *scan, elder_value *slot)
{
    relocation_update_slot(scan->heap->compaction->relocation, slot);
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
    const size_t target = (size_t)(window - compaction->to_space.first);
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
    (source->discarded ? space_release_bare : space_release)(&heap->memory.space,
                                                             source_window(heap, source));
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
    while (source != NULL && !__atomic_compare_exchange_n(emptied, &source, source->next_emptied,
                                                          true, __ATOMIC_ACQUIRE, __ATOMIC_ACQUIRE))
        continue;
    if (source != NULL)
        release(heap, source);
    return source != NULL;
}

static bool is_done(const elder_heap *heap)
{
    const struct compaction *const compaction = heap->compaction;
    return __atomic_load_n(&compaction->units_built, __ATOMIC_ACQUIRE) == compaction->unit_count &&
           RELAXED_LOAD(&compaction->emptied) == NULL;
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

static bool finish(elder_heap *heap)
{
    struct compaction *const compaction = heap->compaction;
    struct traps *const traps = &compaction->traps;
    heap_lock(heap);
    for (size_t i = 0; i < FINISH_STEP_WINDOWS && compaction->first_source != NULL; i++) {
        if (compaction->first_source->lingers)
            leave_lingering(heap, compaction->first_source);
        forget_move(heap, compaction->first_source);
        compaction->first_source = compaction->first_source->next;
    }
    heap_unlock(heap);
    if (compaction->first_source != NULL)
        return false;
    mutex_lock(&heap->hashes.lock);
    await_hashes_of_targets(heap, false);
    mutex_unlock(&heap->hashes.lock);
    stat_add(&heap->statistics, ELDER_STAT_FALLBACKS, compaction->lacks_mappings);
    os_discard(traps_shadow(traps, compaction->base), compaction->span_count * OS_HUGE_PAGE);
    traps->back_end->disarm(traps, to_space_range(heap));
    if (compaction->aside.first != NULL)
        traps->back_end->disarm(traps, compaction->aside);
    traps_close(traps);
    heap_lock(heap);
    unreserve(heap);
    heap_unlock(heap);
    return true;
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
    .begin = begin,
    .plan = plan,
    .help_plan = help_plan,
    .flip = flip,
    .build = units_build_next,
    .recycle = recycle,
    .is_done = is_done,
    .finish = finish,
    .is_built = is_built,
    .build_range = build_range,
    .update = update,
    .rekey_into = rekey_into};
