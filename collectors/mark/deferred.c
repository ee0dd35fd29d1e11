/* See deferred.h. An adder fills a place and then looks at its window's bit; a taker clears the
 * bit and then empties the places. Each pair is sequentially consistent, so no place is left
 * with its bit clear. tests/models/deferred.pml checks that. */
#include "collectors/mark/deferred.h"

#include "framework/base/prefetch.h"

#include <limits.h>

enum {
    PLACES = sizeof(uint64_t) /* in a word of the table */
};

bool deferred_init(struct deferred *deferred, struct space *space, const struct marks *marks)
{
    deferred->marks = marks;
    deferred->places =
        space_table(space, space->window_bytes / WORD / BLOCK_WORDS, TABLE_RETURNABLE);
    deferred->windows = space_table(space, 1, TABLE_KEPT);
    return deferred->places != nullptr && deferred->windows != nullptr;
}

static void note_window(struct deferred *deferred, size_t window)
{
    uint64_t *const word = &deferred->windows[window / 64];
    const uint64_t bit = (uint64_t)1 << window % 64;
    if (!(__atomic_load_n(word, __ATOMIC_SEQ_CST) & bit) &&
        !(__atomic_fetch_or(word, bit, __ATOMIC_SEQ_CST) & bit))
        (void)__atomic_fetch_add(&deferred->count, 1, __ATOMIC_RELAXED);
}

/* Of the place for the word with that index. */
static uint64_t *word_of(const struct deferred *deferred, size_t index)
{
    return &deferred->places[index / BLOCK_WORDS / PLACES];
}

/* False if the block has no room. */
static bool add(struct deferred *deferred, size_t index)
{
    uint64_t *const word = word_of(deferred, index);
    const size_t shift = index / BLOCK_WORDS % PLACES * CHAR_BIT;
    uint64_t places = RELAXED_LOAD(word);
    const uint64_t own = index % BLOCK_WORDS + 1;
    if ((uint8_t)(places >> shift) != 0)
        return (uint8_t)(places >> shift) == own;
    if (!__atomic_compare_exchange_n(word, &places, places | own << shift, false, __ATOMIC_SEQ_CST,
                                     __ATOMIC_RELAXED))
        return false;
    note_window(deferred, index >> deferred->marks->layout->window_bits);
    return true;
}

size_t deferred_add(struct deferred *deferred, uintptr_t *objects, size_t count)
{
    const struct marks *const marks = deferred->marks;
    for (size_t i = 0; i < count; i++)
        prefetch_to_write(
            (uintptr_t)word_of(deferred, word_index(marks->layout, address_in(objects[i]))));
    size_t left = 0;
    for (size_t i = 0; i < count; i++) {
        const size_t index = word_index(marks->layout, address_in(objects[i]));
        if (marks->traced[index >> marks->layout->window_bits] != TRACED_WHOLE ||
            !add(deferred, index))
            objects[left++] = objects[i];
    }
    return left;
}

/* Returns the new count. The window keeps its bit if some may be left. */
static size_t take_from(struct deferred *deferred, size_t window, uintptr_t *objects, size_t count,
                        size_t most)
{
    const struct layout *const layout = deferred->marks->layout;
    (void)__atomic_fetch_and(&deferred->windows[window / 64], ~((uint64_t)1 << window % 64),
                             __ATOMIC_SEQ_CST);
    (void)__atomic_fetch_sub(&deferred->count, 1, __ATOMIC_RELAXED);
    for (size_t index = window << layout->window_bits; index >> layout->window_bits == window;
         index += PLACES * BLOCK_WORDS) {
        uint64_t *const word = word_of(deferred, index);
        if (__atomic_load_n(word, __ATOMIC_SEQ_CST) == 0)
            continue;
        if (count + PLACES > most) {
            note_window(deferred, window);
            break;
        }
        const elder_value *block = layout->base + index;
        for (uint64_t places = __atomic_exchange_n(word, 0, __ATOMIC_SEQ_CST); places != 0;
             places >>= CHAR_BIT, block += BLOCK_WORDS) {
            if ((uint8_t)places != 0)
                objects[count++] = (uintptr_t)(block + (uint8_t)places - 1);
        }
    }
    return count;
}

size_t deferred_take(struct deferred *deferred, uintptr_t *objects, size_t most)
{
    const struct space *const space = deferred->marks->space;
    size_t count = 0;
    for (bool has_wrapped = false; count + PLACES <= most;) {
        deferred->next = space_next_in(space, deferred->windows, deferred->next);
        if (deferred->next != space->window_count) {
            count = take_from(deferred, deferred->next, objects, count, most);
            continue;
        }
        deferred->next = 0;
        if (has_wrapped || count != 0)
            break;
        has_wrapped = true;
    }
    return count;
}
