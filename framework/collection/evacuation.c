/* A copying collection. See evacuation.h. */
#include "framework/collection/evacuation.h"

#include "framework/base/os.h"
#include "framework/collection/copying/sampling.h"
#include "framework/collection/driver.h"
#include "framework/memory/remnants.h"
#include "framework/runtime/ambiguous_roots.h"
#include "framework/runtime/owners.h"
#include "framework/runtime/reclaim.h"
#include "framework/runtime/remembered_set.h"
#include "framework/runtime/roots.h"

/* What one collection takes out of the generations. */
struct selection {
    struct queue condemned;
    struct queue pinned;    /* condemned too, and to become remnants */
    size_t reserve;         /* bytes that may yet be copied */
    size_t examined, kept;  /* bytes */
    size_t stayed;          /* pinned, in remnants */
    struct window *nursery; /* the first of the nursery's, which come last among the condemned */
    size_t nursery_count;
    size_t ambiguous_words; /* that were read to find the brief pins */
    uint64_t ambiguous_ns;
    size_t oldest_condemned; /* the generations below this one are read as roots */
    /* Those promoted in place are adjacent in their new generation. */
    struct {
        struct window *first;
        size_t count;
    } promoted[ELDER_MAX_GENERATIONS];
};

static void set_fate(const elder_heap *heap, const struct window *window, unsigned fate)
{
    heap->fates[space_index(&heap->memory.space, window)] = (uint8_t)fate;
}

static void lock_if_shared(const struct evacuation *evacuation)
{
    if (evacuation->is_shared)
        mutex_lock(&evacuation->scan.heap->barrier_lock);
}

static void unlock_if_shared(const struct evacuation *evacuation)
{
    if (evacuation->is_shared)
        mutex_unlock(&evacuation->scan.heap->barrier_lock);
}

unsigned evacuation_reach(struct evacuation *evacuation, const struct copy_context *context,
                          const elder_value *object, unsigned fate)
{
    elder_heap *const heap = evacuation->scan.heap;
    if (fate == FATE_PINNED) {
        struct window *const window = heap_window_of(heap, object);
        if (!marks_stays(&heap->memory.marks, object))
            return window->fate;
        RELAXED_STORE(&window->referrers, RELAXED_LOAD(&window->referrers) + 1);
        return FATE_STAY;
    }
    const bool eagerly = context->least_fate != FATE_STAY;
    lock_if_shared(evacuation);
    if (condemned_large_reach(&evacuation->large, heap, object, eagerly))
        ephemerons_wake(&evacuation->ephemerons, object);
    unlock_if_shared(evacuation);
    return FATE_STAY;
}

bool evacuation_notice(struct evacuation *evacuation, elder_value *original, elder_value *copy)
{
    const bool is_ephemeron = *copy & ELDER_HEADER_EPHEMERON;
    lock_if_shared(evacuation);
    ephemerons_wake(&evacuation->ephemerons, original);
    if (is_ephemeron) {
        copy[EPHEMERON_KEY] = copy[EPHEMERON_VALUE] = 0;
        ephemerons_discover(&evacuation->ephemerons, original);
    }
    unlock_if_shared(evacuation);
    return !is_ephemeron;
}

static bool is_old_slot(const elder_heap *heap, const elder_value *slot)
{
    return layout_contains(&heap->memory.layout, slot) &&
           heap_stamp_of(heap, slot) >= STAMP_LEAST_OLD;
}

static void evacuate_roots(struct scan *scan, elder_value *const *slots, size_t count)
{
    struct evacuation *const evacuation = CONTAINER_OF(scan, struct evacuation, scan);
    if (evacuation->eager && (evacuation->reads_owners || is_old_slot(scan->heap, slots[0])))
        evacuation->context.least_fate = (unsigned)scan->heap->settings.generation_count;
    evacuation->copier->evacuate(evacuation, slots, count);
    evacuation->context.least_fate = FATE_STAY;
    /* The scan may yet come to the copies' remembered slots. */
    if (evacuation->context.has_recorded)
        copy_context_publish(&evacuation->context);
}

