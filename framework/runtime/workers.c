#include "framework/runtime/workers.h"

#include "framework/base/os.h"
#include "framework/runtime/heap.h"

enum {
    BYTES_WORTH_SHARING = 1 << 20
};

void workers_init(struct workers *workers)
{
    *workers = (struct workers){0};
    os_init_mutex(&workers->lock);
    (void)pthread_cond_init(&workers->posted, NULL);
}

void workers_destroy(struct workers *workers)
{
    (void)pthread_mutex_lock(&workers->lock);
    workers->quitting = true;
    (void)pthread_cond_broadcast(&workers->posted);
    (void)pthread_mutex_unlock(&workers->lock);
    for (unsigned i = 0; i < workers->count; i++)
        (void)pthread_join(workers->threads[i], NULL);
    (void)pthread_cond_destroy(&workers->posted);
    (void)pthread_mutex_destroy(&workers->lock);
}

static void *work(void *argument)
{
    elder_heap *const heap = argument;
    struct workers *const workers = &heap->workers;
    (void)pthread_mutex_lock(&workers->lock);
    for (uint64_t done = 0; !workers->quitting;) {
        worker_job *const job = workers->job;
        if (job == NULL || done == workers->jobs) {
            (void)pthread_cond_wait(&workers->posted, &workers->lock);
            continue;
        }
        done = workers->jobs;
        (void)__atomic_fetch_add(&workers->busy, 1, __ATOMIC_RELAXED);
        (void)pthread_mutex_unlock(&workers->lock);
        job(heap);
        (void)__atomic_fetch_sub(&workers->busy, 1, __ATOMIC_RELEASE);
        (void)pthread_mutex_lock(&workers->lock);
    }
    (void)pthread_mutex_unlock(&workers->lock);
    return NULL;
}

static void post(struct workers *workers, worker_job *job)
{
    (void)pthread_mutex_lock(&workers->lock);
    workers->job = job;
    workers->jobs++;
    (void)pthread_mutex_unlock(&workers->lock);
}

void workers_run(elder_heap *heap, worker_job *job, size_t bytes)
{
    struct workers *const workers = &heap->workers;
    const unsigned wanted = heap->settings.workers.parallel - 1;
    /* Debugging heaps are small, and should meet the races all the same. */
    if (wanted == 0 || (bytes < BYTES_WORTH_SHARING && !heap->settings.debug.verify)) {
        job(heap);
        return;
    }
    while (workers->count < wanted &&
           os_start_thread(&workers->threads[workers->count], work, heap)) {
        workers->count++;
        stat_add(&heap->statistics, ELDER_STAT_WORKERS, 1);
    }
    os_avoid_caller(workers->threads, workers->count, &workers->avoided);
    post(workers, job);
    (void)pthread_cond_broadcast(&workers->posted);
    job(heap);
    post(workers, NULL);
    for (unsigned turns = 0; __atomic_load_n(&workers->busy, __ATOMIC_ACQUIRE) != 0;)
        os_back_off(&turns);
}
