/* The flip. See flip.h. */
#include "collectors/compressor/flip.h"

#include "collectors/compressor/planning.h"
#include "collectors/compressor/to_space.h"
#include "framework/base/os.h"
#include "framework/runtime/remembered_set.h"
#include "framework/runtime/roots.h"
#include "framework/traps/faults.h"

#include <string.h>

enum {
    ARRAY_BYTES_IN_A_PAUSE = 128 << 10 /* more slots than this are set aside, not updated at once */
};

/* ---- Pins ---- */

/* The targets that lingering sources fill are paid for beforehand. False if there is no room. */
static bool pay_for_lingering(elder_heap *heap)
{
    struct compaction *const compaction = heap->compaction;
    FOR_EACH_PIN (pin, &heap->pins) {
        struct source *const source = source_at(heap, pin->object);
        if (source_move(heap, source)->motion != MOTION_NONE)
            source_linger(heap, source);
    }
    if (compaction->order.bounded)
        return true;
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
            if (compaction->order.bounded)
                incoming_leave_unread(&heap->memory.incoming, window);
        }
        relocation_keep(heap, compaction->relocation, pin->object);
    }
}

/* ---- Large arrays, in the paper's form ---- */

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
    return found != nullptr ? (size_t)(found - compaction->status) : compaction->unit_count;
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

/* ---- Units ---- */

static void count_units(elder_heap *heap)
{
    struct compaction *const compaction = heap->compaction;
    const size_t windows =
        compaction->order.bounded ? compaction->to_space.stretch.count : compaction->target_count;
    memset(compaction->status, UNIT_UNHANDLED, compaction->unit_count);
    memset(compaction->spans, 0, compaction->span_count * sizeof *compaction->spans);
    compaction->base = to_space_range(heap).first;
    compaction->is_prepaid = compaction->order.bounded;
    compaction->traps.leaves_copies = compaction->to_space.affords_copies;
    compaction->aside = (struct range){};
    compaction->unit_count = compaction->target_units =
        (windows << heap->memory.layout.window_bits) / compaction->traps.unit_words;
    compaction->splits_mappings = compaction->traps.back_end->splits_mappings;
    compaction->span_units = divide_up(OS_HUGE_PAGE, compaction->traps.unit_words * WORD);
    compaction->span_count = compaction->wanted_count = 0;
    compaction->next_wanted = compaction->next_unit = compaction->units_built =
        compaction->next_span = 0;
    compaction->late_fault = compaction->delays = 0;
    compaction->lacks_mappings = false;
}

/* Recycled pages are in the shadow already. */
static void lay_out_spans(const elder_heap *heap)
{
    struct compaction *const compaction = heap->compaction;
    if (!compaction->to_space.is_recycled) {
        compaction->span_count =
            heap->memory.space.huge_pages ? compaction->target_units / compaction->span_units : 0;
        return;
    }
    compaction->span_units = min_size(compaction->span_units, compaction->target_units);
    compaction->next_span = compaction->span_count =
        compaction->target_units / compaction->span_units;
    for (size_t i = 0; i < compaction->span_count; i++)
        compaction->spans[i] = (struct span){.provided = true, .decided = true};
}

static void divide_budget(const elder_heap *heap)
{
    struct compaction *const compaction = heap->compaction;
    const size_t for_spans = (SPANS_AHEAD + 1) * OS_HUGE_PAGE;
    compaction->spare_sources = (ptrdiff_t)(compaction->source_count - compaction->lingering_count -
                                            compaction->target_count);
    compaction->budget = (ptrdiff_t)compaction->allowance;
    if (heap->memory.space.huge_pages && compaction->span_units > 1 &&
        compaction->allowance >= 2 * for_spans) {
        lay_out_spans(heap);
        compaction->budget -= (ptrdiff_t)for_spans;
    }
}

/* Units that are moved into place keep the shadow's setting. */
static void dump_targets(elder_heap *heap)
{
    const struct compaction *const compaction = heap->compaction;
    struct space *const space = &heap->memory.space;
    space_dump(space,
               (struct stretch){compaction->to_space.stretch.first, compaction->target_count});
    os_dump(traps_shadow(&compaction->traps, compaction->base),
            round_up(compaction->target_count * space->window_bytes, OS_HUGE_PAGE), true);
}

/* ---- Updating ---- */

void flip_update(struct scan *scan, elder_value *slot)
{
    relocation_update_slot(scan->heap->compaction->relocation, slot);
}

