#include "lab/table.h"

#include "harness/report.h"
#include "lab/process.h"

#include <math.h>
#include <string.h>
#include <sys/param.h>

struct column {
    const char *heading, *measure;
    bool is_count; /* it is left out if every variant has none */
};

static const struct column result_columns[] = {
    {"time", "wall_ns", false},
    {"CPU", "cpu_ns", false},
    {"paused", "pause_ns", false},
    {"max pause", "max_pause_ns", false},
    {"worst stall", "worst_stall_ns", false},
    {"peak RSS", "peak_rss_bytes", false},
    {"heap limit", "heap_bytes", false},
    {"compactions", "compactions", true},
    {0},
};

static const struct column barrier_columns[] = {
    {"finding roots", "barrier_scan_ns", false},
    {"words/root", "words_per_root", false},
    {"memory", "barrier_peak_bytes", false},
    {0},
};

static const char absent[] = "-";

/* To three figures, or to the nearest whole number. */
static const char *figures(double value)
{
    const int decimals = value == 0 ? 0 : (value < 99.95) + (value < 9.995) + (value < 0.9995);
    return text("%.*f", decimals, value);
}

const char *amount_text(const char *measure, double amount)
{
    if (isnan(amount))
        return absent;
    const struct scale scale = scale_for(measure, amount);
    return text("%s%s%s", figures(amount / scale.size), *scale.unit ? " " : "", scale.unit);
}

static const char *estimate_text(const char *measure, struct estimate estimate)
{
    if (isnan(estimate.median))
        return absent;
    if (estimate.confidence == 0)
        return amount_text(measure, estimate.median);
    const double size = scale_for(measure, estimate.median).size;
    return text("%s [%s, %s]", amount_text(measure, estimate.median), figures(estimate.low / size),
                figures(estimate.high / size));
}

const char *ratio_text(const char *measure, struct ratio ratio)
{
    if (isnan(ratio.value))
        return absent;
    if (ratio.verdict == VERDICT_UNDECIDED)
        return text("%.2fx, too few runs", ratio.value);
    const char *word = verdict_name(ratio.verdict);
    if (strcmp(measure, "wall_ns") == 0 && ratio.verdict != VERDICT_TIE)
        word = ratio.verdict == VERDICT_LOWER ? "faster" : "slower";
    return text("%.2fx [%.2f, %.2f] %-6s", ratio.value, ratio.low, ratio.high, word);
}

const char *measure_label(const char *measure)
{
    for (const struct column *column = result_columns; column->heading; column++)
        if (strcmp(column->measure, measure) == 0)
            return column->heading;
    return measure;
}

const char *with_heap(const char *title, const struct group *group)
{
    return group->heap ? text("%s, heap %s", title, printable(group->heap)) : title;
}

const char *group_title(const struct group *group)
{
    return with_heap(group->program->name, group);
}

/* Adds the columns for which some variant has a value. */
static void add_columns(struct table *table, const struct experiment *experiment,
                        const struct group *group, enum pass pass, const struct column *columns)
{
    for (const struct column *column = columns; column->heading; column++) {
        bool wanted = false;
        for (size_t i = 0; i < experiment->variants.count; i++) {
            const struct series *const series = &group->cells[i].passes[pass];
            wanted |= column->is_count ? series_estimate(series, column->measure).median > 0
                                       : series_sample(series, column->measure).count > 0;
        }
        if (!wanted || (pass == PASS_TIMED && strcmp(column->measure, experiment->measure) == 0))
            continue;
        APPEND(&table->headings, column->heading);
        for (size_t i = 0, row = 0; i < experiment->variants.count; i++) {
            const struct series *const series = &group->cells[i].passes[pass];
            const bool ignored = series->variant.allocator &&
                                 series->variant.allocator->unbounded &&
                                 strcmp(column->measure, "heap_bytes") == 0;
            const double median = ignored ? NAN : series_estimate(series, column->measure).median;
            if (series->planned > 0 && series->status == STATUS_OK)
                APPEND(&table->rows.items[row], column->is_count && !isnan(median)
                                                    ? text("%g", median)
                                                    : amount_text(column->measure, median));
            row += series->planned > 0;
        }
    }
}

