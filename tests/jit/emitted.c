#include "emitted.h"

#define LOAD(type, address) __atomic_load_n((type *)(address), __ATOMIC_RELAXED)
#define STORE(type, address, value) __atomic_store_n((type *)(address), value, __ATOMIC_RELAXED)
#define AT(field) ((uintptr_t)machine.mutator + machine.paths->field)

static bool knows_shapes(const elder_fast_paths *paths)
{
    return paths->size > offsetof(elder_fast_paths, buffers_at);
}

static uintptr_t alloc_slowly(struct machine machine, unsigned kind, size_t slots, size_t bytes)
{
    const elder_fast_paths *const paths = machine.paths;
    return (uintptr_t)(knows_shapes(paths)
                           ? paths->alloc_by_shape(machine.mutator, kind, slots, bytes,
                                                   ELDER_RAW_ZEROED)
                           : paths->alloc_slow(machine.mutator, kind, slots, bytes));
}

uintptr_t emitted_alloc(struct machine machine, unsigned kind, size_t slots, size_t bytes)
{
    const elder_fast_paths *const paths = machine.paths;
    const size_t words = (bytes + 7) / 8;
    uintptr_t cursor = AT(cursor_at), limit = AT(limit_at);
    if (knows_shapes(paths)) {
        const size_t shape = (kind * paths->shapes_per_kind + slots + 1 + words) % paths->shapes;
        const uintptr_t buffer = LOAD(uintptr_t, AT(buffers_at) + 8 * shape);
        if (buffer != 0) {
            cursor = buffer + paths->buffer_cursor;
            limit = buffer + paths->buffer_limit;
        }
    }
    const uintptr_t object = LOAD(uintptr_t, cursor) + 8 * slots;
    const uintptr_t end = object + 8 + 8 * words;
    if (slots > paths->most_slots || bytes > paths->most_bytes || end > LOAD(uintptr_t, limit))
        return alloc_slowly(machine, kind, slots, bytes);
    STORE(uintptr_t, cursor, end);
    for (uintptr_t word = object - 8 * slots; word < end; word += 8)
        STORE(elder_value, word, 0);
    STORE(elder_value, object,
          paths->header_tag | (elder_value)kind << paths->kind_shift | slots << paths->slots_shift |
              words << paths->words_shift | (8 * words - bytes) << paths->padding_shift);
    return object;
}

elder_value emitted_load(struct machine machine, uintptr_t object, size_t index)
{
    const elder_value *const slot = (const elder_value *)(object - 8 - 8 * index);
    return machine.paths->load != nullptr ? machine.paths->load(machine.mutator, slot) : *slot;
}

static void append_to_log(struct machine machine, uintptr_t slot)
{
    const uintptr_t top = LOAD(uintptr_t, AT(log_top_at));
    STORE(uintptr_t, top, slot);
    STORE(uintptr_t, AT(log_top_at), top + 8);
    if (top + 8 == LOAD(uintptr_t, AT(log_end_at)))
        machine.paths->log_filled(machine.mutator);
}

/* False if it was marked, and the description asks for that to be tested. */
static bool mark_card(const elder_fast_paths *paths, uintptr_t card)
{
    if (paths->recording == ELDER_RECORD_BYTE) {
        if (paths->conditional && LOAD(uint8_t, paths->cards + card) != 0)
            return false;
        STORE(uint8_t, paths->cards + card, 1);
    } else if (paths->recording == ELDER_RECORD_WORD) {
        if (paths->conditional && LOAD(uint64_t, paths->cards + 8 * card) != 0)
            return false;
        STORE(uint64_t, paths->cards + 8 * card, 1);
    } else {
        const uintptr_t word = paths->cards + 8 * (card / 64);
        const uint64_t bit = (uint64_t)1 << card % 64;
        if (paths->conditional && LOAD(uint64_t, word) & bit)
            return false;
        __atomic_fetch_or((uint64_t *)word, bit, __ATOMIC_RELAXED);
    }
    return true;
}

static void record(struct machine machine, uintptr_t slot)
{
    const elder_fast_paths *const paths = machine.paths;
    const uintptr_t offset = slot - paths->heap_base;
    if (paths->recording == ELDER_RECORD_LOG)
        append_to_log(machine, slot);
    else if (mark_card(paths, offset >> paths->card_shift) &&
             !LOAD(const bool, &paths->dirty_windows[offset >> paths->window_shift]))
        paths->window_dirtied(machine.mutator, (const elder_value *)slot);
}

void emitted_store(struct machine machine, uintptr_t object, size_t index, elder_value value)
{
    const elder_fast_paths *const paths = machine.paths;
    const uintptr_t slot = object - 8 - 8 * index;
    if (paths->stores_are_plain ||
        (slot ^ value) << paths->near_shift < LOAD(uintptr_t, AT(near_at))) {
        STORE(elder_value, slot, value);
        return;
    }
    if (LOAD(uint8_t, AT(watching_at)) && (LOAD(elder_value, slot) | paths->counting) != 0) {
        paths->store_watched(machine.mutator, (elder_value *)slot, value);
        return;
    }
    STORE(elder_value, slot, value);
    const uintptr_t target = (value & paths->reference_bits) - paths->reference_origin;
    if ((target >> 3 | target << 61) < paths->heap_words &&
        paths->stamps[target >> paths->window_shift] <
            paths->stamps[(slot - paths->heap_base) >> paths->window_shift])
        record(machine, slot);
}

bool emitted_init(struct machine machine, uintptr_t object, size_t index, elder_value value)
{
    if (!knows_shapes(machine.paths) || index >= machine.paths->plain_slots)
        return false;
    STORE(elder_value, object - 8 - 8 * index, value);
    return true;
}

void emitted_poll(struct machine machine)
{
    if (LOAD(uint8_t, AT(stop_at)))
        machine.paths->poll_slow(machine.mutator);
}

elder_value *emitted_push_root(struct machine machine, elder_value value)
{
    const uintptr_t top = LOAD(uintptr_t, AT(roots_top_at));
    if (top + 8 > LOAD(uintptr_t, AT(roots_end_at)))
        return nullptr;
    STORE(elder_value, top, value);
    STORE(uintptr_t, AT(roots_top_at), top + 8);
    return (elder_value *)top;
}

void emitted_pop_root(struct machine machine)
{
    STORE(uintptr_t, AT(roots_top_at), LOAD(uintptr_t, AT(roots_top_at)) - 8);
}
