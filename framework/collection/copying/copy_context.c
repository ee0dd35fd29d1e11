/* One thread's destinations in a copying collection. See copy_context.h. */
#include "framework/collection/copying/copy_context.h"

#include <assert.h>

enum {
    MOST_WASTED_WORDS = 32 /* at the end of a hole, for an object that does not fit */
};

void copy_context_begin(struct copy_context *context, elder_heap *heap, unsigned hole_fate)
{
    elder_value *const base = heap->memory.layout.base;
    context->heap = heap;
    context->copied = 0;
    context->has_recorded = false;
    context->nowhere = context->hole = (struct window){.top = base};
    context->hole_end = base;
    context->hole_fate = hole_fate;
    context->least_fate = FATE_STAY;
    context->holes.window = nullptr;
    for (size_t fate = 0; fate <= heap->settings.generation_count; fate++)
        context->destinations[fate] =
            (struct destination){.window = &context->nowhere, .end = base, .entered = base};
}

static void leave_window(struct copy_context *context, const struct destination *destination)
{
    context->copied += (size_t)(destination->window->top - destination->entered) * WORD;
}

static void enter(struct destination *destination, struct window *window, elder_value *end)
{
    destination->window = window;
    destination->entered = window->top;
    destination->end = end;
}

static struct range rest_of_hole(const struct copy_context *context)
{
    return (struct range){context->hole.top, context->hole_end};
}

static void leave_holes(struct copy_context *context)
{
    elder_heap *const heap = context->heap;
    if (context->holes.window != nullptr)
        stat_add(&heap->statistics, ELDER_STAT_REFILLED_BYTES,
                 hole_allocator_end(&heap->memory, &context->holes, rest_of_hole(context)));
}

static void move_to_next_hole(struct copy_context *context)
{
    elder_heap *const heap = context->heap;
    struct range hole = {heap->memory.layout.base, heap->memory.layout.base};
    if (hole_allocator_has_more(&context->holes)) {
        hole = hole_allocator_advance(&heap->memory, &context->holes, rest_of_hole(context));
    } else {
        mutex_lock(&heap->barrier_lock);
        leave_holes(context);
        if (heap_take_holes(heap, &context->holes, &hole) == 0)
            context->hole_fate = FATE_STAY;
        mutex_unlock(&heap->barrier_lock);
    }
    context->hole.top = hole.first;
    context->hole_end = hole.end;
}

/* The generation stays closed to the other threads. */
static struct window *claim_window(elder_heap *heap, struct generation *generation, size_t words)
{
    mutex_lock(&heap->barrier_lock);
    struct window *const window =
        queue_words_left(&heap->memory.space, &generation->windows) >= words
            ? generation->windows.last
            : generation_extend(&heap->memory.space, generation, ANY_TAKER);
    generation_close(generation);
    mutex_unlock(&heap->barrier_lock);
    assert(window != nullptr);
    return window;
}

void copy_context_extend(struct copy_context *context, struct destination *destination,
                         size_t words)
{
    elder_heap *const heap = context->heap;
    const struct space *const space = &heap->memory.space;
    const size_t fate = (size_t)(destination - context->destinations);
    leave_window(context, destination);
    if (fate == context->hole_fate) {
        if (range_words(rest_of_hole(context)) < min_size(words, MOST_WASTED_WORDS))
            move_to_next_hole(context);
        if (range_words(rest_of_hole(context)) >= words) {
            enter(destination, &context->hole, context->hole_end);
            return;
        }
    }
    struct window *window = destination->last;
    if (window == nullptr || window->top + words > space_end(space, window))
        window = destination->last = claim_window(heap, &heap->memory.generations[fate - 1], words);
    /* While there are holes, the next object is to try them again. */
    enter(destination, window,
          fate == context->hole_fate ? window->top + words : space_end(space, window));
    if (destination->first == nullptr) {
        destination->first = destination->unscanned = window;
        destination->scan = window->top;
    }
}

size_t copy_context_end(struct copy_context *context)
{
    struct memory *const memory = &context->heap->memory;
    for (size_t fate = 1; fate <= memory->generation_count; fate++) {
        const struct destination *const destination = &context->destinations[fate];
        struct queue *const queue = &memory->generations[fate - 1].windows;
        leave_window(context, destination);
        for (struct window *window = destination->first; window != nullptr; window = window->next)
            crossings_update(&memory->crossings, window);
        if (destination->last != nullptr && destination->last == queue->last)
            queue->open = true;
    }
    leave_holes(context);
    return context->copied;
}