/* Null if the series failed, when the row is complete. */
static struct texts *add_row(struct table *table, const struct series *series)
{
    APPEND(&table->rows, (struct texts){});
    struct texts *const row = &table->rows.items[table->rows.count - 1];
    APPEND(row, series->variant.name);
    if (series->status == STATUS_OK)
        return row;
    APPEND(row, text("%s (%s)", status_name(series->status), series->detail));
    return nullptr;
}

static void note_failures(struct table *table, const struct cell *cell)
{
    const enum status shown = cell->passes[PASS_TIMED].status;
    for (enum pass pass = 0; pass < PASS_COUNT; pass++) {
        const struct series *const series = &cell->passes[pass];
        if (series->status != STATUS_OK && series->status != shown)
            APPEND(&table->notes, text("%s, %s run: %s (%s)", series->variant.name, pass_name(pass),
                                       status_name(series->status), series->detail));
    }
}

struct table results_table(const struct experiment *experiment, const struct group *group)
{
    const char *const measure = experiment->measure;
    struct table table = {.title = group_title(group)};
    APPEND(&table.headings, "");
    APPEND(&table.headings, measure_label(measure));
    APPEND(&table.headings, "against baseline");
    for (size_t i = 0; i < experiment->variants.count; i++) {
        const struct cell *const cell = &group->cells[i];
        const struct series *const series = &cell->passes[PASS_TIMED];
        const struct series *const baseline = baseline_of(experiment, group, cell, PASS_TIMED);
        note_failures(&table, cell);
        struct texts *const row = add_row(&table, series);
        if (!row)
            continue;
        APPEND(row, estimate_text(measure, series_estimate(series, measure)));
        APPEND(row, series == baseline
                        ? "baseline"
                        : ratio_text(measure, series_ratio(series, baseline, measure)));
    }
    add_columns(&table, experiment, group, PASS_TIMED, result_columns);
    if (sameness_note(group->program, group->program->sameness))
        APPEND(&table.notes, sameness_note(group->program, group->program->sameness));
    return table;
}

static const char *overhead_text(struct ratio ratio)
{
    if (isnan(ratio.value))
        return absent;
    const char *const percent = text("%+.1f%%", 100 * (ratio.value - 1));
    if (ratio.verdict == VERDICT_UNDECIDED)
        return text("%s, too few runs", percent);
    return text("%s [%+.1f, %+.1f] %-3s", percent, 100 * (ratio.low - 1), 100 * (ratio.high - 1),
                ratio.verdict == VERDICT_TIE ? "tie" : "");
}

struct table barrier_table(const struct experiment *experiment, const struct group *group)
{
    const bool recompiled = group->program->live_bytes != 0;
    struct table table = {.title = text("%s: the barrier", group_title(group))};
    APPEND(&table.headings, "");
    APPEND(&table.headings, "slow stores");
    if (recompiled) {
        APPEND(&table.headings, "mutator, selected");
        APPEND(&table.headings, "mutator, compiled in");
    }
    for (size_t i = 0; i < experiment->variants.count; i++) {
        const struct cell *const cell = &group->cells[i];
        const struct series *const counted = &cell->passes[PASS_COUNTED];
        struct texts *const row = counted->planned > 0 ? add_row(&table, counted) : nullptr;
        if (!row)
            continue;
        const double share = series_estimate(counted, "barrier_slow_paths").median /
                             series_estimate(counted, "barrier_stores").median;
        APPEND(row, isnan(share) ? absent : text("%s%%", figures(100 * share)));
        for (enum pass pass = PASS_SELECTED_BARRIER; recompiled && pass < PASS_COUNT; pass++)
            APPEND(row, overhead_text(series_ratio(&cell->passes[pass],
                                                   &cell->passes[PASS_NO_BARRIER], "mutator_ns")));
    }
    add_columns(&table, experiment, group, PASS_COUNTED, barrier_columns);
    return table;
}

