#include "harness/job.h"

#include "harness/live.h"
#include "harness/quit.h"
#include "harness/report.h"
#include "harness/settings.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

size_t job_live_bytes(const struct job *job)
{
    const struct workload *const workload = job->workload;
    return job->parameters.threads * workload->live_bytes(&job->parameters) +
           (workload->shared_bytes ? workload->shared_bytes(&job->parameters) : 0);
}

/* Only a heap knows what its files, settings and environment come to. */
static size_t heap_max_of(const elder_config *config)
{
    elder_error error;
    elder_heap *const heap = elder_heap_new_checked(
        config, nullptr, ELDER_LAYOUT | ELDER_HAS_ACCESS_BARRIERS, ELDER_BARRIER_ANY, &error);
    if (!heap)
        quit_with(&error);
    const size_t bytes = elder_stat(heap, ELDER_STAT_MAX_BYTES);
    elder_heap_free(heap);
    return bytes;
}

static size_t automatic_heap_max(void)
{
    elder_config *const config = new_config();
    config_assign(config, "environment=false");
    const size_t bytes = heap_max_of(config);
    elder_config_free(config);
    return bytes;
}

/* Not from getrusage, whose figure starts at that of the process that forked this one. */
static void report_peak_rss(json_t *report)
{
    static const char label[] = "VmHWM:";
    FILE *const status = fopen("/proc/self/status", "re");
    if (!status)
        return;
    char line[256];
    while (fgets(line, sizeof line, status))
        if (strncmp(line, label, strlen(label)) == 0)
            report_add_count(report, "peak_rss_bytes",
                             strtoull(line + strlen(label), nullptr, 10) << 10);
    fclose(status);
}

/* The first period began before the first step, so it is left out. */
static json_t *utilisation_over_time(const struct step_summary *steps)
{
    json_t *const points = json_array();
    for (size_t i = 1; i < step_periods(steps); i++) {
        json_t *const point = report_new();
        report_add_count(point, "clock_ns", (steps->first_period + i + 1) * PERIOD_NS);
        report_add(point, "share",
                   json_real(1 - (double)steps->stalled_ns_by_period[i] / PERIOD_NS));
        if (json_array_append_new(points, point) != 0)
            quit(EXIT_OUT_OF_MEMORY, "out of memory");
    }
    return points;
}

static void report_steps(json_t *report, const struct step_summary *steps)
{
    static const double percents[] = {50, 99, 99.9, 99.99, 99.999};
    json_t *const section = report_add_section(report, "steps");
    report_add_count(section, "count", step_count(steps));
    for (size_t i = 0; i < sizeof percents / sizeof *percents; i++)
        report_add_percentile(section, percents[i], step_percentile(steps, percents[i]));
    report_add_count(section, "worst_stall_ns", steps->worst_ns);
    report_add_count(section, "stalls", steps->stalls);
    report_add_count(section, "stalled_ns", steps->stalled_ns);
    for (size_t span = 0; span < SPAN_COUNT; span++) {
        char key[32];
        snprintf(key, sizeof key, "mmu_%" PRIu64 "ms", utilisation_spans_ns[span] / NS_PER_MS);
        report_add(section, key, json_real(minimum_utilisation(steps, span)));
    }
    report_add(section, "utilisation", utilisation_over_time(steps));
}

static json_t *report_job(const struct job *job, size_t heap_bytes)
{
    json_t *const report = report_new();
    report_add(report, "workload", json_string(job->workload->name));
    report_add(report, "allocator", json_string(job->allocator->name));
    report_add(report, "scale", json_real(job->parameters.scale));
    report_add_count(report, "threads", job->parameters.threads);
    if (job->workload->swaps)
        report_add_count(report, "swaps", job->parameters.swaps);
    report_add_count(report, "peak_live_bytes", job_live_bytes(job));
    report_add_count(report, "heap_bytes", heap_bytes);
    return report;
}

json_t *job_run(const struct job *job)
{
    const size_t heap_bytes = job->allocator->on_elder ? 0 : heap_max_of(job->config);
    const bool sized = heap_bytes != 0 && heap_bytes != automatic_heap_max();
    struct outcome outcome = {};
    const struct moment started = moment_now();
    job->allocator->open(job, sized ? heap_bytes : 0);
    job->allocator->run(job, &outcome);

    json_t *const report = report_job(job, heap_bytes);
    /* As text, because JSON readers round numbers of 64 bits. */
    report_add(report, "checksum", json_sprintf("%" PRIu64, outcome.checksum));
    report_add_count(report, "wall_ns", outcome.finish.timed.wall_ns - started.wall_ns);
    report_add_count(report, "cpu_ns", outcome.finish.timed.cpu_ns - started.cpu_ns);
    report_peak_rss(report);
    if (outcome.finish.resident_bytes > 0)
        report_add_count(report, "end_rss_bytes", outcome.finish.resident_bytes);
    report_add(report, "live",
               live_report(started.wall_ns, outcome.finish.clock_ns, job_live_bytes(job)));
    if (step_count(&outcome.steps) > 0)
        report_steps(report, &outcome.steps);
    if (job->allocator->close)
        job->allocator->close(report);
    return report;
}
