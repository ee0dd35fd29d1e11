#include "allocators/interface.h"
#include "harness/report.h"

static elder_heap *heap;

void ON_ALLOCATOR(refused)(void)
{
    quit(EXIT_OUT_OF_MEMORY, "out of memory: %s", elder_last_error()->message);
}

mutator *attach_thread(void)
{
    mutator *const m = elder_attach(heap);
    if (!m)
        ON_ALLOCATOR(refused)();
    return m;
}

static void open_heap(const elder_config *config, size_t heap_bytes)
{
    (void)heap_bytes;
    elder_error error;
    heap = elder_heap_new(config, NULL, &error);
    if (!heap)
        quit_with(&error);
}

static void close_heap(json_t *report)
{
    static const double percents[] = {50, 90, 99, 99.9};
    json_t *const pauses = report_add_section(report, "pauses");
    for (size_t i = 0; i < sizeof percents / sizeof *percents; i++)
        report_add_percentile(pauses, percents[i], elder_pause_percentile(heap, percents[i]));

    json_t *const statistics = report_add_section(report, "statistics");
    for (enum elder_statistic statistic = 0; elder_stat_name(statistic); statistic++)
        report_add_count(statistics, elder_stat_name(statistic), elder_stat(heap, statistic));
    elder_heap_free(heap);
}

const struct allocator ON_ALLOCATOR(allocator) = {
    .name = "elder",
    .workloads = ON_ALLOCATOR(workloads),
    .open = open_heap,
    .run = ON_ALLOCATOR(run_threads),
    .close = close_heap,
};
