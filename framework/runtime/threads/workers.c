/* The threads that share a pause's work. See workers.h. */
#include "framework/runtime/threads/workers.h"

#include "framework/base/crowd.h"
#include "framework/base/os.h"

enum {
    BYTES_WORTH_SHARING = 1 << 20
};

void workers_init(struct workers *workers, elder_heap *heap, const struct settings *settings,
                  struct statistics *statistics)
{
    *workers = (struct workers){.heap = heap, .settings = settings, .statistics = statistics};
    mutex_init(&workers->lock, RANK_TABLES);
    (void)pthread_cond_init(&workers->posted, nullptr);
}

void workers_destroy(struct workers *workers)
{
    mutex_lock(&workers->lock);
    workers->quitting = true;
    (void)pthread_cond_broadcast(&workers->posted);
    mutex_unlock(&workers->lock);
    for (unsigned i = 0; i < workers->count; i++)
        (void)pthread_join(workers->threads[i], nullptr);
    (void)pthread_cond_destroy(&workers->posted);
}

static void *work(void *argument)
{
    struct workers *const workers = argument;
    mutex_lock(&workers->lock);
    for (uint64_t done = 0; !workers->quitting;) {
        worker_job *const job = workers->job;
        if (job == nullptr || done == workers->jobs) {
            mutex_wait(&workers->lock, &workers->posted);
            continue;
        }
        done = workers->jobs;
        (void)__atomic_fetch_add(&workers->busy, 1, __ATOMIC_RELAXED);
        mutex_unlock(&workers->lock);
        job(workers->heap);
        (void)__atomic_fetch_sub(&workers->busy, 1, __ATOMIC_RELEASE);
        mutex_lock(&workers->lock);
    }
    mutex_unlock(&workers->lock);
    return nullptr;
}

static void post(struct workers *workers, worker_job *job)
{
    mutex_lock(&workers->lock);
    workers->job = job;
    workers->jobs++;
    mutex_unlock(&workers->lock);
}

void workers_run(struct workers *workers, worker_job *job, size_t bytes)
{
    workers->tickets = 0;
    const unsigned wanted = workers->settings->workers.parallel - 1;
    /* Debugging heaps are small, and should meet the races all the same. */
    if (wanted == 0 || (bytes < BYTES_WORTH_SHARING && !workers->settings->debug.verify)) {
        job(workers->heap);
        return;
    }
    while (workers->count < wanted &&
           os_start_thread(&workers->threads[workers->count], work, workers)) {
        workers->count++;
        stat_add(workers->statistics, ELDER_STAT_WORKERS, 1);
    }
    os_avoid_caller(workers->threads, workers->count, &workers->avoided);
    post(workers, job);
    (void)pthread_cond_broadcast(&workers->posted);
    job(workers->heap);
    post(workers, nullptr);
    for (unsigned turns = 0; __atomic_load_n(&workers->busy, __ATOMIC_ACQUIRE) != 0;)
        back_off(&turns);
}
