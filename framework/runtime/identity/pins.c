/* The table of counted pins, with linear probing, and the bits of the brief ones. See pins.h. */
#include "framework/runtime/identity/pins.h"

#include "framework/memory/remnants.h"

#include <stdlib.h>
#include <string.h>

enum {
    LEAST_SIZE = 16,
    /* It shrinks when fewer than one entry in this many is used. */
    LEAST_LOAD = 8,
};

static size_t home_of(const struct pins *pins, const elder_value *object)
{
    return mix_bits((uintptr_t)object) & (pins->size - 1);
}

/* The object's entry, or the empty one where it would go. The table is not empty. */
static struct pin *probe(const struct pins *pins, const elder_value *object)
{
    size_t at = home_of(pins, object);
    while (pins->table[at].object != nullptr && pins->table[at].object != object)
        at = (at + 1) & (pins->size - 1);
    return &pins->table[at];
}

static bool resize(struct pins *pins, size_t size)
{
    const struct pins old = {.table = pins->table, .size = pins->size};
    struct pin *const table = os_allocate(size, sizeof *table);
    elder_value **const list = os_allocate(size / 2, sizeof *list);
    if (table == nullptr || list == nullptr) {
        free(table);
        free(list);
        return false;
    }
    if (pins->count != 0)
        memcpy(list, pins->list, pins->count * sizeof *list);
    free(pins->list);
    pins->list = list;
    pins->table = table;
    pins->size = size;
    for (size_t i = 0; i < old.size; i++) {
        if (old.table[i].object != nullptr)
            *probe(pins, old.table[i].object) = old.table[i];
    }
    free(old.table);
    return true;
}

static void swap_places(const struct pins *pins, size_t one, size_t other)
{
    if (one == other)
        return;
    elder_value *const first = pins->list[one], *const second = pins->list[other];
    pins->list[probe(pins, first)->place = other] = first;
    pins->list[probe(pins, second)->place = one] = second;
}

/* Moves back each later entry that would no longer be found. */
static void erase(struct pins *pins, const struct pin *pin)
{
    if (pin->place < pins->old)
        swap_places(pins, pin->place, --pins->old);
    swap_places(pins, pin->place, pins->count - 1);
    const size_t mask = pins->size - 1;
    size_t empty = (size_t)(pin - pins->table);
    for (size_t at = (empty + 1) & mask; pins->table[at].object != nullptr; at = (at + 1) & mask) {
        if (((at - home_of(pins, pins->table[at].object)) & mask) >= ((at - empty) & mask)) {
            pins->table[empty] = pins->table[at];
            empty = at;
        }
    }
    pins->table[empty] = (struct pin){};
    if (--pins->count < pins->size / LEAST_LOAD && pins->size > LEAST_SIZE)
        (void)resize(pins, pins->size / 2);
}

bool pins_have(const struct pins *pins, const elder_value *object)
{
    return pins->count != 0 && probe(pins, object)->object != nullptr;
}

bool pins_add(struct pins *pins, elder_value *object)
{
    /* Reading the header may trap, so it comes before the lock. */
    const size_t weight = remnant_weight(object);
    mutex_lock(&pins->lock);
    const bool fits = 2 * pins->count < pins->size || pins_have(pins, object) ||
                      resize(pins, max_size(2 * pins->size, LEAST_SIZE));
    struct pin *const pin = fits ? probe(pins, object) : nullptr;
    if (pin != nullptr && pin->count++ == 0) {
        struct window *const window = memory_window_of(pins->memory, object);
        pin->object = object;
        pin->weight = weight;
        pins->list[pin->place = pins->count++] = object;
        RELAXED_STORE(&window->pinned, window->pinned + weight);
    }
    mutex_unlock(&pins->lock);
    return fits;
}

bool pins_remove(struct pins *pins, const elder_value *object)
{
    mutex_lock(&pins->lock);
    struct pin *const pin = pins_have(pins, object) ? probe(pins, object) : nullptr;
    if (pin != nullptr && --pin->count == 0) {
        struct window *const window = memory_window_of(pins->memory, object);
        RELAXED_STORE(&window->pinned, window->pinned - pin->weight);
        erase(pins, pin);
    }
    mutex_unlock(&pins->lock);
    return pin != nullptr;
}

static bool is_old(const struct memory *memory, const elder_value *object)
{
    if (memory_window_of(memory, object)->use == WINDOW_LARGE)
        return memory_is_old_large(memory, object);
    return memory->space.stamps[window_index(&memory->layout, object)] >= STAMP_LEAST_OLD;
}

void pins_note_old(struct pins *pins)
{
    for (size_t place = pins->old; place < pins->count; place++) {
        if (is_old(pins->memory, pins->list[place]))
            swap_places(pins, place, pins->old++);
    }
}

void pins_init(struct pins *pins, const struct memory *memory)
{
    pins->memory = memory;
    mutex_init(&pins->lock, RANK_TABLES);
}

void pins_destroy(struct pins *pins)
{
    free(pins->table);
    free(pins->list);
}

/* ---- Brief pins ---- */

/* The word index just past the window's next set bit, from that index on; 0 if there is none. */
static size_t after_next_brief(const struct pins *pins, const struct window *window, size_t from)
{
    const struct memory *const memory = pins->memory;
    const size_t first = word_index(&memory->layout, window->start);
    const size_t end = word_index(&memory->layout, space_end(&memory->space, window));
    const size_t found =
        vectors_find(memory->space.vectors, pins->brief, max_size(from, first), end, true);
    return found < end ? found + 1 : 0;
}

bool pins_next(const struct pins *pins, struct pin_cursor *cursor)
{
    if (cursor->place < pins->count) {
        cursor->object = pins->list[cursor->place++];
        return true;
    }
    for (; cursor->window != nullptr; cursor->window = cursor->window->next_briefly_pinned) {
        if ((cursor->word = after_next_brief(pins, cursor->window, cursor->word)) != 0) {
            cursor->object = pins->memory->layout.base + cursor->word - 1;
            return true;
        }
    }
    return false;
}

void pins_set_brief(struct pins *pins, const elder_value *word, bool is_set)
{
    const size_t index = word_index(&pins->memory->layout, word);
    bitmap_fill(pins->brief, index, index + 1, is_set);
    struct window *const window = memory_window_of(pins->memory, word);
    if (window->has_brief_pins)
        return;
    window->has_brief_pins = true;
    window->next_briefly_pinned = pins->brief_windows;
    pins->brief_windows = window;
}

bool pins_have_brief(const struct pins *pins, const elder_value *object)
{
    return pins->brief != nullptr &&
           bitmap_test(pins->brief, word_index(&pins->memory->layout, object));
}

void pins_end_brief(struct pins *pins)
{
    for (struct window *window; (window = pins->brief_windows) != nullptr;) {
        for (size_t after = 0; (after = after_next_brief(pins, window, after)) != 0;)
            bitmap_fill(pins->brief, after - 1, after, false);
        RELAXED_STORE(&window->pinned, window->pinned - window->briefly_pinned);
        window->briefly_pinned = 0;
        window->has_brief_pins = false;
        pins->brief_windows = window->next_briefly_pinned;
    }
}