static void evacuate_root(struct scan *scan, elder_value *slot)
{
    evacuate_roots(scan, &slot, 1);
}

static bool has_survived(struct ephemerons *set, const elder_value *object)
{
    const elder_heap *const heap = CONTAINER_OF(set, struct evacuation, ephemerons)->scan.heap;
    const unsigned fate = heap->fates[window_index(&heap->memory.layout, object)];
    if (fate == FATE_LARGE)
        return !large_at(&heap->memory.large, object)->condemned;
    return fate == FATE_STAY || !is_header(&heap->memory.layout, *object) ||
           (fate == FATE_PINNED && marks_stays(&heap->memory.marks, object));
}

/* NOLINTNEXTLINE(readability-non-const-parameter): a callback's type. */
static elder_value *keep_ephemeron(struct ephemerons *set, elder_value *original)
{
    struct evacuation *const evacuation = CONTAINER_OF(set, struct evacuation, ephemerons);
    elder_value *const copy = (elder_value *)*original;
    copy[EPHEMERON_KEY] = original[EPHEMERON_KEY];
    copy[EPHEMERON_VALUE] = original[EPHEMERON_VALUE];
    copy_context_publish(&evacuation->context);
    scan_range(&evacuation->scan, heap_window_of(evacuation->scan.heap, copy),
               (struct range){copy - EPHEMERON_SLOTS, copy});
    return copy;
}

static void trace_strongly(struct evacuation *evacuation)
{
    do {
        if (evacuation->copier->drain != nullptr)
            evacuation->copier->drain(evacuation);
    } while (condemned_large_scan(&evacuation->large, evacuation->scan.heap, &evacuation->scan));
}

/* Each object that is reached may wake an ephemeron, so those are left to one thread. */
static void trace_to_the_end(struct evacuation *evacuation)
{
    static const struct ephemeron_tracer tracer = {has_survived, keep_ephemeron};
    elder_heap *const heap = evacuation->scan.heap;
    trace_strongly(evacuation);
    if (evacuation->copier->end != nullptr)
        evacuation->copier->end(evacuation);
    evacuation->copier = heap->parts.copier;
    while (ephemerons_resolve(&evacuation->ephemerons, &tracer, SIZE_MAX) ||
           !ephemerons_conclude(heap, &evacuation->ephemerons, &tracer))
        trace_strongly(evacuation);
}

/* Bytes that are sure to fit the free windows, however they are cut into objects and shared
   among that many destinations. */
static size_t reserve_for(const elder_heap *heap, size_t destinations)
{
    const size_t window = heap->memory.space.window_bytes;
    return excess(space_free_windows(&heap->memory.space), destinations) *
           max_size(window - heap->memory.largest_small, window / 2);
}

static size_t most_survivors(const elder_heap *heap, const struct window *window)
{
    if (marks_decide(&heap->memory.marks, window))
        return (window->live + (size_t)(window->top - window->tams)) * WORD;
    return range_words(window_objects(window)) * WORD;
}

static void promote(elder_heap *heap, struct selection *selection, struct window *window, size_t to)
{
    window->holes = window->referrers = 0;
    generation_append(&heap->memory.space, &heap->memory.generations[to], window);
    heap->memory.generations[to].windows.open = true;
    if (selection->promoted[to].count++ == 0)
        selection->promoted[to].first = window;
    selection->kept += most_survivors(heap, window);
    crossings_update(&heap->memory.crossings, window);
}

/* A thinned window has no gaps to serve as nursery. And a remnant needs mark bits, which a held
 window's earlier objects are still using. */
static bool is_held_by_pins(const elder_heap *heap, const struct window *window)
{
    const struct space *const space = &heap->memory.space;
    const bool may_be_remnant =
        !window_is_thinned(space, window) && !space->held[space_index(space, window)];
    return is_mostly_pinned(window, may_be_remnant ? space->window_bytes : 0);
}

