/* Large objects, their ages and their windows' stamps. See large_objects.h. */
#include "framework/memory/large_objects.h"

#include <stdlib.h>
#include <string.h>

bool large_init(struct large_objects *large, struct space *space, enum zone array_zone,
                struct large_queues queues)
{
    large->queues = queues;
    large->owners =
        space_table(space, space->window_bytes / os_page_size() * sizeof(struct large_object *),
                    TABLE_RETURNABLE);
    return large->owners != nullptr && page_runs_init(&large->runs, space, array_zone);
}

void large_destroy(struct large_objects *large)
{
    FOR_EACH_LARGE (object, &large->young)
        free(object);
    FOR_EACH_LARGE (object, &large->old)
        free(object);
    page_runs_destroy(&large->runs);
}

void large_list_append(struct large_list *list, struct large_object *object)
{
    object->next = nullptr;
    object->previous = list->last;
    *(list->last != nullptr ? &list->last->next : &list->first) = object;
    list->last = object;
    list->count++;
}

void large_list_remove(struct large_list *list, struct large_object *object)
{
    *(object->previous != nullptr ? &object->previous->next : &list->first) = object->next;
    *(object->next != nullptr ? &object->next->previous : &list->last) = object->previous;
    list->count--;
}

struct large_object *large_next(const struct large_objects *large, struct range *range)
{
    while (range->first < range->end) {
        struct large_object *const object = large_at(large, range->first);
        if (object != nullptr) {
            range->first = object->run.end;
            return object;
        }
        range->first = page_start(&large->runs, page_of(&large->runs, range->first) + 1);
    }
    return nullptr;
}

struct stretch large_windows(const struct large_objects *large, const struct large_object *object)
{
    const struct space *const space = large->runs.space;
    const size_t words = space->window_bytes / WORD;
    const size_t first = (size_t)(object->run.first - space->base) / words;
    return (struct stretch){&space->windows[first],
                            divide_up((size_t)(object->run.end - space->base), words) - first};
}

static bool is_young(const struct large_objects *large, const struct window *window)
{
    const struct space *const space = large->runs.space;
    return space->stamps[space_index(space, window)] == STAMP_YOUNGEST;
}

static struct queue *old_queue_of(const struct large_objects *large, enum arena_kind arena)
{
    return arena == ARENA_PINNED_ARRAYS ? large->queues.pinned_arrays : large->queues.old;
}

static void set_owner(const struct large_objects *large, struct range run,
                      struct large_object *owner)
{
    for (size_t page = page_of(&large->runs, run.first); page < page_of(&large->runs, run.end);
         page++)
        large->owners[page] = owner;
}

static void open_new_windows(struct large_objects *large, const struct large_object *object)
{
    const struct space *const space = large->runs.space;
    const struct stretch stretch = large_windows(large, object);
    for (struct window *window = stretch.first; window < stretch.first + stretch.count; window++) {
        if (window->use == WINDOW_LARGE)
            continue;
        window->use = WINDOW_LARGE;
        if (object->arena != ARENA_RAW)
            window->top = space_end(space, window);
        window_set_stamp(space, window, STAMP_OLD);
        queue_append(old_queue_of(large, object->arena), window);
    }
}

struct large_object *large_new(struct large_objects *large, size_t slots, size_t bytes, bool pinned,
                               struct range *stale)
{
    const enum arena_kind with_slots = pinned ? ARENA_PINNED_ARRAYS : ARENA_ARRAYS;
    const enum arena_kind arena = slots != 0 ? with_slots : ARENA_RAW;
    const size_t total = (slots + 2) * WORD + round_up(bytes, WORD);
    struct large_object *const object = os_allocate(1, sizeof *object);
    size_t stale_bytes = 0;
    const struct range run = object != nullptr
                                 ? page_runs_take(&large->runs, arena, total, &stale_bytes)
                                 : (struct range){};
    if (run.first == nullptr) {
        free(object);
        return nullptr;
    }
    *object = (struct large_object){
        .run = run, .object = run.first + 1 + slots, .arena = arena, .stage = STAGE_OLD};
    set_owner(large, run, object);
    open_new_windows(large, object);
    large->bytes += large_bytes(object);
    *run.first = bytes;
    *stale = (struct range){run.first + 1, run.first + clamp_size(stale_bytes, WORD, total) / WORD};
    return object;
}

void large_hide(struct large_objects *large, struct large_object *object)
{
    object->object = object->run.first + 1;
    large_list_append(&large->hidden, object);
}

void large_reveal(struct large_objects *large, struct large_object *object, size_t slots)
{
    large_list_remove(&large->hidden, object);
    object->object += slots;
}

/* Of the other objects in a window, unless they are read already. */
static size_t old_slots_in(const struct large_objects *large, const struct window *window,
                           const struct large_object *own)
{
    if (is_young(large, window))
        return 0;
    size_t words = 0;
    struct range rest = window_objects(window);
    for (const struct large_object *other; (other = large_next(large, &rest)) != nullptr;)
        words += other != own
                     ? range_words(range_overlap(large_slots(other), window_objects(window)))
                     : 0;
    return words * WORD;
}

