/* Making and freeing a heap. See heap.h. */
#include "framework/api/heap.h"

#include "framework/api/process.h"
#include "framework/api/reserve.h"
#include "framework/api/threads.h"
#include "framework/base/crowd.h"
#include "framework/base/encoding.h"
#include "framework/base/error.h"
#include "framework/base/os.h"
#include "framework/collection/background.h"
#include "framework/collection/collect.h"
#include "framework/collection/cycle.h"
#include "framework/collection/driver.h"
#include "framework/collection/stress.h"
#include "framework/runtime/access.h"
#include "framework/runtime/ambiguous_roots.h"
#include "framework/runtime/events.h"
#include "framework/runtime/mutator.h"
#include "framework/runtime/owners.h"
#include "framework/runtime/parking.h"

#include <stdlib.h>
#include <string.h>

/* Where the whole heap has one stamp, nothing is ever recorded. */
static bool init_nothing(elder_heap *)
{
    return true;
}

static void scan_nothing(elder_heap *, struct scan *)
{
}

static const struct barrier_scheme no_barrier = {
    .state_size = sizeof(struct barrier), .init = init_nothing, .scan = scan_nothing};

/* An embedder built against older headers has a shorter struct; the rest is zeros. */
static bool adopt_embedder(elder_heap *heap, const elder_embedder *embedder, elder_error *error)
{
    if (embedder != nullptr) {
        if (embedder->size < offsetof(elder_embedder, context))
            return fail(error, ELDER_ERROR_EMBEDDER,
                        "the embedder's size is %zu; set it to sizeof(elder_embedder)",
                        embedder->size);
        for (size_t i = sizeof *embedder; i < embedder->size; i++) {
            if (((const char *)embedder)[i] != 0)
                return fail(
                    error, ELDER_ERROR_EMBEDDER,
                    "the embedder's size is %zu, and it sets fields that this library lacks",
                    embedder->size);
        }
        memcpy(&heap->embedder, embedder, min_size(embedder->size, sizeof *embedder));
    }
    return encoding_check(&heap->embedder.encoding, error);
}

static void adopt_parts(elder_heap *heap, const struct parts *parts)
{
    const struct settings *const settings = &heap->settings;
    heap->parts = *parts;
    heap->parts.policy.name = nullptr; /* the config's, which may go first */
    if (parts->policy_reads_settings)
        heap->parts.policy.context = settings;
    if (settings_remember_nothing(settings))
        heap->parts.barrier = &no_barrier;
    if (!settings_compacts_concurrently(settings))
        heap->parts.concurrent_compactor = nullptr;
}

static size_t verifier_bytes(const elder_heap *heap)
{
    return heap->memory.layout.words / 8;
}

static bool init_compactor(elder_heap *heap)
{
    const struct compactor *const compactor = heap->parts.compactor;
    if (compactor->state_size != 0 &&
        (heap->compactor_state = os_allocate(1, compactor->state_size)) == nullptr)
        return false;
    return compactor->init == nullptr || compactor->init(heap);
}

static bool init_memory(elder_heap *heap)
{
    const struct concurrent_compactor *const compactor = heap->parts.concurrent_compactor;
    const enum zone array_zone =
        compactor != nullptr ? compactor->constraints.array_zone : ZONE_COMMON;
    struct space *const space = &heap->memory.space;
    if (!memory_init(&heap->memory, &heap->settings, &heap->embedder.encoding, array_zone))
        return false;
    heap->fates = space_table(space, 1, TABLE_KEPT);
    heap->stand_ins = space_table(space, sizeof *heap->stand_ins, TABLE_CHARGED);
    heap->barrier = os_allocate(1, heap->parts.barrier->state_size);
    if (heap->settings.debug.verify &&
        (heap->verified_headers = os_map(verifier_bytes(heap), 0)) == nullptr)
        return false;
    if (heap->settings.roots.conservative && !ambiguous_enable(heap))
        return false;
    return heap->fates != nullptr && heap->stand_ins != nullptr && heap->barrier != nullptr &&
           dirty_init(&heap->dirty, space) && hashes_init(&heap->hashes, heap, &heap->memory) &&
           heap->parts.barrier->init(heap) && heap->parts.concurrent_marker->init(heap) &&
           init_compactor(heap);
}