static void condemn(elder_heap *heap, struct selection *selection, struct window *window, size_t to)
{
    barrier_expose_window(heap, window);
    if (window->pinned == 0) {
        set_fate(heap, window, (unsigned)to + 1);
        queue_append(&selection->condemned, window);
        return;
    }
    if (heap_stamp_of(heap, window->start) >= STAMP_LEAST_OLD)
        pins_forget_old(&heap->pins);
    set_fate(heap, window, FATE_PINNED);
    window->fate = (uint8_t)(to + 1);
    window->referrers = 0;
    window_set_stamp(&heap->memory.space, window, heap->memory.remnant_stamp);
    queue_append(&selection->pinned, window);
}

/* Takes up to `count` windows off a queue of generation `from`. */
static void select_windows(struct evacuation *evacuation, struct selection *selection,
                           struct queue *queue, size_t count, size_t from, size_t to)
{
    elder_heap *const heap = evacuation->scan.heap;
    const bool are_remnants = queue == &heap->memory.young_remnants;
    for (count = min_size(count, queue->count); count > 0; count--) {
        struct window *const window = queue_take(queue);
        evacuation->scan.limit =
            max_size(evacuation->scan.limit, heap_stamp_of(heap, window->start));
        const size_t survivors = most_survivors(heap, window);
        selection->examined +=
            are_remnants ? survivors : range_words(window_objects(window)) * WORD;
        const bool is_popular = remnant_is_popular(&heap->memory.space, window);
        if (is_popular || is_held_by_pins(heap, window) || survivors > selection->reserve) {
            promote(heap, selection, window, is_popular ? heap->settings.generation_count - 1 : to);
            continue;
        }
        selection->reserve -= survivors;
        selection->oldest_condemned = max_size(selection->oldest_condemned, from);
        if (from == 0 && !are_remnants && window->pinned == 0 && selection->nursery_count++ == 0)
            selection->nursery = window;
        condemn(heap, selection, window, to);
    }
}

static void select_generation(struct evacuation *evacuation, struct selection *selection,
                              size_t count, size_t from, size_t to)
{
    struct memory *const memory = &evacuation->scan.heap->memory;
    struct generation *const generation = &memory->generations[from];
    select_windows(evacuation, selection, &generation->windows,
                   generation_select(&memory->space, generation, count), from, to);
}

/* The young remnants go with the nursery, and come last: each is condemned in every collection. */
static void select_remnants(struct evacuation *evacuation, struct selection *selection, size_t to)
{
    elder_heap *const heap = evacuation->scan.heap;
    holes_withdraw(&heap->memory.young_holes);
    select_windows(evacuation, selection, &heap->memory.young_remnants, SIZE_MAX, 0, to);
    if (selection->pinned.count == 0)
        return;
    FOR_EACH_PIN_FROM (pin, &heap->pins, heap->pins.old) {
        if (heap->fates[window_index(&heap->memory.layout, pin->object)] == FATE_PINNED)
            remnant_stay(&heap->memory, pin->object);
    }
}

static void begin(struct evacuation *evacuation, elder_heap *heap, bool all)
{
    CHECK_STOPPED(heap);
    evacuation->scan = (struct scan){.heap = heap,
                                     .targets = heap->fates,
                                     .limit = STAMP_YOUNGEST,
                                     .visit = evacuate_root,
                                     .visit_each = evacuate_roots};
    evacuation->ephemerons = (struct ephemerons){.layout = &heap->memory.layout};
    evacuation->copied = 0;
    evacuation->eager = evacuation->reads_owners = evacuation->is_shared = false;
    evacuation->copier = heap->parts.copier;
    const bool fills_holes =
        !all && heap->memory.holes.for_survivors && !evacuation->copier->constraints.rescans_copies;
    copy_context_begin(&evacuation->context, heap,
                       fills_holes ? (unsigned)heap->settings.generation_count : FATE_STAY);
    condemned_large_begin(&evacuation->large, heap, all);
}

