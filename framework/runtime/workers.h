/* The threads that share a pause's work. They are started when first needed, and a job that
   cannot have them all makes do with fewer. */
#ifndef ELDER_FRAMEWORK_RUNTIME_WORKERS_H
#define ELDER_FRAMEWORK_RUNTIME_WORKERS_H

#include "framework/base/settings.h"

#include <pthread.h>

/* Run by any number of threads at once; one that comes late may find nothing left. */
typedef void worker_job(elder_heap *heap);

struct workers {
    pthread_mutex_t lock;
    pthread_cond_t posted;
    worker_job *job; /* NULL once it is too late to join */
    uint64_t jobs;   /* posted so far */
    unsigned busy, count;
    uint64_t avoided; /* for os_avoid_caller */
    bool quitting;
    pthread_t threads[MAX_WORKERS];
};

/* Also in the child of a fork, to forget the threads. */
void workers_init(struct workers *workers);
void workers_destroy(struct workers *workers);

/* With the world stopped. Runs the job here, and on the workers too if `bytes` of work are worth
   waking them for. Returns when all have finished. */
void workers_run(elder_heap *heap, worker_job *job, size_t bytes);

#endif