/* The driver comes after every side table, since it tells the policy the capacity. */
static bool init_collection(elder_heap *heap)
{
    return parking_init(heap) && owners_init(heap) && cycle_init(heap) &&
           background_init(heap, (struct background_work){cycle_step, collect_on_timer}) &&
           stress_init(heap) && reserve_init(heap) && driver_init(heap);
}

static void destroy(elder_heap *heap)
{
    background_destroy(heap);
    workers_destroy(&heap->workers);
    events_destroy(heap);
    stress_destroy(heap);
    owners_destroy(heap);
    if (heap->parts.concurrent_compactor != nullptr)
        heap->parts.concurrent_compactor->destroy(heap);

    heap->parts.concurrent_marker->destroy(heap);
    if (heap->barrier != nullptr && heap->parts.barrier->destroy != nullptr)
        heap->parts.barrier->destroy(heap);
    hashes_destroy(&heap->hashes);
    access_destroy(heap);
    pins_destroy(&heap->pins);
    os_unmap(heap->verified_headers, verifier_bytes(heap));
    memory_destroy(&heap->memory);

    (void)pthread_key_delete(heap->thread_key);
    free(heap->barrier);
    free(heap->copier_state);
    free(heap->compactor_state);
    free(heap->cycle);
    parking_destroy(heap);
    driver_destroy(heap);
    root_ranges_destroy(&heap->globals);
    root_ranges_destroy(&heap->ambiguous);
    root_ranges_destroy(&heap->statics);
    free(heap);
}

static bool refused(const elder_heap *heap, elder_error *error)
{
    return fail(error, ELDER_ERROR_MEMORY,
                "the system refused the memory or the addresses for a heap.max of %zu bytes",
                heap->settings.heap.max);
}

static bool init(elder_heap *heap, const elder_embedder *embedder, elder_error *error)
{
    const struct concurrent_compactor *const compactor = heap->parts.concurrent_compactor;
    stat_set(&heap->statistics, ELDER_STAT_MAX_BYTES, heap->settings.heap.max);
    stat_set(&heap->statistics, ELDER_STAT_WINDOW_BYTES, heap->settings.heap.window);
    return adopt_embedder(heap, embedder, error) && (init_memory(heap) || refused(heap, error)) &&
           (compactor == nullptr || compactor->init(heap, error)) &&
           (init_collection(heap) || refused(heap, error)) && events_init(heap, error);
}

elder_heap *heap_new(const struct settings *settings, const struct parts *parts,
                     const elder_embedder *embedder, elder_error *error)
{
    elder_heap *const heap = os_allocate(1, sizeof *heap);
    if (heap == nullptr) {
        (void)fail(error, ELDER_ERROR_MEMORY, "no memory for a heap");
        return nullptr;
    }
    if (os_refuses(OS_OTHER) || pthread_key_create(&heap->thread_key, threads_detach_exited) != 0) {
        free(heap);
        (void)fail(error, ELDER_ERROR_SYSTEM, "too many heaps: no thread-specific key is left");
        return nullptr;
    }
    heap->settings = *settings;
    adopt_parts(heap, parts);
    mutex_init(&heap->barrier_lock, RANK_TABLES);
    pins_init(&heap->pins, &heap->memory);
    mutex_init(&heap->finalizers.lock, RANK_FINALIZERS);
    threads_init(heap);
    crowd_set_processors(settings->workers.processors);
    if (init(heap, embedder, error)) {
        heap->memory.space.guard = &heap->lock.mutex;
        if (process_add(heap, destroy))
            return heap;
        (void)refused(heap, error);
    }
    destroy(heap);
    return nullptr;
}

void elder_heap_free(elder_heap *heap)
{
    if (heap == nullptr)
        return;
    elder_mutator *const own = pthread_getspecific(heap->thread_key);
    heap_lock(heap);
    const size_t others = heap->parking->attached - (own != nullptr);
    /* The host may have freed its roots already, so detaching must not let the timer collect. */
    if (others == 0)
        background_quit(heap);
    heap_unlock(heap);
    if (others != 0) {
        (void)fail(thread_error(), ELDER_ERROR_MISUSE,
                   "cannot free a heap while other threads are attached (%zu of them)", others);
        return;
    }
    if (own != nullptr)
        elder_detach(own);
    process_remove(heap);
}