static void scan_windows(struct scan *scan, const struct window *window, size_t count)
{
    for (; count > 0; count--, window = window->next)
        scan_window(scan, window);
}

/* The windows that were promoted in place, and the objects that stay in the others. */
static void scan_kept(struct evacuation *evacuation, const struct selection *selection)
{
    scan_windows(&evacuation->scan, selection->pinned.first, selection->pinned.count);
    for (size_t i = 0; i < evacuation->scan.heap->settings.generation_count; i++)
        scan_windows(&evacuation->scan, selection->promoted[i].first, selection->promoted[i].count);
}

/* NOLINTNEXTLINE(readability-non-const-parameter): a callback's type. */
static elder_value *survivor_of(const elder_heap *heap, elder_value *object)
{
    if (!is_header(&heap->memory.layout, *object))
        return (elder_value *)*object;
    return heap_window_of(heap, object)->only_staying && marks_stays(&heap->memory.marks, object)
               ? object
               : nullptr;
}

static void free_condemned(elder_heap *heap, struct queue *queue)
{
    for (struct window *window; (window = queue_take(queue)) != nullptr;) {
        hashes_drop_uncopied(&heap->hashes, window);
        hashes_rekey(&heap->hashes, window, survivor_of);
        set_fate(heap, window, FATE_STAY);
        reclaim_window(heap, window);
    }
}

/* Gaps that the next batches will not need are given back. None is reused under stress, since what
   moved out of a gap could not be guarded. */
static void make_remnants(elder_heap *heap, struct selection *selection)
{
    struct memory *const memory = &heap->memory;
    const size_t wanted = heap->parts.rules.retention->young_gaps(driver_granted(heap));
    /* The earlier remnants first, so that pins gather in them. */
    for (struct window *window; (window = selection->pinned.last) != nullptr;) {
        queue_remove(&selection->pinned, window);
        hashes_rekey(&heap->hashes, window, survivor_of);
        set_fate(heap, window, FATE_STAY);
        remnant_make(memory, window);
        selection->stayed += window->live * WORD;
        queue_append(&memory->young_remnants, window);
        if (heap->stress != nullptr)
            remnant_poison(memory, window);
        else if (!remnant_is_popular(&memory->space, window) &&
                 (memory->young_holes.bytes < wanted || !remnant_thin(memory, window)))
            holes_offer(&memory->young_holes, window, holes_count(&memory->marks, window));
    }
}

static void end(struct evacuation *evacuation, struct selection *selection)
{
    elder_heap *const heap = evacuation->scan.heap;
    evacuation->copied += copy_context_end(&evacuation->context);
    free_condemned(heap, &selection->condemned);
    make_remnants(heap, selection);
    condemned_large_end(&evacuation->large, heap);
    pins_end_brief(&heap->pins);
    pins_note_old(&heap->pins);
    stat_add(&heap->statistics, ELDER_STAT_COPIED_BYTES, evacuation->copied);
    stat_add(&heap->statistics, ELDER_STAT_IN_PLACE_BYTES, selection->kept);
}

static void copy_selected(struct evacuation *evacuation, const struct selection *selection)
{
    struct scan *const scan = &evacuation->scan;
    /* What refers up from a younger generation was never recorded. It need not be, unless its
       target is staying in a window that has now become the youngest. */
    scan->remembers = selection->pinned.count != 0;
    struct sampling sampling;
    sampling_begin(&sampling, scan->heap, selection->nursery,
                   scan->heap->memory.holes.allowed ? selection->nursery_count : 0);
    for (size_t i = 0; i < selection->oldest_condemned; i++) {
        const struct queue *const queue = &scan->heap->memory.generations[i].windows;
        scan_windows(scan, queue->first, queue->count);
    }
    scan->remembers = true;
    remembered_scan(scan);
    evacuation->reads_owners = true;
    owners_scan_touched(scan);
    evacuation->reads_owners = false;
    condemned_large_scan_neighbours(scan);
    driver_note_roots(scan->heap, selection->ambiguous_ns + roots_scan_timed(scan));
    scan->heap->root_words += selection->ambiguous_words;
    scan_kept(evacuation, selection);
    trace_to_the_end(evacuation);
    sampling_end(&sampling, driver_samples(scan->heap));
}

