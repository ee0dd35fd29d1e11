#include "lab/measures.h"

#include "harness/report.h"

#include <elder/statistics.h>
#include <math.h>
#include <string.h>

/* What is taken from the report of `elder run`. It is more exact than what the process shows. */
static const struct reported {
    const char *section, *name;
} reported[] = {
    {nullptr, "wall_ns"},
    {nullptr, "cpu_ns"},
    {nullptr, "peak_rss_bytes"},
    {nullptr, "end_rss_bytes"},
    {nullptr, "heap_bytes"},
    {"steps", "worst_stall_ns"},
    {"steps", "stalled_ns"},
    {"steps", "mmu_1ms"},
    {"steps", "mmu_10ms"},
    {"steps", "mmu_100ms"},
    {0},
};

static const struct quotient {
    const char *name, *dividend, *divisor;
} quotients[] = {
    {"mean_pause_ns", "pause_ns", "pauses"},
    {"mean_compact_ns", "compact_ns", "compactions"},
    {"mean_trap_ns", "trap_ns", "traps"},
    {"offset_share", "offset_ns", "compact_ns"},
    {"words_per_root", "barrier_words_scanned", "barrier_roots_found"},
    {0},
};

static const char outside_pauses[] = "mutator_ns", own_time[] = "own_ns",
                  usual_pause[] = "p99_pause_ns", median_pause[] = "p50_pause_ns";

double measure_of(const struct measures *measures, const char *name)
{
    const json_t *const value = json_object_get(measures->numbers, name);
    return value ? json_number_value(value) : NAN;
}

bool measure_exists(const char *name)
{
    bool found = strcmp(name, outside_pauses) == 0 || strcmp(name, usual_pause) == 0 ||
                 strcmp(name, own_time) == 0 || strcmp(name, median_pause) == 0;
    for (const struct reported *each = reported; each->name; each++)
        found |= strcmp(name, each->name) == 0;
    for (const struct quotient *each = quotients; each->name; each++)
        found |= strcmp(name, each->name) == 0;
    for (enum elder_statistic each = 0; elder_stat_name(each); each++)
        found |= strcmp(name, elder_stat_name(each)) == 0;
    return found;
}

static void set(struct measures *measures, const char *name, double value)
{
    if (isfinite(value))
        report_add(measures->numbers, name, json_real(value));
}

static double number_at(const json_t *object, const char *key)
{
    return json_number_value(json_object_get(object, key));
}

/* Over several heaps, counts and times add up. Levels do not, and the highest is kept. */
static bool is_level(const char *name)
{
    return strncmp(name, "max_", 4) == 0 || strstr(name, "peak_") ||
           strcmp(name, "window_bytes") == 0 || strcmp(name, "trap_back_end") == 0;
}

static void add_heap(struct measures *measures, const json_t *summary)
{
    json_t *const statistics = json_object_get(summary, "statistics");
    for (void *entry = json_object_iter(statistics); entry;
         entry = json_object_iter_next(statistics, entry)) {
        const char *const name = json_object_iter_key(entry);
        const double value = number_at(statistics, name),
                     before = number_at(measures->numbers, name);
        set(measures, name, is_level(name) ? fmax(before, value) : before + value);
    }
    const json_t *const histogram = json_object_get(summary, "pause_histogram");
    for (size_t i = 0; i < json_array_size(histogram); i++) {
        const json_t *const bucket = json_array_get(histogram, i);
        const double ns =
            fmin(number_at(bucket, "below_ns"), number_at(statistics, "max_pause_ns"));
        APPEND(&measures->pauses, (struct point){ns, number_at(bucket, "pauses")});
    }
}

/* Help is summed over the threads, which give it side by side. */
static void add_heaps(struct measures *measures, const struct texts *paths,
                      const struct timeline *timeline, double threads)
{
    for (size_t i = 0; i < paths->count; i++) {
        json_t *const summary = json_load_file(paths->items[i], 0, nullptr);
        add_heap(measures, summary);
        json_decref(summary);
    }
    set(measures, "heap_bytes", measure_of(measures, "max_bytes"));
    set(measures, outside_pauses,
        measure_of(measures, "wall_ns") - measure_of(measures, "pause_ns"));
    set(measures, own_time,
        measure_of(measures, outside_pauses) - measure_of(measures, "help_ns") / threads);
    if (measures->pauses.count > 0) {
        set(measures, usual_pause, histogram_percentile(measures->pauses, 99));
        set(measures, median_pause, histogram_percentile(measures->pauses, 50));
    }
    for (const struct quotient *each = quotients; each->name; each++)
        set(measures, each->name,
            measure_of(measures, each->dividend) / measure_of(measures, each->divisor));
    if (timeline->movings > 0)
        set(measures, "mean_moving_ns", timeline->moving_ns / (double)timeline->movings);
}

struct measures measures_take(const struct ending *ending, json_t *report,
                              const struct texts *statistics, const struct timeline *timeline)
{
    struct measures measures = {.numbers = report_new()};
    set(&measures, "wall_ns", (double)ending->wall_ns);
    set(&measures, "cpu_ns", (double)ending->cpu_ns);
    set(&measures, "peak_rss_bytes", (double)ending->peak_rss_bytes);
    for (const struct reported *each = reported; each->name; each++) {
        const json_t *const section =
            each->section ? json_object_get(report, each->section) : report;
        if (json_object_get(section, each->name))
            set(&measures, each->name, number_at(section, each->name));
    }
    /* A peer's only heap is the one that told it its size. */
    if (!report || json_object_get(report, "pauses"))
        add_heaps(&measures, statistics, timeline, fmax(number_at(report, "threads"), 1));
    else if (json_object_get(report, "statistics"))
        set(&measures, "collections",
            number_at(json_object_get(report, "statistics"), "collections"));
    return measures;
}