static void update_and_want(struct scan *scan, elder_value *slot)
{
    flip_update(scan, slot);
    units_want(scan->heap->compaction, address_in(*slot));
}

/* The sources are the windows that are held. */
static struct scan scan_for_sources(elder_heap *heap,
                                    void (*visit)(struct scan *scan, elder_value *slot))
{
    return (struct scan){
        .heap = heap, .targets = heap->memory.space.held, .visit = visit, .remembers = true};
}

static void update_for_candidates(elder_heap *heap)
{
    struct compaction *const compaction = heap->compaction;
    struct scan scan = scan_for_sources(heap, update_and_want);
    for (const struct window *window;
         (window = incoming_take_unread(&heap->memory.incoming)) != nullptr;)
        scan_window(&scan, window);
    scan.visit = flip_update;
    for (const struct source *source = compaction->first_source; source != nullptr;
         source = source->next)
        slot_lists_use(&compaction->lists, source_candidate(heap, source), &scan);
    compaction->candidates.first = compaction->unplaced;
    lay_out_spans(heap);
}

static void update_all_that_stays(elder_heap *heap)
{
    struct scan scan = scan_for_sources(heap, update_and_want);
    FOR_EACH_WINDOW (window, &heap_oldest(heap)->windows)
        scan_window(&scan, window);
    FOR_EACH_WINDOW (window, &heap->memory.unmoved[UNMOVED_SLOTS])
        relocation_update_window(heap, heap->compaction->relocation, window);
    FOR_EACH_WINDOW (window, &heap->memory.unmoved[UNMOVED_PINNED_ARRAYS])
        relocation_update_window(heap, heap->compaction->relocation, window);
    if (are_arrays_few(heap))
        update_arrays(heap);
    else
        set_arrays_aside(heap);
    divide_budget(heap);
    dump_targets(heap);
}

/* ---- The whole ---- */

void flip_await_hashes(const elder_heap *heap, bool awaited)
{
    const size_t first = space_index(&heap->memory.space, heap->compaction->to_space.stretch.first);
    for (size_t i = 0; i < heap->compaction->target_count; i++)
        hashes_set_awaited(&heap->hashes, first + i, awaited);
}

/* Cards may still be dirty from an earlier use of the targets' windows. */
static void replace_sources(elder_heap *heap)
{
    struct compaction *const compaction = heap->compaction;
    remembered_scan(&(struct scan){.heap = heap, .forgets = true});
    size_t words = 0;
    FOR_EACH_WINDOW (window, &compaction->targets) {
        window->use = WINDOW_SMALL;
        words += range_words(window_objects(window));
    }
    for (const struct source *source = compaction->first_source; source != nullptr;
         source = source->next)
        source_window(heap, source)->is_from_space = true;
    compaction->leaving = (struct queue){};
    /* What has moved was all live at the snapshot, so it will thin out as what was new then does.
     */
    struct queue *const oldest = &heap_oldest(heap)->windows;
    queue_insert(oldest, compaction->order.bounded ? compaction->order.newer : oldest->first,
                 &compaction->targets);
    stat_add(&heap->statistics, ELDER_STAT_MOVED_BYTES, words * WORD);
    stat_add(&heap->statistics, ELDER_STAT_RECYCLED_BYTES,
             compaction->to_space.is_recycled ? words * WORD : 0);
}

bool flip(elder_heap *heap, struct compaction_work *work)
{
    CHECK_STOPPED(heap);
    struct compaction *const compaction = heap->compaction;
    const struct trap_back_end *const back_end = compaction->traps.back_end;
    if (compaction->stage != PLAN_READY || (compaction->order.bounded && !planning_holds(heap)))
        return false;
    if (!faults_catch(back_end->signal) || !pay_for_lingering(heap)) {
        compaction->stage = PLAN_REFUSED;
        return false;
    }
    count_units(heap);
    flip_await_hashes(heap, true);
    keep_pinned(heap);
    struct scan roots = scan_for_sources(heap, update_and_want);
    roots_scan(&roots);
    (compaction->order.bounded ? update_for_candidates : update_all_that_stays)(heap);
    replace_sources(heap);
    work->to_build = compaction->unit_count * compaction->traps.unit_words * WORD;
    work->to_free =
        excess(compaction->source_count * heap->memory.space.window_bytes, work->to_build);
    stat_set(&heap->statistics, ELDER_STAT_TRAP_BACK_END, back_end->id);
    return true;
}
