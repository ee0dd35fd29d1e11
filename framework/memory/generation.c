#include "framework/memory/generation.h"

#include "framework/runtime/heap.h"
#include "framework/runtime/write_barrier.h"

void generations_init(elder_heap *heap)
{
    for (size_t i = 0; i < heap->settings.generation_count; i++) {
        const enum elder_discipline discipline = heap->settings.generations[i].collect;
        const bool never_condemned_alone =
            discipline == ELDER_COMPACTED || settings_whole_heap(&heap->settings);
        heap->generations[i].stamp = never_condemned_alone ? STAMP_OLD : STAMP_OF_GENERATION(i);
        heap->generations[i].stamp_step = discipline == ELDER_OLDER_FIRST;
    }
}

struct queue *queue_at(elder_heap *heap, size_t index)
{
    const size_t generations = heap->settings.generation_count;
    if (index == 0)
        return &heap->young_large;
    if (index <= generations)
        return &heap->generations[index - 1].windows;
    index -= generations + 1;
    if (index < UNMOVED_COUNT)
        return &heap->unmoved[index];
    return index == UNMOVED_COUNT ? &heap->leaving : NULL;
}

size_t first_old_queue(const elder_heap *heap)
{
    return heap->settings.generation_count;
}

void window_set_stamp(elder_heap *heap, const struct window *window, elder_stamp stamp)
{
    for (size_t i = 0; i < window_span(window); i++)
        RELAXED_STORE(&heap->space.stamps[space_index(&heap->space, window) + i], stamp);
}

static elder_stamp next_stamp(struct generation *generation)
{
    return generation->stamp += generation->stamp_step;
}

void generation_append(elder_heap *heap, struct generation *generation, struct window *window)
{
    window_set_stamp(heap, window, next_stamp(generation));
    queue_append(&generation->windows, window);
}

size_t queue_words_left(const elder_heap *heap, const struct queue *queue)
{
    return queue->open ? (size_t)(space_end(&heap->space, queue->last) - queue->last->top) : 0;
}

struct window *queue_extend(elder_heap *heap, struct queue *queue, elder_stamp stamp, taker who)
{
    struct window *const window = space_take(&heap->space, who);
    if (window == NULL)
        return NULL;
    window->use = WINDOW_SMALL;
    window->crossed = window->start;
    window_set_stamp(heap, window, stamp);
    queue_append(queue, window);
    queue->open = true;
    return window;
}

struct window *generation_extend(elder_heap *heap, struct generation *generation, taker who)
{
    return queue_extend(heap, &generation->windows, next_stamp(generation), who);
}

size_t large_footprint(const elder_heap *heap, const struct window *window)
{
    return (window->span - 1) * heap->space.window_bytes + window[window->span - 1].resident;
}

static size_t large_slack(const elder_heap *heap, const struct window *window)
{
    return large_footprint(heap, window) - window->needed;
}

void large_shrink(elder_heap *heap, struct window *window)
{
    const size_t slack = large_slack(heap, window);
    struct window *const last = window + window->span - 1;
    if (slack != 0)
        space_shrink(&heap->space, last, last->resident - slack);
    heap->large_bytes -= slack;
    heap->large_slack -= slack;
}

static size_t array_bytes(const elder_heap *heap, const struct window *window)
{
    const bool in_zone = space_index(&heap->space, window) >= heap->space.zones[ZONE_ARRAYS].first;
    return in_zone ? (size_t)(window->object - window->start) * WORD : 0;
}

/* The layout is `[byte count] [slots] [header] [raw words]`, from the first window's base. */
struct window *large_new(elder_heap *heap, size_t slots, size_t bytes, enum zone zone,
                         struct range *stale)
{
    struct space *const space = &heap->space;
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
    heap->large_bytes += large_footprint(heap, head);
    heap->large_slack += large_slack(heap, head);
    heap->array_bytes += array_bytes(heap, head);
    return head;
}

void large_enqueue(elder_heap *heap, struct window *window, struct queue *queue)
{
    window_set_stamp(heap, window, queue == &heap->young_large ? STAMP_YOUNG_LARGE : STAMP_OLD);
    queue_append(queue, window);
}

void window_free(elder_heap *heap, struct window *window)
{
    if (window->use == WINDOW_LARGE) {
        heap->large_bytes -= large_footprint(heap, window);
        heap->large_slack -= large_slack(heap, window);
        heap->array_bytes -= array_bytes(heap, window);
    }
    identity_drop(window);
    barrier_expose_window(heap, window);
    for (size_t i = window_span(window); i-- > 0;)
        space_release(&heap->space, window + i);
}
