/* A heap's memory. See memory.h. */
#include "framework/memory/memory.h"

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
        memory->generations[i].stamp_step = discipline == ELDER_OLDER_FIRST;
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
    init_generations(memory, settings);
    const struct large_queues queues = {.young = &memory->young_large,
                                        .old = &memory->unmoved[UNMOVED_LARGE],
                                        .pinned_arrays = &memory->unmoved[UNMOVED_PINNED_ARRAYS]};
    return holes_init(&memory->holes, space) &&
           large_init(&memory->large, space, array_zone, queues) &&
           marks_init(&memory->marks, space, &memory->layout, &memory->large,
                      settings->mark.concurrent);
}

void memory_destroy(struct memory *memory)
{
    large_destroy(&memory->large);
    space_destroy(&memory->space);
}

struct queue *memory_queue(struct memory *memory, size_t index)
{
    if (index == 0)
        return &memory->young_large;
    if (index <= memory->generation_count)
        return &memory->generations[index - 1].windows;
    index -= memory->generation_count + 1;
    if (index < UNMOVED_COUNT)
        return &memory->unmoved[index];
    return index == UNMOVED_COUNT ? memory->borrowed : NULL;
}

void memory_borrow(struct memory *memory, struct window *window, struct queue *queue)
{
    CHECK_GUARDED(&memory->space);
    memory->borrowed = queue;
    queue_remove(&memory_oldest(memory)->windows, window);
    queue_append(queue, window);
}

void memory_lower_stamp(struct memory *memory, const struct window *window)
{
    memory->has_lowered_stamps = true;
    window_set_stamp(&memory->space, window, STAMP_LEAST_OLD);
}
