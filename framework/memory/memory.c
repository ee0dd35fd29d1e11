/* A heap's memory. See memory.h. */
#include "framework/memory/memory.h"

#include <string.h>

static struct layout layout_of(const struct space *space, const elder_encoding *encoding)
{
    return (struct layout){
        .reference_bits = encoding->reference_mask | encoding->address_mask,
        .reference_origin = (uintptr_t)space->base | encoding->reference_tag,
        .header_mask = encoding->header_mask,
        .header_tag = encoding->header_tag,
        .base = space->base,
        .words = space->window_count * (space->window_bytes / WORD),
        .window_bits = lowest_bit(space->window_bytes / WORD),
    };
}

static void init_generations(struct memory *memory, const struct settings *settings)
{
    memory->generation_count = settings->generation_count;
    for (size_t i = 0; i < settings->generation_count; i++) {
        const enum elder_discipline discipline = settings->generations[i].collect;
        const bool never_condemned_alone =
            discipline == ELDER_COMPACTED || settings_whole_heap(settings);
        memory->generations[i].stamp = never_condemned_alone ? STAMP_OLD : STAMP_OF_GENERATION(i);
        memory->generations[i].increment = discipline == ELDER_OLDER_FIRST;
        memory->generations[i].sharing = SIZE_MAX;
    }
}

bool memory_init(struct memory *memory, const struct settings *settings,
                 const elder_encoding *encoding, enum zone array_zone)
{
    struct space *const space = &memory->space;
    if (!space_init(space, settings, array_zone != ZONE_COMMON))
        return false;
    memory->layout = layout_of(space, encoding);

    memory->largest_small = MIN_LARGE_THRESHOLD;
    memory->lowest_stamp = STAMP_OLD;
    memory->classes.count = 1;
    init_generations(memory, settings);
    const struct large_queues queues = {.young = &memory->young_large,
                                        .old = &memory->unmoved[UNMOVED_LARGE],
                                        .pinned_arrays = &memory->unmoved[UNMOVED_PINNED_ARRAYS]};
    memory->remnant_stamp = settings_remember_nothing(settings) ? STAMP_OLD : STAMP_YOUNGEST;
    return holes_init(&memory->holes, space) && holes_init(&memory->young_holes, space) &&
           large_init(&memory->large, space, array_zone, queues) &&
           marks_init(&memory->marks, space, &memory->layout, &memory->large,
                      settings->mark.concurrent) &&
           (!settings_bounds_flips(settings) ||
            incoming_init(&memory->incoming, space, &memory->marks));
}

void memory_destroy(struct memory *memory)
{
    large_destroy(&memory->large);
    space_destroy(&memory->space);
}

struct queue *memory_queue(struct memory *memory, size_t index)
{
    if (index < 2)
        return index == 0 ? &memory->young_large : &memory->young_remnants;
    index -= 2;
    if (index < memory->generation_count)
        return &memory->generations[index].windows;
    index -= memory->generation_count;
    if (index < UNMOVED_COUNT)
        return &memory->unmoved[index];
    return index == UNMOVED_COUNT ? memory->borrowed : nullptr;
}

/* With a word to spare, the object goes at whichever end aligns it. The other word is a gap. */
static elder_value *initialise(const struct memory *memory, struct range words, elder_value header,
                               enum alignment alignment)
{
    memset(words.first, 0, range_words(words) * WORD);
    elder_value *object = words.first + header_slots(header);
    if (alignment != UNALIGNED && alignment_at(word_index(&memory->layout, object)) != alignment)
        object++;
    *object = header;
    return object;
}

static elder_value *fill_gap(struct memory *memory, struct range words, elder_value header,
                             enum alignment alignment)
{
    elder_value *const object = initialise(memory, words, header, alignment);
    marks_add(&memory->marks, memory_window_of(memory, object), words);
    crossings_note(&memory->crossings, words.first, words, 0);
    memory->gaps_filled += range_words(words) * WORD;
    return object;
}

