/* window and cache: a table of messages, each a small tree stamped with the step that made it.
   Every step replaces one message, the oldest or a random one, and is timed. */
#include "workloads/trees.h"

enum {
    MESSAGES = 700000,
    MESSAGE_DEPTH = 4,
    ROUNDS = 10, /* the first fills the table */
};

enum victim {
    OLDEST,
    RANDOM,
};

/* Which entry each step replaces. The last check replays it, so nothing is stored for that. */
struct schedule {
    enum victim victim;
    size_t length, next;
    uint64_t random;
};

INLINE size_t entry_of_step(struct schedule *schedule, size_t step)
{
    if (schedule->victim == RANDOM && step >= schedule->length)
        return random_below(&schedule->random, schedule->length);
    if (schedule->next == schedule->length)
        schedule->next = 0;
    return schedule->next++;
}

static size_t live_bytes(const struct parameters *parameters)
{
    const size_t length = scaled(parameters, MESSAGES);
    return length * tree_bytes(MESSAGE_DEPTH, 0) + object_bytes(length, 0);
}

INLINE ref stamp_of(mutator *m, ref message)
{
    return load(m, tree_first_leaf(m, message), RIGHT);
}

/* Checks each message and leaves only its stamp, which must be the last step that the schedule
   sends to that entry. */
static uint64_t check(mutator *m, const ref *table, struct schedule schedule)
{
    uint64_t checksum = 0;
    for (size_t entry = 0; entry < schedule.length; entry++) {
        const ref message = load(m, *table, entry);
        expect(message != 0, "the table is full");
        checksum = tree_check(m, message, MESSAGE_DEPTH, checksum);
        const ref stamp = stamp_of(m, message);
        tree_release(m, message);
        store(m, *table, entry, stamp);
        safepoint(m);
    }
    size_t matches = 0;
    for (size_t step = 0; step < ROUNDS * schedule.length; step++) {
        const ref stamp = load(m, *table, entry_of_step(&schedule, step));
        expect(stamp >= immediate(step), "no entry holds a message that was replaced");
        matches += stamp == immediate(step);
        safepoint(m);
    }
    expect(matches == schedule.length, "every message is in its own entry");
    return checksum;
}

static uint64_t replace_messages(mutator *m, struct task *task, enum victim victim)
{
    const struct schedule start = {victim, scaled(task->parameters, MESSAGES), 0, task->seed};
    struct schedule schedule = start;
    PUSH_ROOTS(m, table, 1);
    *table = allocate(m, start.length, 0);

    begin_steps(task);
    for (size_t step = 0; step < ROUNDS * start.length; step++) {
        const size_t entry = entry_of_step(&schedule, step);
        const ref message = tree_stamped(m, MESSAGE_DEPTH, 0, step);
        if (FREES && step >= start.length)
            tree_release(m, load(m, *table, entry));
        store(m, *table, entry, message);
        end_step(task);
    }
    stop_clock(task);

    const uint64_t checksum = check(m, table, start);
    release(m, *table);
    pop_roots(m, 1);
    return checksum;
}

static uint64_t run_window(mutator *m, struct task *task)
{
    return replace_messages(m, task, OLDEST);
}

static uint64_t run_cache(mutator *m, struct task *task)
{
    return replace_messages(m, task, RANDOM);
}

const struct workload_code ON_ALLOCATOR(window) = {
    .workload = {.name = "window",
                 .summary = "A large table of messages, the oldest replaced at each timed step",
                 .live_bytes = live_bytes},
    .run = run_window,
};

const struct workload_code ON_ALLOCATOR(cache) = {
    .workload = {.name = "cache",
                 .summary = "The same table, a random message replaced at each timed step",
                 .live_bytes = live_bytes},
    .run = run_cache,
};
