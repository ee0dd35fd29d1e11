#include "framework/collection/background.h"

#include "framework/base/os.h"
#include "framework/runtime/heap.h"

enum {
    SMALL_HEAP = 16 << 20, /* not worth a thread */
    PAGES_AHEAD = 8 << 20,
};

static void release_stretch(elder_heap *heap, struct stretch stretch)
{
    for (size_t i = stretch.count; i-- > 0;)
        space_release(&heap->space, stretch.first + i);
}

void background_init(elder_heap *heap)
{
    release_stretch(heap, heap->background.faulting);
    heap->background = (struct background){0};
    (void)pthread_cond_init(&heap->background.wanted, NULL);
}

void background_destroy(elder_heap *heap)
{
    struct background *const background = &heap->background;
    heap_lock(heap);
    RELAXED_STORE(&background->quitting, true);
    (void)pthread_cond_broadcast(&background->wanted);
    heap_unlock(heap);
    for (unsigned i = 0; i < background->count; i++)
        (void)pthread_join(background->threads[i], NULL);
    (void)pthread_cond_destroy(&background->wanted);
}

/* What the next young collection may need. */
static size_t young_bytes(const elder_heap *heap)
{
    size_t windows = 0;
    for (size_t i = 0; i + 1 < heap->settings.generation_count; i++)
        windows += heap->generations[i].windows.count;
    return windows * heap->space.window_bytes;
}

static bool lacks_pages(const elder_heap *heap, size_t wanted)
{
    const struct space *const space = &heap->space;
    return space_warm_bytes(space) < wanted &&
           space->committed + space->window_bytes <=
               min_size(driver_commit_limit(heap), space->capacity);
}

static void supply_pages(elder_heap *heap)
{
    struct background *const background = &heap->background;
    /* Whoever holds cycles off may be making room, and needs all that there is. */
    if (heap->cycle.holds == 0 && lacks_pages(heap, young_bytes(heap) + PAGES_AHEAD))
        background->faulting = space_take_cold(&heap->space, true, driver_commit_limit(heap));
    const struct stretch stretch = background->faulting;
    if (stretch.count == 0) {
        RELAXED_STORE(&background->short_of_pages, false);
        return;
    }
    heap_unlock(heap);
    space_populate(&heap->space, stretch);
    heap_lock(heap);
    release_stretch(heap, stretch);
    background->faulting = (struct stretch){0};
}

static void drive_cycle(elder_heap *heap)
{
    struct background *const background = &heap->background;
    heap_unlock(heap);
    do {
        if (!RELAXED_LOAD(&heap->safepoint.stopping))
            lock_give_way(&heap->lock);
        if (!cycle_step(heap, false))
            os_yield();
    } while (cycle_is_active(&heap->cycle) && !RELAXED_LOAD(&background->quitting) &&
             !RELAXED_LOAD(&background->short_of_pages));
    heap_lock(heap);
}

static void *run(void *argument)
{
    elder_heap *const heap = argument;
    struct background *const background = &heap->background;
    heap_lock(heap);
    while (!background->quitting) {
        const bool supplies = background->short_of_pages && background->faulting.count == 0;
        if (supplies)
            supply_pages(heap);
        if (cycle_is_active(&heap->cycle))
            drive_cycle(heap);
        else if (!supplies)
            (void)pthread_cond_wait(&background->wanted, &heap->lock.mutex);
    }
    heap_unlock(heap);
    return NULL;
}

void background_wake(elder_heap *heap)
{
    struct background *const background = &heap->background;
    while (background->count < heap->settings.workers.background && !background->quitting &&
           os_start_thread(&background->threads[background->count], run, heap)) {
        RELAXED_STORE(&background->count, background->count + 1);
        stat_add(&heap->statistics, ELDER_STAT_WORKERS, 1);
    }
    os_avoid_caller(background->threads, background->count, &background->avoided);
    (void)pthread_cond_broadcast(&background->wanted);
}

void background_fault_ahead(elder_heap *heap)
{
    struct background *const background = &heap->background;
    const size_t needed = young_bytes(heap);
    if (!background->short_of_pages && heap->space.committed > SMALL_HEAP &&
        lacks_pages(heap, min_size(needed, PAGES_AHEAD) + PAGES_AHEAD / 2)) {
        RELAXED_STORE(&background->short_of_pages, true);
        background_wake(heap);
    }
}
