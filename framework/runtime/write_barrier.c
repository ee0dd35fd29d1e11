/* The write barrier's slow paths and its bulk stores. See write_barrier.h. */
#include "framework/runtime/write_barrier.h"

#include "framework/memory/walk.h"
#include "framework/runtime/remembered_set.h"

enum {
    FEW_SLOTS = 8 /* are not worth a lock */
};

static void record_logged(elder_mutator *mutator, size_t count)
{
    elder_heap *const heap = mutator->heap;
    mutex_lock(&heap->barrier_lock);
    for (size_t i = 0; i < count; i++)
        remember(heap, mutator->log[i]);
    heap->barrier->stores += count + mutator->known_stores;
    mutex_unlock(&heap->barrier_lock);
    mutator->head.log_top = mutator->log;
    mutator->known_stores = 0;
}

/* Most stores are to where others have been, so the lock is often not needed yet. */
void elder_log_filled(elder_mutator *mutator)
{
    const struct barrier_scheme *const scheme = mutator->heap->parts.barrier;
    const size_t count = (size_t)(mutator->head.log_top - mutator->log);
    const size_t left = scheme->drop_known != nullptr
                            ? scheme->drop_known(mutator->heap, mutator->log, count)
                            : count;
    mutator->known_stores += count - left;
    mutator->head.log_top = mutator->log + left;
    if (left >= LOG_LENGTH / 4)
        record_logged(mutator, left);
}

void elder_window_dirtied(elder_mutator *mutator, const elder_value *slot)
{
    dirty_add(&mutator->heap->dirty, window_index(&mutator->heap->memory.layout, slot));
}

static void flush_satb_buffer(elder_mutator *mutator)
{
    elder_heap *const heap = mutator->heap;
    /* Filtered here and not in the store, so that the cache misses on the marks overlap. */
    size_t unmarked = 0;
    for (size_t i = 0; i < mutator->satb_count; i++) {
        mutator->satb_buffer[unmarked] = mutator->satb_buffer[i];
        unmarked += !marks_reached(&heap->memory.marks, mutator->satb_buffer[i]);
    }
    if (unmarked != 0)
        heap->parts.concurrent_marker->shade(heap, mutator->satb_buffer, unmarked);
    mutator->satb_count = 0;
}

/* Words are asked about in order. `unparsed` begins at one that is not raw. */
static bool is_slot(const struct layout *layout, struct range *unparsed, elder_value *word,
                    size_t largest)
{
    if (word - unparsed->first > (ptrdiff_t)largest)
        unparsed->first = walk_parsable_from(layout, unparsed->first, word, largest);
    while (unparsed->first <= word) {
        struct range rest = *unparsed;
        const elder_value *const object = next_object(layout, &rest);
        if (object == nullptr || object > word)
            return true;
        *unparsed = rest;
    }
    return false;
}

/* Few words leave their window, and fewer are interesting. So objects are parsed only near one that
   is, and only for a log: a card that is dirty for a raw word does no harm. */
void write_barrier_read_new(elder_mutator *mutator, struct range objects)
{
    const elder_heap *const heap = mutator->heap;
    if (objects.first == objects.end)
        return;
    const elder_stamp own = heap_stamp_of(heap, objects.first);
    if (own <= RELAXED_LOAD(&heap->memory.lowest_stamp) || !heap_records_stores(heap))
        return;
    const struct layout layout = heap->memory.layout;
    const elder_stamp *const stamps = heap->memory.space.stamps;
    const struct vectors *const vectors = heap->memory.space.vectors;
    const struct sieve sieve = sieve_beyond(&layout, objects.first);
    struct range unparsed = objects;
    const bool logs = mutator->head.recording == ELDER_RECORD_LOG;
    const size_t largest = RELAXED_LOAD(&heap->memory.largest_small) / WORD;
    uint64_t passed = 0;
    for (elder_value *block = objects.first; block < objects.end; block += SIEVE_WORDS) {
        if (passed == 0)
            block += vectors->count_held(&sieve, block, (size_t)(objects.end - block));
        passed = vectors->sift(&sieve, block, min_size((size_t)(objects.end - block), SIEVE_WORDS));
        for (uint64_t left = passed; left != 0; left &= left - 1) {
            elder_value *const word = block + lowest_bit(left);
            const size_t target = target_index(&layout, peek(word));
            if (ELDER_UNLIKELY(target < layout.words &&
                               RELAXED_LOAD(&stamps[target >> layout.window_bits]) < own) &&
                (!logs || is_slot(&layout, &unparsed, word, largest)))
                elder_record(mutator, word);
        }
    }
}