elder_value *memory_new_immovable(struct memory *memory, elder_value header,
                                  enum alignment alignment, bool reuses)
{
    const enum unmoved kind = header_slots(header) != 0 ? UNMOVED_SLOTS : UNMOVED_RAW;
    const size_t words =
        header_slots(header) + 1 + header_raw_words(header) + (alignment != UNALIGNED);
    elder_value *first =
        reuses ? free_lists_take(&memory->free_lists[kind], &memory->marks, words) : nullptr;
    if (first != nullptr)
        return fill_gap(memory, (struct range){first, first + words}, header, alignment);
    struct queue *const queue = &memory->unmoved[kind];
    if (queue_words_left(&memory->space, queue) < words) {
        if (queue_extend(&memory->space, queue, STAMP_OLD, ANY_TAKER) == nullptr)
            return nullptr;
        queue->last->immovable = true;
    }
    first = queue->last->top;
    queue->last->top += words;
    return initialise(memory, (struct range){first, first + words}, header, alignment);
}

size_t memory_list_tenured(struct memory *memory)
{
    size_t words = 0;
    FOR_EACH_WINDOW (window, &memory->tenured) {
        words += range_words(window_objects(window));
        crossings_update(&memory->crossings, window);
    }
    queue_splice(&memory_oldest(memory)->windows, &memory->tenured);
    words -= memory->lent_words;
    memory->lent_words = 0;
    return words * WORD;
}

void memory_lend_tenured(struct memory *memory)
{
    struct queue *const oldest = &memory_oldest(memory)->windows;
    struct window *const window = oldest->last;
    if (!(memory->tenures || memory->classes.count > 1) || !oldest->open || window->tams != nullptr)
        return;
    queue_remove(oldest, window);
    queue_append(&memory->tenured, window);
    memory->tenured.open = true;
    memory->lent_words = range_words(window_objects(window));
}

void memory_set_classes(struct memory *memory, const uint8_t by_shape[ELDER_SHAPES])
{
    struct size_classes *const classes = &memory->classes;
    if (memcmp(classes->by_shape, by_shape, sizeof classes->by_shape) == 0)
        return;
    classes->changes++;
    classes->count = 1;
    for (size_t shape = 0; shape < ELDER_SHAPES; shape++) {
        classes->by_shape[shape] = by_shape[shape] < ELDER_CLASSES ? by_shape[shape] : 0;
        classes->count = max_size(classes->count, classes->by_shape[shape] + 1U);
    }
}

void memory_find_lowest_stamp(struct memory *memory)
{
    RELAXED_STORE(&memory->lowest_stamp,
                  incoming_is_kept(&memory->incoming) ? STAMP_LEAST_OLD : STAMP_OLD);
    if (memory->young_large.count + memory->young_remnants.count != 0)
        memory_note_stamp(memory, STAMP_YOUNGEST);
    for (size_t i = 0; i < memory->generation_count; i++) {
        const struct window *const oldest = memory->generations[i].windows.first;
        if (oldest != nullptr && memory->generations[i].stamp != STAMP_OLD)
            memory_note_stamp(memory, memory_stamp_of(memory, oldest->start));
    }
}

void memory_withdraw_gaps(struct memory *memory)
{
    holes_withdraw(&memory->holes);
    memset(memory->free_lists, 0, sizeof memory->free_lists);
}

size_t memory_gap_bytes(const struct memory *memory)
{
    return memory->young_holes.bytes + memory->free_lists[UNMOVED_RAW].bytes +
           memory->free_lists[UNMOVED_SLOTS].bytes;
}

static size_t set_inherited(struct memory *memory, bool inherited)
{
    size_t bytes = 0;
    for (size_t i = 0; i <= UNMOVED_LARGE; i++) {
        struct queue *const queue = memory_queue(memory, memory_first_old_queue(memory) + i);
        queue->open = queue->open && !inherited;
        FOR_EACH_WINDOW (window, queue) {
            window->inherited = inherited;
            bytes += window->resident;
        }
    }
    FOR_EACH_LARGE (object, &memory->large.old) {
        object->inherited = inherited;
        bytes += large_bytes(object);
    }
    return bytes;
}

size_t memory_inherit(struct memory *memory)
{
    memory_withdraw_gaps(memory);
    return set_inherited(memory, true);
}

void memory_disinherit(struct memory *memory)
{
    (void)set_inherited(memory, false);
}

void memory_borrow(struct memory *memory, struct window *window, struct queue *queue)
{
    CHECK_GUARDED(&memory->space);
    memory->borrowed = queue;
    queue_remove(&memory_oldest(memory)->windows, window);
    queue_append(queue, window);
}