static const char *factor_text(struct ratio ratio)
{
    return isnan(ratio.value) ? absent : text("%.2fx", ratio.value);
}

struct table means_table(const struct experiment *experiment, size_t heap)
{
    const char *const measure = experiment->measure;
    const char *const title = text("Geometric mean of %zu programs", experiment->programs.count);
    struct table table = {.title = with_heap(title, group_at(experiment, 0, heap))};
    bool overheads = false;
    for (size_t i = 0; i < experiment->variants.count; i++)
        overheads |=
            !isnan(mean_ratio(experiment, heap, i, PASS_SELECTED_BARRIER, "mutator_ns").value);
    if (experiment->programs.count < 2 || (experiment->variants.count < 2 && !overheads))
        return table;
    split_at_commas(&table.headings, text(",%s,CPU,peak RSS", measure_label(measure)));
    if (overheads) {
        APPEND(&table.headings, "mutator, selected");
        APPEND(&table.headings, "mutator, compiled in");
    }
    for (size_t i = 0; i < experiment->variants.count; i++) {
        struct texts row = {};
        APPEND(&row, experiment->variants.items[i].name);
        APPEND(&row,
               i == 0 ? "baseline"
                      : ratio_text(measure, mean_ratio(experiment, heap, i, PASS_TIMED, measure)));
        APPEND(&row, factor_text(mean_ratio(experiment, heap, i, PASS_TIMED, "cpu_ns")));
        APPEND(&row, factor_text(mean_ratio(experiment, heap, i, PASS_TIMED, "peak_rss_bytes")));
        for (enum pass pass = PASS_SELECTED_BARRIER; overheads && pass < PASS_COUNT; pass++)
            APPEND(&row, overhead_text(mean_ratio(experiment, heap, i, pass, "mutator_ns")));
        APPEND(&table.rows, row);
    }
    return table;
}

size_t most_runs(const struct experiment *experiment, enum pass pass)
{
    size_t most = 0;
    for (size_t g = 0; g < experiment->groups.count; g++)
        for (size_t i = 0; i < experiment->variants.count; i++)
            most = MAX(
                most,
                series_sample(&experiment->groups.items[g].cells[i].passes[pass], "wall_ns").count);
    return most;
}

static bool has_verdicts(const struct experiment *experiment)
{
    for (size_t g = 0; g < experiment->groups.count; g++) {
        size_t decisive = 0;
        for (size_t i = 0; i < experiment->variants.count; i++)
            decisive += series_sample(&experiment->groups.items[g].cells[i].passes[PASS_TIMED],
                                      experiment->measure)
                            .count >= LEAST_DECISIVE_RUNS;
        if (decisive > 1)
            return true;
    }
    return most_runs(experiment, PASS_SELECTED_BARRIER) >= LEAST_DECISIVE_RUNS;
}

struct texts table_legend(const struct experiment *experiment)
{
    const size_t runs = most_runs(experiment, PASS_TIMED);
    struct texts lines = {};
    if (runs <= 1) {
        APPEND(&lines, runs == 0 ? "No variant came through its runs." : "One run of each.");
    } else {
        const struct sample blank = {lasting(runs, sizeof(double)), runs};
        APPEND(&lines, text("Medians of %s%zu interleaved runs, with %.0f%% confidence intervals.",
                            interruption() ? "up to " : "", runs,
                            floor(100 * estimate_of(blank).confidence)));
    }
    if (has_verdicts(experiment))
        APPEND(&lines, "A ratio has a 95% interval; if that holds 1, it is a tie.");
    if (most_runs(experiment, PASS_SELECTED_BARRIER) > 0)
        APPEND(&lines, "Mutator: time outside pauses, against a build with no barrier.");
    return lines;
}
