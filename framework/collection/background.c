/* The threads that work while the program runs. See background.h. */
#include "framework/collection/background.h"

#include "framework/base/crowd.h"
#include "framework/base/os.h"
#include "framework/collection/cycle_state.h"
#include "framework/collection/driver.h"
#include "framework/runtime/mutator.h"
#include "framework/runtime/parking.h"

#include <stdlib.h>

enum {
    ASIDE_NS = 2000000
};

/* Changed with the heap's lock. */
struct background {
    struct background_work work;
    pthread_cond_t wanted;
    unsigned count;
    uint64_t avoided; /* for os_avoid_caller */
    bool quitting;
    bool consulting; /* one is in the timer's consultation, where it may wait for a cycle */
    bool short_of_pages;
    bool has_surplus;
    /* Atomic hints. */
    bool is_helped; /* a mutator has come to be paced since they last looked */
    bool is_crowded_out;
    uint64_t watched_ns;     /* the deadline that they know of; or 0 */
    struct stretch faulting; /* in a background thread's hands */
    pthread_t threads[MAX_WORKERS];
};

static void release_stretch(elder_heap *heap, struct stretch stretch)
{
    heap->faulting = 0;
    for (size_t i = stretch.count; i-- > 0;)
        space_release(&heap->memory.space, stretch.first + i);
}

static void reset(struct background *background, struct background_work work)
{
    *background = (struct background){.work = work};
    condition_init(&background->wanted);
}

bool background_init(elder_heap *heap, struct background_work work)
{
    heap->background = os_allocate(1, sizeof *heap->background);
    if (heap->background != nullptr)
        reset(heap->background, work);
    return heap->background != nullptr;
}

void background_forget_threads(elder_heap *heap)
{
    release_stretch(heap, heap->background->faulting);
    reset(heap->background, heap->background->work);
}

bool background_has_threads(const elder_heap *heap)
{
    return RELAXED_LOAD(&heap->background->count) != 0;
}

bool background_is_available(const elder_heap *heap)
{
    const struct background *const background = heap->background;
    return background_has_threads(heap) && !RELAXED_LOAD(&background->consulting) &&
           !RELAXED_LOAD(&background->quitting) && !RELAXED_LOAD(&background->is_crowded_out);
}

void background_note_help(const elder_heap *heap)
{
    if (!RELAXED_LOAD(&heap->background->is_helped))
        RELAXED_STORE(&heap->background->is_helped, true);
}

void background_quit(elder_heap *heap)
{
    CHECK_LOCKED(heap);
    RELAXED_STORE(&heap->background->quitting, true);
    (void)pthread_cond_broadcast(&heap->background->wanted);
}

bool background_is_faulting(const elder_heap *heap)
{
    CHECK_LOCKED(heap);
    return heap->background->faulting.count != 0;
}

void background_destroy(elder_heap *heap)
{
    struct background *const background = heap->background;
    if (background == nullptr)
        return;
    heap_lock(heap);
    background_quit(heap);
    heap_unlock(heap);
    for (unsigned i = 0; i < background->count; i++)
        (void)pthread_join(background->threads[i], nullptr);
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
    heap->faulting = stretch.count * heap->memory.space.window_bytes;
    heap_unlock(heap);
    space_populate(&heap->memory.space, stretch);
    heap_lock(heap);
    release_stretch(heap, stretch);
    background->faulting = (struct stretch){};
}

/* Sleeps for a while, if the mutators are to take the steps. They then count as the whole crowd. */
static bool stand_aside(const elder_heap *heap)
{
    struct background *const background = heap->background;
    const bool stands =
        is_crowded() && __atomic_exchange_n(&background->is_helped, false, __ATOMIC_RELAXED);
    RELAXED_STORE(&background->is_crowded_out, stands);
    if (stands) {
        crowd_leave();
        os_sleep(ASIDE_NS);
        crowd_join();
    }
    return stands;
}

static void drive_cycle(elder_heap *heap)
{
    struct background *const background = heap->background;
    crowd_join();
    heap_unlock(heap);
    do {
        if (!RELAXED_LOAD(&heap->safepoint.stopping))
            lock_give_way(&heap->lock);
        if (!stand_aside(heap) && !background->work.step(heap, false))
            give_way();
    } while (heap_is_cycling(heap) && !RELAXED_LOAD(&background->quitting) &&
             !RELAXED_LOAD(&background->short_of_pages));
    heap_lock(heap);
    crowd_leave();
}

static bool has_surplus(const elder_heap *heap)
{
    return heap->memory.space.committed > driver_commit_limit(heap);
}

/* A little at a time, so that no thread waits long for the lock. */
static void give_back_pages(elder_heap *heap)
{
    space_trim(&heap->memory.space, driver_commit_limit(heap), 1);
    heap_unlock(heap);
    lock_give_way(&heap->lock);
    heap_lock(heap);
}

/* A thread that is running may be asleep with no blocking region, and a stop would then hold up all
   the others. So while any runs, the consultation is left to the next allocation. */
static bool may_consult(const elder_heap *heap)
{
    return driver_is_timer_due(heap) && !heap->background->consulting &&
           heap->safepoint.running == 0;
}

static void consult(elder_heap *heap)
{
    RELAXED_STORE(&heap->background->consulting, true);
    heap->background->work.on_timer(heap);
    RELAXED_STORE(&heap->background->consulting, false);
}

static void expire(elder_heap *heap)
{
    if (!driver_expire(heap))
        return;
    mutators_take_slow_path(heap);
    parking_summon(heap, SUMMONS_TIMER);
}

/* Does one thing. False if there is nothing to do before the deadline. */
static bool take_turn(elder_heap *heap)
{
    struct background *const background = heap->background;
    const bool supplies = background->short_of_pages && background->faulting.count == 0;
    if (supplies)
        supply_pages(heap);
    background->has_surplus = has_surplus(heap);
    background->watched_ns = driver_deadline(heap);
    if (heap_is_cycling(heap))
        drive_cycle(heap);
    else if (may_consult(heap))
        consult(heap);
    else if (background->watched_ns != 0 && background->watched_ns <= os_now())
        expire(heap);
    else if (background->has_surplus)
        give_back_pages(heap);
    else
        return supplies;
    return true;
}

static void *run(void *argument)
{
    elder_heap *const heap = argument;
    struct background *const background = heap->background;
    heap_lock(heap);
    while (!background->quitting) {
        if (take_turn(heap))
            continue;
        heap_publish_sizes(heap);
        mutex_wait_until(&heap->lock.mutex, &background->wanted, background->watched_ns);
    }
    heap_unlock(heap);
    return nullptr;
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

void background_attend(elder_heap *heap)
{
    CHECK_LOCKED(heap);
    struct background *const background = heap->background;
    const struct retention *const retention = heap->parts.rules.retention;
    const uint64_t deadline = driver_deadline(heap);
    bool wakes =
        deadline != 0 && (background->watched_ns == 0 || deadline < background->watched_ns);
    if (wakes)
        background->watched_ns = deadline;
    const bool is_large = retention->is_large(heap->memory.space.committed);
    if (is_large && !background->short_of_pages &&
        lacks_pages(heap, retention->least_warm(young_bytes(heap)))) {
        RELAXED_STORE(&background->short_of_pages, true);
        wakes = true;
    }
    if ((is_large || background->count != 0) && !background->has_surplus && has_surplus(heap))
        wakes = background->has_surplus = true;
    if (wakes)
        background_wake(heap);
}

void background_note_leaving(elder_heap *heap)
{
    if (may_consult(heap))
        background_wake(heap);
}