size_t large_old_neighbours(const struct large_objects *large, const struct large_object *object)
{
    const struct stretch stretch = large_windows(large, object);
    const size_t in_first = old_slots_in(large, stretch.first, object);
    return stretch.count == 1
               ? in_first
               : in_first + old_slots_in(large, stretch.first + stretch.count - 1, object);
}

void large_make_young(const struct large_objects *large, struct large_object *object)
{
    assert(object->arena != ARENA_PINNED_ARRAYS);
    object->stage = STAGE_NEW;
    const struct stretch stretch = large_windows(large, object);
    for (struct window *window = stretch.first; window < stretch.first + stretch.count; window++) {
        if (is_young(large, window))
            continue;
        queue_remove(large->queues.old, window);
        queue_append(large->queues.young, window);
        window_set_stamp(large->runs.space, window, STAMP_YOUNGEST);
    }
}

void large_raise_stamps(const struct large_objects *large)
{
    FOR_EACH_WINDOW (window, large->queues.young)
        window_set_stamp(large->runs.space, window, STAMP_OLD);
}

void large_lower_stamps(const struct large_objects *large, const struct large_object *object)
{
    const struct stretch stretch = large_windows(large, object);
    for (size_t i = 0; i < stretch.count; i++)
        window_set_stamp(large->runs.space, stretch.first + i, STAMP_YOUNGEST);
}

void large_requeue(const struct large_objects *large)
{
    FOR_EACH_WINDOW (window, large->queues.young) {
        if (is_young(large, window))
            continue;
        queue_remove(large->queues.young, window);
        queue_append(large->queues.old, window);
    }
}

void large_enlist(struct large_objects *large, struct large_object *object)
{
    CHECK_GUARDED(large->runs.space);
    large_list_append(object->stage == STAGE_OLD ? &large->old : &large->young, object);
}

void large_promote_all(struct large_objects *large)
{
    FOR_EACH_LARGE (object, &large->young) {
        large_list_remove(&large->young, object);
        object->stage = STAGE_OLD;
        large_enlist(large, object);
    }
    large_raise_stamps(large);
    large_requeue(large);
}

/* The object's pages from that one on. */
static void free_pages(struct large_objects *large, struct large_object *object, elder_value *first)
{
    const struct range pages = {first, object->run.end};
    const struct stretch stretch = large_windows(large, object);
    large->bytes -= range_words(pages) * WORD;
    set_owner(large, pages, nullptr);
    page_runs_free(&large->runs, object->arena, pages);
    for (struct window *window = stretch.first + stretch.count; window-- > stretch.first;) {
        if (!page_runs_is_unused(&large->runs, object->arena, window))
            continue;
        queue_remove(is_young(large, window) ? large->queues.young
                                             : old_queue_of(large, object->arena),
                     window);
        page_runs_release(&large->runs, object->arena, window);
    }
    object->run.end = first;
}

void large_free(struct large_objects *large, struct large_object *object)
{
    if (large->runs.space->poisons)
        memset(object->run.first, POISON, (size_t)(object->object + 1 - object->run.first) * WORD);
    free_pages(large, object, object->run.first);
    free(object);
}

struct range large_surplus(const struct large_objects *large, const struct large_object *object)
{
    const elder_value *const last = object->object + divide_up(*object->run.first, WORD);
    return (struct range){page_start(&large->runs, page_of(&large->runs, last) + 1),
                          object->run.end};
}

void large_trim(struct large_objects *large, struct large_object *object)
{
    free_pages(large, object, large_surplus(large, object).first);
}

static const char *check_list(const struct large_objects *large, const struct large_list *list,
                              size_t *bytes)
{
    size_t count = 0;
    FOR_EACH_LARGE (object, list) {
        HOLDS((object->stage == STAGE_OLD) == (list != &large->young) && !object->condemned);
        HOLDS(large_at(large, object->run.first) == object &&
              large_at(large, object->run.end - 1) == object);
        const struct stretch stretch = large_windows(large, object);
        for (const struct window *window = stretch.first; window < stretch.first + stretch.count;
             window++)
            HOLDS(window->use == WINDOW_LARGE &&
                  (object->stage == STAGE_OLD || is_young(large, window)));
        *bytes += large_bytes(object);
        count++;
    }
    HOLDS(count == list->count);
    return nullptr;
}

const char *large_check(const struct large_objects *large)
{
    size_t bytes = 0;
    const char *broken = check_list(large, &large->young, &bytes);
    if (broken != nullptr || (broken = check_list(large, &large->old, &bytes)) != nullptr ||
        (broken = check_list(large, &large->hidden, &bytes)) != nullptr)
        return broken;
    HOLDS(bytes == large->bytes);
    return nullptr;
}
