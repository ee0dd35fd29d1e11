/* The large-object space. See large_objects.h. */
#include "framework/memory/large_objects.h"

size_t large_footprint(const struct large_objects *large, const struct window *window)
{
    return (window->span - 1) * large->space->window_bytes + window[window->span - 1].resident;
}

static size_t slack_of(const struct large_objects *large, const struct window *window)
{
    return large_footprint(large, window) - window->needed;
}

void large_shrink(struct large_objects *large, struct window *window)
{
    const size_t slack = slack_of(large, window);
    struct window *const last = window + window->span - 1;
    if (slack != 0)
        space_shrink(large->space, last, last->resident - slack);
    large->bytes -= slack;
    large->slack -= slack;
}

struct window *large_new(struct large_objects *large, size_t slots, size_t bytes, enum zone zone,
                         struct range *stale)
{
    struct space *const space = large->space;
    const size_t total = (slots + 2) * WORD + round_up(bytes, WORD);
    size_t stale_bytes;
    struct window *const head = space_take_run(space, zone, total, &stale_bytes);
    if (head == NULL)
        return NULL;
    elder_value *const base = head->start;
    elder_value *const object = base + 1 + slots;
    head->span = divide_up(total, space->window_bytes);
    head->object = object;
    head->needed = round_up(total, os_page_size());
    for (struct window *part = head; part < head + head->span; part++) {
        part->use = WINDOW_LARGE;
        part->head = head;
        if (object > part->start)
            part->top = object < space_end(space, part) ? object : space_end(space, part);
    }
    head->start++;
    *base = bytes;
    *stale = (struct range){base + 1, base + clamp_size(stale_bytes, WORD, total) / WORD};
    large->bytes += large_footprint(large, head);
    large->slack += slack_of(large, head);
    return head;
}

void large_free(struct large_objects *large, struct window *window)
{
    large->bytes -= large_footprint(large, window);
    large->slack -= slack_of(large, window);
    for (size_t i = window->span; i-- > 0;)
        space_release(large->space, window + i);
}