void write_barrier_read_newest(elder_mutator *mutator)
{
    for (elder_value *slot = mutator->newest.first; slot != mutator->newest.end; slot++) {
        if (heap_records_stores(mutator->heap) &&
            elder_is_interesting(&mutator->head, slot, RELAXED_LOAD(slot)))
            elder_record(mutator, slot);
    }
    mutator->newest = (struct range){};
}

void write_barrier_flush(elder_mutator *mutator)
{
    write_barrier_read_newest(mutator);
    if (mutator->head.log_top != mutator->log || mutator->known_stores != 0)
        record_logged(mutator, (size_t)(mutator->head.log_top - mutator->log));
    if (mutator->satb_count != 0)
        flush_satb_buffer(mutator);
}

void write_barrier_shade(elder_mutator *mutator, elder_value value)
{
    const elder_heap *const heap = mutator->heap;
    if (!heap->memory.marks.concurrent ||
        !refers_into(&heap->memory.layout, heap->memory.marks.traced, value))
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

bool write_barrier_swap(elder_mutator *mutator, const struct access_barrier *access,
                        const elder_object *holder, elder_value *slot, elder_value *expected,
                        elder_value desired)
{
    if (access != nullptr && access->swap != nullptr)
        return access->swap(mutator, holder, slot, expected, desired);
    if (access != nullptr && access->load != nullptr)
        (void)access->load(mutator, holder, slot);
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

bool elder_compare_and_swap(elder_mutator *mutator, elder_object *object, size_t index,
                            elder_value *expected, elder_value desired)
{
    return write_barrier_swap(mutator, mutator->outer, object, elder_slot(object, index), expected,
                              desired);
}

static struct range slots_of(const elder_object *object, size_t first, size_t count)
{
    elder_value *const end = (elder_value *)(uintptr_t)object - first;
    return (struct range){end - count, end};
}

static void before_range(elder_mutator *mutator, struct range slots)
{
    if (!mutator->heap->memory.marks.concurrent)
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
    elder_value *first = nullptr, *last = nullptr;
    for (elder_value *slot = slots.first; slot < slots.end; slot++) {
        const elder_value *const target = target_of(&heap->memory.layout, RELAXED_LOAD(slot));
        const elder_stamp stamp = target != nullptr ? heap_stamp_of(heap, target) : own;
        if (stamp >= own)
            continue;
        if (!scheme->constraints.spans || stamp >= STAMP_LEAST_OLD) {
            remember_as(heap, slot, stamp);
            heap->barrier->stores += stamp < STAMP_LEAST_OLD;
            continue;
        }
        heap->barrier->stores++;
        lowest = min_size(lowest, stamp);
        first = first != nullptr ? first : slot;
        last = slot;
    }
    if (scheme->constraints.spans && first != nullptr) {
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
        const size_t words =
            min_size(card_words - word_index(&heap->memory.layout, slot) % card_words,
                     (size_t)(slots.end - slot));
        mutex_lock(&heap->barrier_lock);
        remember_card(heap, (struct range){slot, slot + words});
        mutex_unlock(&heap->barrier_lock);
        slot += words;
    }
}

static void store_through(elder_mutator *mutator, elder_object *object, size_t index,
                          elder_value value)
{
    if (mutator->store != nullptr)
        mutator->store(mutator, object, elder_slot(object, index), value);
    else
        elder_write(mutator, elder_slot(object, index), value);
}

/* Two addresses may be one object's, so only the numbers tell which way to go. */
static void copy_through(elder_mutator *mutator, elder_object *to, size_t to_first,
                         const elder_object *from, size_t from_first, size_t count)
{
    for (size_t done = 0; done < count; done++) {
        const size_t i = to_first < from_first ? done : count - 1 - done;
        const elder_value *const source = slots_of(from, from_first + i, 1).first;
        store_through(mutator, to, to_first + i,
                      mutator->load != nullptr ? mutator->load(mutator, from, source)
                                               : RELAXED_LOAD(source));
    }
}

/* Word by word: the marker must never see half of a reference, which memmove does not promise. */
void elder_copy_slots(elder_mutator *mutator, elder_object *to, size_t to_first,
                      const elder_object *from, size_t from_first, size_t count)
{
    if (mutator->outer != nullptr) {
        copy_through(mutator, to, to_first, from, from_first, count);
        return;
    }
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
    if (mutator->store != nullptr) {
        for (size_t i = first; i < first + count; i++)
            mutator->store(mutator, object, elder_slot(object, i), value);
        return;
    }
    const struct range target = slots_of(object, first, count);
    before_range(mutator, target);
    for (elder_value *slot = target.first; slot < target.end; slot++)
        RELAXED_STORE(slot, value);
    if (mutator->head.counting || target_of(&mutator->heap->memory.layout, value) != nullptr)
        after_range(mutator, target);
}
