/* A log of the total. The clock is read under the lock, so the log is in order of time. */
#include "harness/live.h"

#include "harness/clock.h"
#include "harness/quit.h"
#include "harness/report.h"

#include <pthread.h>

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static json_t *changes; /* Null until the first */
static size_t total_bytes;

static json_t *point(uint64_t clock_ns, size_t bytes)
{
    json_t *const record = report_new();
    report_add_count(record, "clock_ns", clock_ns);
    report_add_count(record, "live_bytes", bytes);
    return record;
}

static void insert(size_t index, json_t *record)
{
    if (!changes)
        changes = json_array();
    if (json_array_insert_new(changes, index, record) != 0)
        quit(EXIT_OUT_OF_MEMORY, "out of memory");
}

void live_change(size_t from_bytes, size_t to_bytes)
{
    pthread_mutex_lock(&lock);
    total_bytes = total_bytes - from_bytes + to_bytes;
    insert(json_array_size(changes), point(read_clock(CLOCK_MONOTONIC), total_bytes));
    pthread_mutex_unlock(&lock);
}

json_t *live_report(uint64_t from_ns, uint64_t to_ns, size_t steady_bytes)
{
    const bool steady = changes == nullptr;
    insert(0, point(from_ns, steady ? steady_bytes : 0));
    insert(json_array_size(changes), point(to_ns, steady ? steady_bytes : total_bytes));
    return changes;
}
