#include "framework/runtime/write_barrier.h"

#include "framework/base/os.h"
#include "framework/runtime/heap.h"

enum {
    FEW_SLOTS = 8 /* are not worth a lock */
};

bool heap_records_stores(const elder_heap *heap)
{
    return !settings_whole_heap(&heap->settings) && !heap->barrier->trapping;
}

void barrier_expose(elder_heap *heap, struct range range)
{
    if (heap->parts.barrier->expose != NULL)
        heap->parts.barrier->expose(heap, range);
}

static void expose_windows(elder_heap *heap, const struct window *first, const struct window *end)
{
    barrier_expose(heap,
                   (struct range){space_base(&heap->space, first), space_base(&heap->space, end)});
}

void barrier_expose_window(elder_heap *heap, const struct window *window)
{
    expose_windows(heap, window, window + window_span(window));
}

void barrier_expose_all(elder_heap *heap)
{
    const struct space *const space = &heap->space;
    for (const struct zone_state *zone = space->zones; zone < space->zones + ZONE_COUNT; zone++)
        expose_windows(heap, space->windows + zone->first, space->windows + zone->high_water);
}

void remember(elder_heap *heap, elder_value *slot)
{
    /* From a log, another thread may have stored here since. It then logs the slot itself. */
    const elder_value *const target = target_of(&heap->layout, RELAXED_LOAD(slot));
    if (target != NULL && heap_stamp_of(heap, target) < heap_stamp_of(heap, slot))
        heap->parts.barrier->record(heap, slot, heap_stamp_of(heap, target));
}

/* NOLINTNEXTLINE(readability-non-const-parameter): a callback's type. */
static void ignore_root(struct scan *scan, elder_value *slot)
{
    (void)scan;
    (void)slot;
}

void remembered_scan(struct scan *scan)
{
    elder_heap *const heap = scan->heap;
    struct statistics *const statistics = &heap->statistics;
    scan->words = scan->roots = 0;
    scan->remembers = true;
    /* To time the search apart from the copying, rehearse it. */
    struct scan rehearsal = *scan;
    const bool rehearsed = heap->settings.barrier.count && scan->targets != NULL;
    if (rehearsed) {
        rehearsal.visit = ignore_root;
        const uint64_t began = os_now();
        heap->parts.barrier->scan(heap, &rehearsal);
        stat_add(statistics, ELDER_STAT_BARRIER_SCAN_NS, os_now() - began);
    }
    heap->parts.barrier->scan(heap, scan);
    const struct scan *const counted = rehearsed ? &rehearsal : scan;
    stat_add(statistics, ELDER_STAT_BARRIER_WORDS_SCANNED, counted->words);
    stat_add(statistics, ELDER_STAT_BARRIER_ROOTS_FOUND, counted->roots);
    stat_raise(statistics, ELDER_STAT_BARRIER_PEAK_BYTES,
               heap->barrier->bytes_per_window * heap->space.peak_windows +
                   heap->barrier->other_bytes);
}

void elder_log_filled(elder_mutator *mutator)
{
    elder_heap *const heap = mutator->heap;
    (void)pthread_mutex_lock(&heap->barrier_lock);
    for (elder_value **entry = mutator->log; entry < mutator->head.log_top; entry++)
        remember(heap, *entry);
    (void)pthread_mutex_unlock(&heap->barrier_lock);
    mutator->head.log_top = mutator->log;
}

void elder_window_dirtied(elder_mutator *mutator, const elder_value *slot)
{
    dirty_add(&mutator->heap->dirty, window_index(&mutator->heap->layout, slot));
}

static void flush_satb_buffer(elder_mutator *mutator)
{
    elder_heap *const heap = mutator->heap;
    /* Filtered here and not in the store, so that the cache misses on the marks overlap. */
    size_t unmarked = 0;
    for (size_t i = 0; i < mutator->satb_count; i++) {
        mutator->satb_buffer[unmarked] = mutator->satb_buffer[i];
        unmarked += !marks_reached(heap, mutator->satb_buffer[i]);
    }
    if (unmarked != 0)
        heap->parts.concurrent_marker->shade(heap, mutator->satb_buffer, unmarked);
    mutator->satb_count = 0;
}

void write_barrier_flush(elder_mutator *mutator)
{
    if (mutator->head.log_top != mutator->log)
        elder_log_filled(mutator);
    if (mutator->satb_count != 0)
        flush_satb_buffer(mutator);
}

void write_barrier_shade(elder_mutator *mutator, elder_value value)
{
    const elder_heap *const heap = mutator->heap;
    if (!heap->marks.concurrent || !refers_into(&heap->layout, heap->marks.traced, value))
        return;
    mutator->satb_buffer[mutator->satb_count++] = address_in(value);
    if (mutator->satb_count == LOG_LENGTH)
        flush_satb_buffer(mutator);
}

static void count_store(elder_mutator *mutator, const elder_value *slot, elder_value value)
{
    if (!mutator->head.counting)
        return;
    stat_add(&mutator->heap->statistics, ELDER_STAT_BARRIER_STORES, 1);
    if (heap_records_stores(mutator->heap) && elder_is_interesting(&mutator->head, slot, value))
        stat_add(&mutator->heap->statistics, ELDER_STAT_BARRIER_SLOW_PATHS, 1);
}

