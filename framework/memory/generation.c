/* A generation is a queue of windows, which are stamped as they join it. See generation.h. */
#include "framework/memory/generation.h"

size_t queue_words_left(const struct space *space, const struct queue *queue)
{
    return queue->open ? (size_t)(space_end(space, queue->last) - queue->last->top) : 0;
}

struct window *queue_extend(struct space *space, struct queue *queue, elder_stamp stamp, taker who)
{
    struct window *const window = space_take(space, who);
    if (window == nullptr)
        return nullptr;
    window->use = WINDOW_SMALL;
    window->crossed = window->start;
    window_set_stamp(space, window, stamp);
    queue_append(queue, window);
    queue->open = true;
    return window;
}

static elder_stamp next_stamp(struct generation *generation)
{
    if (generation->increment != 0 && generation->sharing >= generation->increment) {
        generation->stamp++;
        generation->sharing = 0;
    }
    generation->sharing++;
    return generation->stamp;
}

struct window *generation_extend(struct space *space, struct generation *generation, taker who)
{
    return queue_extend(space, &generation->windows, next_stamp(generation), who);
}

void generation_append(const struct space *space, struct generation *generation,
                       struct window *window)
{
    CHECK_GUARDED(space);
    window_set_stamp(space, window, next_stamp(generation));
    queue_append(&generation->windows, window);
}

static elder_stamp stamp_of(const struct space *space, const struct window *window)
{
    return space->stamps[space_index(space, window)];
}

static size_t nearest_boundary(const struct space *space, const struct queue *queue, size_t count)
{
    size_t below = 0, above = 0;
    FOR_EACH_WINDOW (window, queue) {
        above++;
        if (window->next != nullptr && stamp_of(space, window->next) == stamp_of(space, window))
            continue;
        if (above >= count)
            break;
        below = above;
    }
    return below != 0 && count - below <= excess(above, count) ? below : above;
}

size_t generation_select(const struct space *space, struct generation *generation, size_t count)
{
    CHECK_GUARDED(space);
    if (count == 0 || generation->increment == 0)
        return count;
    count = nearest_boundary(space, &generation->windows, count);
    /* Survivors must not get a stamp that is being condemned. */
    if (count == generation->windows.count)
        generation->sharing = SIZE_MAX;
    return count;
}

const char *queue_check(const struct space *space, const struct queue *queue)
{
    const struct window *previous = nullptr;
    size_t count = 0;
    FOR_EACH_WINDOW (window, queue) {
        HOLDS(window->previous == previous && count < queue->count);
        const char *const broken = window_check(space, window);
        if (broken != nullptr)
            return broken;
        previous = window;
        count++;
    }
    HOLDS(queue->last == previous && queue->count == count);
    HOLDS(!queue->open || (previous != nullptr && previous->use == WINDOW_SMALL));
    return nullptr;
}

const char *generation_check(const struct space *space, const struct generation *generation)
{
    elder_stamp least = generation->stamp >> STAMP_RANK_SHIFT << STAMP_RANK_SHIFT;
    if (generation->stamp == STAMP_OLD)
        least = STAMP_LEAST_OLD;
    FOR_EACH_WINDOW (window, &generation->windows) {
        const elder_stamp stamp = stamp_of(space, window);
        HOLDS(window->use == WINDOW_SMALL && !window->immovable);
        HOLDS(least <= stamp && stamp <= generation->stamp);
        if (generation->increment != 0)
            least = stamp;
    }
    return nullptr;
}
