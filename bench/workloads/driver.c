/* The list of workloads, and the threads that run one. */
#include "harness/placement.h"
#include "workloads/workload.h"

#include <pthread.h>
#include <sched.h>
#include <stdlib.h>
#include <string.h>

#define FOR_EACH_WORKLOAD(X)                                                                       \
    X(gcbench)                                                                                     \
    X(binary_trees)                                                                                \
    X(splay)                                                                                       \
    X(gcold)                                                                                       \
    X(window) X(cache) X(warehouse) X(graph) X(buffers) X(server) X(phases) X(actors) X(fragments)

#define DECLARE(name) extern const struct workload_code ON_ALLOCATOR(name);
#define LIST(name) &ON_ALLOCATOR(name).workload,

FOR_EACH_WORKLOAD(DECLARE)
const struct workload *const ON_ALLOCATOR(workloads)[] = {FOR_EACH_WORKLOAD(LIST) nullptr};

struct runner {
    pthread_t thread;
    unsigned number;
    int first_processor; /* that of runner 0 */
    const struct workload_code *code;
    uint64_t checksum;
    struct task task;
};

static void *run_attached(void *argument)
{
    struct runner *const runner = argument;
    step_aside(runner->first_processor, runner->number);
    mutator *const m = attach_thread();
    runner->checksum = runner->code->run(m, &runner->task);
    detach_thread(m);
    return nullptr;
}

/* The first runs on the calling thread, so a job of one thread starts none. */
static void run_all(mutator *m, struct runner *runners, unsigned count)
{
    for (unsigned i = 1; i < count; i++) {
        runners[i].number = i;
        runners[i].first_processor = sched_getcpu();
        const int error = pthread_create(&runners[i].thread, nullptr, run_attached, &runners[i]);
        if (error)
            quit(EXIT_ERROR, "cannot start a thread: %s", strerror(error));
    }
    runners->checksum = runners->code->run(m, &runners->task);
    begin_blocking(m);
    for (unsigned i = 1; i < count; i++)
        pthread_join(runners[i].thread, nullptr);
    end_blocking(m);
}

void ON_ALLOCATOR(run_threads)(const struct job *job, struct outcome *outcome)
{
    const struct workload_code *const code = (const struct workload_code *)job->workload;
    const struct parameters *const parameters = &job->parameters;
    mutator *const m = attach_thread();
    PUSH_ROOTS(m, shared, 1);
    if (code->share)
        *shared = code->share(m, parameters);

    struct runner *const runners = allocate_zeroed(parameters->threads, sizeof *runners);
    for (unsigned i = 0; i < parameters->threads; i++) {
        runners[i].code = code;
        runners[i].task.parameters = parameters;
        runners[i].task.shared = shared;
        runners[i].task.seed = i + 1;
    }
    run_all(m, runners, parameters->threads);
    for (unsigned i = 0; i < parameters->threads; i++) {
        const struct task *const task = &runners[i].task;
        outcome->checksum += runners[i].checksum;
        step_summary_add(&outcome->steps, &task->steps.summary);
        if (task->finish.timed.wall_ns > outcome->finish.timed.wall_ns)
            outcome->finish = task->finish;
    }
    free(runners);

    if (code->audit)
        code->audit(m, parameters, *shared, outcome->checksum);
    pop_roots(m, 1);
    detach_thread(m);
}