static void after_store(elder_mutator *mutator, elder_value *slot, elder_value value)
{
    count_store(mutator, slot, value);
    if (elder_is_interesting(&mutator->head, slot, value))
        elder_record(mutator, slot);
}

void elder_store_watched(elder_mutator *mutator, elder_value *slot, elder_value value)
{
    write_barrier_shade(mutator, RELAXED_LOAD(slot));
    RELAXED_STORE(slot, value);
    after_store(mutator, slot, value);
}

bool elder_compare_and_swap(elder_mutator *mutator, elder_object *object, size_t index,
                            elder_value *expected, elder_value desired)
{
    elder_value *const slot = elder_slot(object, index);
    /* ThreadSanitizer holds a lock during an ordered atomic, which a trap handler's own atomics
       would wait for. So a relaxed one takes the trap, and only a pause can set it again. */
    if (OS_THREAD_SANITIZED)
        (void)__atomic_fetch_or((volatile elder_value *)slot, 0, __ATOMIC_RELAXED);
    elder_value found = *expected;
    if (!__atomic_compare_exchange_n(slot, &found, desired, false, __ATOMIC_SEQ_CST,
                                     __ATOMIC_SEQ_CST)) {
        *expected = found;
        return false;
    }
    /* Afterwards is soon enough: marking cannot end before this thread's next safepoint. */
    write_barrier_shade(mutator, *expected);
    after_store(mutator, slot, desired);
    return true;
}

static struct range slots_of(const elder_object *object, size_t first, size_t count)
{
    elder_value *const end = (elder_value *)(uintptr_t)object - first;
    return (struct range){end - count, end};
}

static void before_range(elder_mutator *mutator, struct range slots)
{
    if (!mutator->heap->marks.concurrent)
        return;
    for (const elder_value *slot = slots.first; slot < slots.end; slot++)
        write_barrier_shade(mutator, RELAXED_LOAD(slot));
}

/* With the barrier's lock. The slots lie in one card. */
static void remember_card(elder_heap *heap, struct range slots)
{
    const struct barrier_scheme *const scheme = heap->parts.barrier;
    const elder_stamp own = heap_stamp_of(heap, slots.first);
    elder_stamp lowest = own;
    elder_value *first = NULL, *last = NULL;
    for (elder_value *slot = slots.first; slot < slots.end; slot++) {
        const elder_value *const target = target_of(&heap->layout, RELAXED_LOAD(slot));
        const elder_stamp stamp = target != NULL ? heap_stamp_of(heap, target) : own;
        if (stamp >= own)
            continue;
        if (!scheme->spans)
            scheme->record(heap, slot, stamp);
        lowest = min_size(lowest, stamp);
        first = first != NULL ? first : slot;
        last = slot;
    }
    if (scheme->spans && first != NULL) {
        scheme->record(heap, first, lowest);
        scheme->record(heap, last, lowest);
    }
}

/* A range is filtered without the lock, and recorded a card at a time. */
static void after_range(elder_mutator *mutator, struct range slots)
{
    elder_heap *const heap = mutator->heap;
    if (mutator->head.counting) {
        for (const elder_value *slot = slots.first; slot < slots.end; slot++)
            count_store(mutator, slot, RELAXED_LOAD(slot));
    }
    if (!heap_records_stores(heap))
        return;
    const struct elder_mutator_head *const head = &mutator->head;
    const size_t card_words = heap->settings.barrier.card / WORD;
    for (elder_value *slot = slots.first; slot < slots.end;) {
        if (!elder_is_interesting(head, slot, RELAXED_LOAD(slot))) {
            slot++;
            continue;
        }
        if (slots.end - slot <= FEW_SLOTS) {
            elder_record(mutator, slot++);
            continue;
        }
        const size_t words = min_size(card_words - word_index(&heap->layout, slot) % card_words,
                                      (size_t)(slots.end - slot));
        (void)pthread_mutex_lock(&heap->barrier_lock);
        remember_card(heap, (struct range){slot, slot + words});
        (void)pthread_mutex_unlock(&heap->barrier_lock);
        slot += words;
    }
}

/* Word by word: the marker must never see half of a reference, which memmove does not promise. */
void elder_copy_slots(elder_mutator *mutator, elder_object *to, size_t to_first,
                      const elder_object *from, size_t from_first, size_t count)
{
    const struct range target = slots_of(to, to_first, count);
    const elder_value *const source = slots_of(from, from_first, count).first;
    before_range(mutator, target);
    if (target.first < source) {
        for (size_t i = 0; i < count; i++)
            RELAXED_STORE(&target.first[i], source[i]);
    } else {
        for (size_t i = count; i-- > 0;)
            RELAXED_STORE(&target.first[i], source[i]);
    }
    after_range(mutator, target);
}

void elder_fill_slots(elder_mutator *mutator, elder_object *object, size_t first, size_t count,
                      elder_value value)
{
    const struct range target = slots_of(object, first, count);
    before_range(mutator, target);
    for (elder_value *slot = target.first; slot < target.end; slot++)
        RELAXED_STORE(slot, value);
    if (mutator->head.counting || target_of(&mutator->heap->layout, value) != NULL)
        after_range(mutator, target);
}
