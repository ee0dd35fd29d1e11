/* The process's list of heaps, which lets a fork find each one whole. See process.h. */
#include "framework/api/process.h"

#include "framework/api/threads.h"
#include "framework/base/crowd.h"
#include "framework/base/os.h"
#include "framework/collection/assist.h"
#include "framework/collection/background.h"
#include "framework/collection/cycle.h"
#include "framework/collection/pause.h"
#include "framework/runtime/events.h"
#include "framework/runtime/owners.h"
#include "framework/runtime/parking.h"
#include "framework/runtime/reclaim.h"
#include "framework/traps/faults.h"

static pthread_mutex_t fork_lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_mutex_t list_lock = PTHREAD_MUTEX_INITIALIZER;
static elder_heap *heaps;
static bool has_handlers;
static heap_destructor *destroy_heap;
static thread_local bool holds_fork_lock;

static elder_mutator *own_mutator(const elder_heap *heap)
{
    return pthread_getspecific(heap->thread_key);
}

/* Takes the list's lock, and returns the first heap that passes the test. */
static elder_heap *lock_and_find(bool (*test)(const elder_heap *heap))
{
    (void)pthread_mutex_lock(&list_lock);
    elder_heap *heap = heaps;
    while (heap != nullptr && !test(heap))
        heap = heap->next;
    return heap;
}

static elder_heap *find(bool (*test)(const elder_heap *heap))
{
    elder_heap *const heap = lock_and_find(test);
    (void)pthread_mutex_unlock(&list_lock);
    return heap;
}

static bool runs_here(const elder_heap *heap)
{
    return own_mutator(heap) != nullptr && !own_mutator(heap)->blocking;
}

static bool ran_here(const elder_heap *heap)
{
    return own_mutator(heap) != nullptr && own_mutator(heap)->forking;
}

static bool is_not_stopped(const elder_heap *heap)
{
    return !heap->forking;
}

static bool is_doomed(const elder_heap *heap)
{
    return heap->freed_while_forking;
}

/* Returns with the list's lock, and every heap on it stopped. It may be called again before the
 * fork, and then stops the heaps that are new. */
static void stop_heaps(void)
{
    for (elder_heap *heap; (heap = find(runs_here)) != nullptr;) {
        own_mutator(heap)->forking = true;
        elder_blocking_begin(own_mutator(heap));
    }
    if (!holds_fork_lock)
        (void)pthread_mutex_lock(&fork_lock);
    holds_fork_lock = true;
    /* Hosts often block every signal around a fork, and finishing a cycle may trap. */
    const sigset_t mask = faults_unblock();
    for (elder_heap *heap; (heap = lock_and_find(is_not_stopped)) != nullptr;) {
        heap->forking = true;
        (void)pthread_mutex_unlock(&list_lock);
        heap_lock(heap);
        safepoint_enter(&heap->safepoint);
        cycle_hold(heap);
        assist_to_the_end(heap);
        pause_begin(heap);
        heap_unlock(heap);
    }
    (void)pthread_sigmask(SIG_SETMASK, &mask, nullptr);
}

static void before_fork(void)
{
    stop_heaps();
    for (elder_heap *heap = heaps; heap != nullptr; heap = heap->next)
        heap_lock(heap);
}

static void after_fork(void)
{
    for (elder_heap *heap = heaps; heap != nullptr; heap = heap->next) {
        pause_end(heap);
        cycle_release(heap);
        safepoint_leave(&heap->safepoint);
        heap_unlock(heap);
        heap->forking = false;
    }
    (void)pthread_mutex_unlock(&list_lock);
    for (elder_heap *heap; (heap = find(is_doomed)) != nullptr;)
        process_remove(heap);
    holds_fork_lock = false;
    (void)pthread_mutex_unlock(&fork_lock);
    for (elder_heap *heap; (heap = find(ran_here)) != nullptr;) {
        own_mutator(heap)->forking = false;
        elder_blocking_end(own_mutator(heap));
    }
}

/* The other threads are gone, with their roots and whatever they held. */
static void forget_other_threads(elder_heap *heap)
{
    const elder_mutator *const own = own_mutator(heap);
    for (elder_mutator *mutator; heap->parking->attached > (own != nullptr);
         mutator_free(mutator)) {
        mutator = parking_next(heap, nullptr, WITHOUT_ROOTS);
        mutator = mutator != own ? mutator : parking_next(heap, own, WITHOUT_ROOTS);
        owners_close_all(mutator);
        parking_detach(mutator);
    }
    FOR_EACH_LARGE (object, &heap->memory.large.hidden) {
        large_reveal(&heap->memory.large, object, 0);
        reclaim_large(heap, object);
    }
    heap_unlock(heap);
    /* Only running threads take the locks but this and the heap's, so none of those was held. */
    mutex_init(&heap->pins.lock, RANK_TABLES);
    threads_init(heap);
    heap_lock(heap);
    background_forget_threads(heap);
    cycle_forget_threads(heap);
    heap->is_new_child = true;
    safepoint_enter(&heap->safepoint);
    safepoint_stop(&heap->safepoint);
    events_forked(heap);
}

static void after_fork_in_child(void)
{
    for (elder_heap *heap = heaps; heap != nullptr; heap = heap->next)
        forget_other_threads(heap);
    crowd_forget();
    after_fork();
}

/* It keeps no lock but `fork_lock`, so the host's handlers may wait for a thread that calls Elder.
 * With no handlers there has been no heap, and nothing would end the stop. */
void elder_prepare_fork(void)
{
    (void)pthread_mutex_lock(&list_lock);
    const bool is_needed = has_handlers;
    (void)pthread_mutex_unlock(&list_lock);
    if (!is_needed)
        return;
    stop_heaps();
    (void)pthread_mutex_unlock(&list_lock);
}

void elder_cancel_fork(void)
{
    if (!holds_fork_lock)
        return;
    before_fork();
    after_fork();
}

bool process_add(elder_heap *heap, heap_destructor *destroy)
{
    (void)pthread_mutex_lock(&list_lock);
    destroy_heap = destroy;
    has_handlers =
        has_handlers || (!os_refuses(OS_OTHER) &&
                         pthread_atfork(before_fork, after_fork, after_fork_in_child) == 0);
    const bool added = has_handlers;
    if (added) {
        heap->next = heaps;
        heaps = heap;
    }
    (void)pthread_mutex_unlock(&list_lock);
    return added;
}

void process_remove(elder_heap *heap)
{
    (void)pthread_mutex_lock(&list_lock);
    heap_destructor *const destroy = destroy_heap;
    const bool removed = !heap->forking;
    heap->freed_while_forking = !removed;
    for (elder_heap **link = &heaps; removed && *link != nullptr; link = &(*link)->next) {
        if (*link == heap) {
            *link = heap->next;
            break;
        }
    }
    (void)pthread_mutex_unlock(&list_lock);
    if (removed)
        destroy(heap);
}

elder_heap *process_heap_of(const elder_value *word)
{
    (void)pthread_mutex_lock(&list_lock);
    elder_heap *heap = heaps;
    while (heap != nullptr && !layout_contains(&heap->memory.layout, word))
        heap = heap->next;
    (void)pthread_mutex_unlock(&list_lock);
    return heap;
}
