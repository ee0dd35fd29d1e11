/* The threads that share a pause's work. They are started when first needed, and a job that cannot
   have them all makes do with fewer. They touch the heap only inside workers_run. */
#ifndef ELDER_FRAMEWORK_RUNTIME_THREADS_WORKERS_H
#define ELDER_FRAMEWORK_RUNTIME_THREADS_WORKERS_H

#include "framework/base/lock.h"
#include "framework/base/settings.h"
#include "framework/runtime/tables/statistics.h"

/* Run by any number of threads at once; one that comes late may find nothing left. */
typedef void worker_job(elder_heap *heap);

struct workers {
    elder_heap *heap; /* for the jobs */
    const struct settings *settings;
    struct statistics *statistics;

    struct mutex lock;
    pthread_cond_t posted;
    worker_job *job; /* Null once it is too late to join */
    uint64_t jobs;   /* posted so far */
    size_t tickets;  /* drawn in this job; atomic */
    unsigned busy, count;
    uint64_t avoided; /* for os_avoid_caller */
    bool quitting;
    pthread_t threads[MAX_WORKERS];
};

/* Also in the child of a fork, to forget the threads. */
void workers_init(struct workers *workers, elder_heap *heap, const struct settings *settings,
                  struct statistics *statistics);
void workers_destroy(struct workers *workers);

/* With the world stopped. Runs the job here, and on the workers too if `bytes` of work are worth
   waking them for. Returns when all have finished. */
void workers_run(struct workers *workers, worker_job *job, size_t bytes);

/* For a job that deals its work out by number: the first of the next `count`, from 0 on. */
static inline size_t workers_draw(struct workers *workers, size_t count)
{
    return __atomic_fetch_add(&workers->tickets, count, __ATOMIC_RELAXED);
}

#endif
