/* The crossing map, which lets a scan start at any card although objects span cards. See
   crossings.h. */
#include "framework/memory/crossings.h"

#include <string.h>

enum {
    MAX_GRANULE = 512
};

bool crossings_init(struct crossings *crossings, struct space *space, const struct layout *layout,
                    size_t card_bytes)
{
    const size_t granule = min_size(card_bytes, MAX_GRANULE);
    crossings->layout = layout;
    crossings->granule_bits = lowest_bit(granule / WORD);
    crossings->raw_words = space_table(space, space->window_bytes / granule, TABLE_RETURNABLE);
    return crossings->raw_words != nullptr;
}

/* Words [first, end) of the heap are raw. */
ELDER_INLINE void note_raw(const struct crossings *crossings, size_t first, size_t end)
{
    const size_t granule = (size_t)1 << crossings->granule_bits;
    for (size_t at = (first + granule - 1) & -granule; at < end; at += granule)
        crossings->raw_words[at >> crossings->granule_bits] = (uint8_t)min_size(end - at, granule);
}

void crossings_note(const struct crossings *map, const elder_value *place, struct range words,
                    size_t raw)
{
    if (map->raw_words == nullptr)
        return;
    const struct crossings crossings = *map;
    const struct layout layout = *map->layout;
    const size_t granule = (size_t)1 << crossings.granule_bits;
    const size_t first = word_index(&layout, place);
    const size_t end = first + range_words(words);
    /* The granule's entry may be that of an object which has since shrunk out of these words. */
    uint8_t *const entry = &crossings.raw_words[first / granule];
    if (first % granule != 0 && *entry > first % granule)
        *entry = (uint8_t)(first % granule);
    memset(crossings.raw_words + divide_up(first, granule), 0,
           divide_up(end, granule) - divide_up(first, granule));
    note_raw(&crossings, first, min_size(first + raw, end));
    struct range rest = {words.first + min_size(raw, range_words(words)), words.end};
    for (const elder_value *object; (object = next_object(&layout, &rest)) != nullptr;) {
        const size_t after = first + (size_t)(object - words.first) + 1;
        const size_t raw_words = header_raw_words(load_header(object));
        if (raw_words != 0)
            note_raw(&crossings, after, min_size(after + raw_words, end));
    }
}

void crossings_clear(const struct crossings *map, const struct window *window)
{
    if (map->raw_words != nullptr)
        memset(map->raw_words + (word_index(map->layout, window->start) >> map->granule_bits), 0,
               (size_t)1 << (map->layout->window_bits - map->granule_bits));
}

void crossings_update(const struct crossings *map, struct window *window)
{
    if (window->use != WINDOW_SMALL || window->crossed >= window->top)
        return;
    crossings_note(map, window->crossed, (struct range){window->crossed, window->top}, 0);
    window->crossed = window->top;
}

struct range crossings_clip(const struct crossings *map, struct window *window, struct range card)
{
    if (card.first < window->start)
        card.first = window->start;
    if (card.end > window->top)
        card.end = window->top;
    if (window->use == WINDOW_LARGE)
        return card;
    crossings_update(map, window);
    const unsigned bits = map->granule_bits;
    for (size_t raw = (size_t)1 << bits; card.first < card.end && raw == (size_t)1 << bits;) {

        raw = map->raw_words[word_index(map->layout, card.first) >> bits];
        card.first += raw;
    }
    return card;
}
