/* Load, peak, drop and sleep: whether memory follows the live data down. A table is filled with
 * records, which are then replaced at random. All but a scattered few are dropped, and the thread
 * sleeps. Nothing is allocated after the peak.
 *
 * A record is a tree. Its stamp, modulo the table's length, is its entry. */
#include "workloads/trees.h"

#include <errno.h>

enum {
    RECORDS = 200000,
    RECORD_DEPTH = 5,
    PEAK_ROUNDS = 4, /* replacements for each entry */
    KEEP_ONE_IN = 25,
    SLEEP_MS = 15000,
    STATEMENTS = 16, /* of the live bytes, while they rise and again while they fall */
};

struct table {
    ref *root;
    size_t length, records;
};

static size_t table_bytes(size_t length, size_t records)
{
    return object_bytes(length, 0) + records * tree_bytes(RECORD_DEPTH, 0);
}

/* A new record is made before the one that it replaces dies. */
static size_t live_bytes(const struct parameters *parameters)
{
    const size_t length = scaled(parameters, RECORDS);
    return table_bytes(length, length + 1);
}

static void state_table(struct task *task, const struct table *table)
{
    state_live_bytes(task, table_bytes(table->length, table->records));
}

INLINE bool statement_is_due(const struct table *table, size_t entry)
{
    return entry % howmany(table->length, STATEMENTS) == 0 || entry + 1 == table->length;
}

/* Empties the entry, and returns the stamp of its record. */
INLINE uint64_t remove_record(mutator *m, const struct table *table, size_t entry)
{
    const ref record = load(m, *table->root, entry);
    const uint64_t stamp = load(m, tree_first_leaf(m, record), RIGHT) >> 1;
    expect(stamp % table->length == entry, "every record is in its own entry");
    tree_release(m, record);
    store(m, *table->root, entry, 0);
    return stamp;
}

static void fill(mutator *m, struct task *task, struct table *table)
{
    for (size_t entry = 0; entry < table->length; entry++) {
        const ref record = tree_stamped(m, RECORD_DEPTH, 0, entry);
        store(m, *table->root, entry, record);
        table->records++;
        if (statement_is_due(table, entry))
            state_table(task, table);
        end_step(task);
    }
}

static uint64_t replace(mutator *m, struct task *task, const struct table *table)
{
    uint64_t random = task->seed, checksum = 0;
    for (size_t step = 1; step <= PEAK_ROUNDS * table->length; step++) {
        const size_t entry = random_below(&random, table->length);
        const ref record = tree_stamped(m, RECORD_DEPTH, 0, step * table->length + entry);
        checksum = fold(checksum, remove_record(m, table, entry));
        store(m, *table->root, entry, record);
        end_step(task);
    }
    return checksum;
}

static uint64_t drop(mutator *m, struct task *task, struct table *table, uint64_t checksum)
{
    for (size_t entry = 0; entry < table->length; entry++) {
        if (entry % KEEP_ONE_IN != 0) {
            checksum = fold(checksum, remove_record(m, table, entry));
            table->records--;
        }
        if (statement_is_due(table, entry))
            state_table(task, table);
        safepoint(m);
        end_step(task);
    }
    return checksum;
}

/* The wall time ends before the sleep. What a collector does during it still counts as CPU time. */
static void stop_clock_and_sleep(mutator *m, struct task *task)
{
    const uint64_t asleep_ns = read_clock(CLOCK_MONOTONIC);
    const uint64_t awake_ns = asleep_ns + scaled(task->parameters, SLEEP_MS) * NS_PER_MS;
    const struct timespec until = {(time_t)(awake_ns / NS_PER_SECOND),
                                   (long)(awake_ns % NS_PER_SECOND)};
    before_sleep();
    begin_blocking(m);
    while (clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &until, nullptr) == EINTR)
        continue;
    stop_clock(task);
    task->finish.timed.wall_ns = asleep_ns;
    end_blocking(m);
}

static uint64_t run(mutator *m, struct task *task)
{
    PUSH_ROOTS(m, root, 1);
    struct table table = {.root = root, .length = scaled(task->parameters, RECORDS)};
    *root = allocate(m, table.length, 0);

    begin_steps(task);
    fill(m, task, &table);
    uint64_t checksum = drop(m, task, &table, replace(m, task, &table));
    stop_clock_and_sleep(m, task);

    for (size_t entry = 0; entry < table.length; entry += KEEP_ONE_IN) {
        checksum = tree_check(m, load(m, *root, entry), RECORD_DEPTH, checksum);
        remove_record(m, &table, entry);
        safepoint(m);
    }
    release(m, *root);
    pop_roots(m, 1);
    return checksum;
}

const struct workload_code ON_ALLOCATOR(phases) = {
    .workload = {.name = "phases",
                 .summary = "Load, peak and drop in timed steps, and then a sleep",
                 .live_bytes = live_bytes},
    .run = run,
};