/* Whether the remembered set may hold slots that refer into candidates. A scheme that is passed no
 * slot directly must scan to find them. */
static bool hides_incoming(const elder_heap *heap)
{
    const struct barrier_scheme *const scheme = heap->parts.barrier;
    return incoming_is_kept(&heap->memory.incoming) && !heap->memory.incoming.is_lost &&
           (scheme->recording != ELDER_RECORD_LOG || scheme->constraints.protects);
}

/* The oldest generation's windows from that one on. A reader may begin at once, so none may grow.
 */
static void leave_unread(elder_heap *heap, const struct window *window)
{
    if (window != nullptr)
        generation_close(heap_oldest(heap));
    for (; window != nullptr; window = window->next)
        incoming_leave_unread(&heap->memory.incoming, window);
}

static void promote_selected(struct evacuation *evacuation, const struct selection *selection)
{
    elder_heap *const heap = evacuation->scan.heap;
    while (evacuation->large.unreached.first != nullptr)
        (void)evacuation_reach(evacuation, &evacuation->context,
                               evacuation->large.unreached.first->object, FATE_LARGE);
    bool one_stamp = heap_oldest(heap)->stamp == STAMP_OLD;
    for (size_t i = 0; i + 1 < heap->settings.generation_count; i++)
        one_stamp = one_stamp && heap->memory.generations[i].windows.count == 0;
    evacuation->scan.forgets = one_stamp && !hides_incoming(heap);
    remembered_scan(&evacuation->scan);
    const bool has_candidates = incoming_is_kept(&heap->memory.incoming);
    if (one_stamp)
        owners_forget_touched(heap);
    else
        scan_kept(evacuation, selection);
    if (one_stamp && has_candidates)
        leave_unread(heap, selection->promoted[heap->settings.generation_count - 1].first);
    const bool reads_large = !one_stamp || has_candidates;
    if (reads_large)
        condemned_large_scan_neighbours(&evacuation->scan);
    (void)condemned_large_scan(&evacuation->large, heap, reads_large ? &evacuation->scan : nullptr);
}

/* Returns how many destinations there are then. No worker may take a signal. And one that loses the
 * race for an object may have left a window for it, which the reserve allows for only if that was
 * half full. */
static size_t share_work(struct evacuation *evacuation, size_t destinations)
{
    const elder_heap *const heap = evacuation->scan.heap;
    const struct copier *const copier = heap->parts.parallel_copier;
    if (copier == nullptr || heap_is_moving(heap) || heap->parts.barrier->constraints.protects ||
        heap->memory.largest_small > heap->memory.space.window_bytes / 2 ||
        !copier->begin(evacuation))
        return destinations;
    evacuation->copier = copier;
    return destinations * heap->settings.workers.parallel;
}

