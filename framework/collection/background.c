/* The threads that work while the program runs. See background.h. */
#include "framework/collection/background.h"

#include "framework/base/os.h"
#include "framework/collection/cycle_state.h"
#include "framework/collection/driver.h"

#include <stdlib.h>

/* Changed with the heap's lock. */
struct background {
    background_step *step;
    pthread_cond_t wanted;
    unsigned count;
    uint64_t avoided; /* for os_avoid_caller */
    bool quitting;
    bool short_of_pages;
    struct stretch faulting; /* in a background thread's hands */
    pthread_t threads[MAX_WORKERS];
};

static void release_stretch(elder_heap *heap, struct stretch stretch)
{
    for (size_t i = stretch.count; i-- > 0;)
        space_release(&heap->memory.space, stretch.first + i);
}

static void reset(struct background *background, background_step *step)
{
    *background = (struct background){.step = step};
    (void)pthread_cond_init(&background->wanted, NULL);
}

bool background_init(elder_heap *heap, background_step *step)
{
    heap->background = os_allocate(1, sizeof *heap->background);
    if (heap->background != NULL)
        reset(heap->background, step);
    return heap->background != NULL;
}

void background_forget_threads(elder_heap *heap)
{
    release_stretch(heap, heap->background->faulting);
    reset(heap->background, heap->background->step);
}

bool background_has_threads(const elder_heap *heap)
{
    return RELAXED_LOAD(&heap->background->count) != 0;
}

bool background_is_faulting(const elder_heap *heap)
{
    CHECK_LOCKED(heap);
    return heap->background->faulting.count != 0;
}

void background_destroy(elder_heap *heap)
{
    struct background *const background = heap->background;
    if (background == NULL)
        return;
    heap_lock(heap);
    RELAXED_STORE(&background->quitting, true);
    (void)pthread_cond_broadcast(&background->wanted);
    heap_unlock(heap);
    for (unsigned i = 0; i < background->count; i++)
        (void)pthread_join(background->threads[i], NULL);
    (void)pthread_cond_destroy(&background->wanted);
    free(background);
}

/* What the next young collection may need. */
static size_t young_bytes(const elder_heap *heap)
{
    size_t windows = 0;
    for (size_t i = 0; i + 1 < heap->settings.generation_count; i++)
        windows += heap->memory.generations[i].windows.count;
    return windows * heap->memory.space.window_bytes;
}

static bool lacks_pages(const elder_heap *heap, size_t wanted)
{
    const struct space *const space = &heap->memory.space;
    return space_warm_bytes(space) < wanted &&
           space->committed + space->window_bytes <=
               min_size(driver_commit_limit(heap), space->capacity);
}

static void supply_pages(elder_heap *heap)
{
    struct background *const background = heap->background;
    /* Whoever holds cycles off may be making room, and needs all that there is. */
    if (heap->cycle->holds == 0 &&
        lacks_pages(heap, heap->parts.rules.retention->wanted_warm(young_bytes(heap))))
        background->faulting =
            space_take_cold(&heap->memory.space, true, driver_commit_limit(heap));
    const struct stretch stretch = background->faulting;
    if (stretch.count == 0) {
        RELAXED_STORE(&background->short_of_pages, false);
        return;
    }
    heap_unlock(heap);
    space_populate(&heap->memory.space, stretch);
    heap_lock(heap);
    release_stretch(heap, stretch);
    background->faulting = (struct stretch){0};
}

static void drive_cycle(elder_heap *heap)
{
    struct background *const background = heap->background;
    heap_unlock(heap);
    do {
        if (!RELAXED_LOAD(&heap->safepoint.stopping))
            lock_give_way(&heap->lock);
        if (!background->step(heap, false))
            os_yield();
    } while (heap_is_cycling(heap) && !RELAXED_LOAD(&background->quitting) &&
             !RELAXED_LOAD(&background->short_of_pages));
    heap_lock(heap);
}

static void *run(void *argument)
{
    elder_heap *const heap = argument;
    struct background *const background = heap->background;
    heap_lock(heap);
    while (!background->quitting) {
        const bool supplies = background->short_of_pages && background->faulting.count == 0;
        if (supplies)
            supply_pages(heap);
        if (heap_is_cycling(heap))
            drive_cycle(heap);
        else if (!supplies)
            mutex_wait(&heap->lock.mutex, &background->wanted);
    }
    heap_unlock(heap);
    return NULL;
}

void background_wake(elder_heap *heap)
{
    CHECK_LOCKED(heap);
    struct background *const background = heap->background;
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
    CHECK_LOCKED(heap);
    struct background *const background = heap->background;
    const size_t least =
        heap->parts.rules.retention->least_warm(heap->memory.space.committed, young_bytes(heap));
    if (!background->short_of_pages && lacks_pages(heap, least)) {
        RELAXED_STORE(&background->short_of_pages, true);
        background_wake(heap);
    }
}