static void run(elder_heap *heap, const elder_plan *plan)
{
    const uint64_t began = os_now();
    const size_t oldest = heap->settings.generation_count - 1;
    const bool in_place = plan->action == ELDER_ACTION_PROMOTE;
    struct selection selection = {.ambiguous_words =
                                      in_place ? 0 : ambiguous_pin(heap, AMBIGUOUS_YOUNG)};
    selection.ambiguous_ns = selection.ambiguous_words != 0 ? os_now() - began : 0;
    struct evacuation evacuation;
    begin(&evacuation, heap, false);
    evacuation.large.ages = !in_place;

    evacuation.eager = plan->eager;
    size_t destinations = plan->eager && oldest > 1;
    for (size_t i = 0; i <= oldest; i++)
        destinations += plan->condemn[i] != 0 || (i == 0 && heap->memory.young_remnants.count != 0);
    if (!in_place && plan->parallel)
        destinations = share_work(&evacuation, destinations);
    selection.reserve = in_place ? 0 : reserve_for(heap, destinations);
    /* From the oldest down, so that none is taken twice. */
    for (size_t i = oldest + 1; i-- > 0;)
        select_generation(&evacuation, &selection, plan->condemn[i], i,
                          in_place ? oldest : min_size(i + 1, oldest));
    select_remnants(&evacuation, &selection, in_place ? oldest : min_size(1, oldest));
    if (in_place)
        promote_selected(&evacuation, &selection);
    else
        copy_selected(&evacuation, &selection);
    end(&evacuation, &selection);

    const uint64_t ns = os_now() - began;
    stat_add(&heap->statistics, ELDER_STAT_COLLECTIONS, 1);
    stat_add(&heap->statistics, ELDER_STAT_COPY_NS, ns);
    driver_note_action(heap,
                       (elder_outcome){plan->action, excess(selection.examined, selection.stayed),
                                       evacuation.copied + selection.kept, ns});
}

void evacuation_promote_all(elder_heap *heap)
{
    elder_plan plan;
    driver_condemn_young(heap, heap->settings.generation_count, &plan);
    plan.action = ELDER_ACTION_PROMOTE;
    run(heap, &plan);
}

bool evacuation_defuse(elder_heap *heap, uint64_t most_ns)
{
    if (most_ns == 0 || heap_oldest(heap)->stamp != STAMP_OLD ||
        settings_remember_nothing(&heap->settings))
        return false;
    const struct backlog remembered = heap->parts.barrier->backlog(heap),
                         owned = owners_backlog(heap);
    if (heap->parts.rules.backlog_ns((struct backlog){remembered.words + owned.words,
                                                      remembered.slots + owned.slots}) <= most_ns)
        return false;
    if (hides_incoming(heap))
        heap->memory.incoming.is_lost = true;
    evacuation_promote_all(heap);
    return true;
}

void evacuation_run(elder_heap *heap, const elder_plan *plan)
{
    if (!evacuation_defuse(heap, plan->most_backlog_ns))
        run(heap, plan);
}

bool evacuation_fits_all(elder_heap *heap)
{
    size_t survivors = 0;
    for (size_t i = 0; i < heap->settings.generation_count; i++) {
        FOR_EACH_WINDOW (window, &heap->memory.generations[i].windows)
            survivors += most_survivors(heap, window);
    }
    FOR_EACH_WINDOW (window, &heap->memory.young_remnants)
        survivors += most_survivors(heap, window);
    return survivors <= reserve_for(heap, 1);
}

size_t evacuation_run_all(elder_heap *heap)
{
    const size_t oldest = heap->settings.generation_count - 1;
    (void)ambiguous_pin(heap, AMBIGUOUS_ALL);
    struct evacuation evacuation;
    begin(&evacuation, heap, true);

    struct selection selection = {.reserve = reserve_for(heap, 1)};
    for (size_t i = oldest + 1; i-- > 0;)
        select_generation(&evacuation, &selection, SIZE_MAX, i, oldest);
    select_remnants(&evacuation, &selection, oldest);
    remembered_scan(&(struct scan){.heap = heap, .forgets = true});

    evacuation.scan.remembers = true;
    roots_scan(&evacuation.scan);
    owners_scan_all(&evacuation.scan);
    scan_kept(&evacuation, &selection);
    FOR_EACH_WINDOW (window, &heap->memory.unmoved[UNMOVED_SLOTS])
        scan_window(&evacuation.scan, window);
    FOR_EACH_WINDOW (window, &heap->memory.unmoved[UNMOVED_PINNED_ARRAYS])
        scan_window(&evacuation.scan, window);
    trace_to_the_end(&evacuation);
    end(&evacuation, &selection);

    size_t survived = evacuation.copied + selection.kept + selection.stayed;
    FOR_EACH_LARGE (large, &heap->memory.large.old) {
        reclaim_surplus(heap, large);
        survived += object_bytes(large->object);
    }
    return survived;
}
