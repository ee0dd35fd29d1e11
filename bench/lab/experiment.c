#include "lab/experiment.h"

#include "allocators/table.h"
#include "harness/lockstep.h"
#include "harness/settings.h"
#include "lab/measures.h"
#include "lab/progress.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

enum {
    MOST_COUNTED_RUNS = 4, /* they are slow, and counts hardly vary */
};

struct turn {
    const struct group *group;
    struct series *series;
    enum pass pass;
};

struct turns {
    struct turn *items;
    size_t count;
};

/* These are names in the results format, so they stay as they are. */
const char *pass_name(enum pass pass)
{
    static const char *const names[PASS_COUNT] = {"timed",         "traced",     "sampled",
                                                  "counted",       "no_barrier", "selected_barrier",
                                                  "pinned_barrier"};
    return names[pass];
}

void series_add(struct series *series, struct trial trial)
{
    if (trial.status == STATUS_OK) {
        APPEND(series, trial);
    } else if (trial.status != STATUS_NOT_RUN) {
        series->status = trial.status;
        series->detail = trial.detail;
    }
}

struct sample series_sample(const struct series *series, const char *measure)
{
    struct sample sample = {};
    for (size_t i = 0; series->status == STATUS_OK && i < series->count; i++)
        if (!isnan(measure_of(&series->items[i].measures, measure)))
            APPEND(&sample, measure_of(&series->items[i].measures, measure));
    return sample;
}

struct estimate series_estimate(const struct series *series, const char *measure)
{
    return estimate_of(series_sample(series, measure));
}

struct ratio series_ratio(const struct series *series, const struct series *baseline,
                          const char *measure)
{
    return ratio_of(series_sample(series, measure), series_sample(baseline, measure));
}

const struct series *baseline_of(const struct experiment *experiment, const struct group *group,
                                 const struct cell *cell, enum pass pass)
{
    if (pass >= PASS_NO_BARRIER)
        return &cell->passes[PASS_NO_BARRIER];
    for (size_t i = 0; i < experiment->variants.count; i++) {
        const struct series *const series = &group->cells[i].passes[pass];
        if (series->status == STATUS_OK && series->count > 0)
            return series;
    }
    return &cell->passes[pass];
}

size_t heap_count(const struct experiment *experiment)
{
    return experiment->heaps.count ? experiment->heaps.count : 1;
}

size_t middle_heap(const struct experiment *experiment)
{
    return experiment->heaps.count / 2;
}

const struct group *group_at(const struct experiment *experiment, size_t program, size_t heap)
{
    return &experiment->groups.items[program * heap_count(experiment) + heap];
}

struct ratio mean_ratio(const struct experiment *experiment, size_t heap, size_t variant,
                        enum pass pass, const char *measure)
{
    struct ratio *const ratios = lasting(experiment->programs.count, sizeof *ratios);
    for (size_t i = 0; i < experiment->programs.count; i++) {
        const struct cell *const cells = group_at(experiment, i, heap)->cells;
        const struct series *const passes = cells[variant].passes;
        ratios[i] = series_ratio(
            &passes[pass],
            pass >= PASS_NO_BARRIER ? &passes[PASS_NO_BARRIER] : &cells->passes[pass], measure);
    }
    return ratio_mean(ratios, experiment->programs.count);
}

struct variant variant_in_heap(const struct variant *variant, const struct program *program,
                               const char *heap)
{
    if (!heap)
        return *variant;
    return variant_with(variant, text("heap.max=%s", heap_size(heap, program->live_bytes).text));
}

/* ---- Planning ---- */

/* The build of the workloads for the variant's scheme; null if there is none. */
static const struct allocator *compiled_build(const struct variant *variant)
{
    static const char label[] = "scheme = \"";
    const char *const description = variant_describe(variant);
    const char *scheme = description ? strstr(description, label) : nullptr;
    if (!scheme)
        return nullptr;
    scheme += strlen(label);
    return allocator_named(text("elder-%.*s", (int)strcspn(scheme, "\""), scheme));
}

static void plan_lockstep(struct cell *cell, const struct variant *variant, size_t runs)
{
    struct variant selected = variant_with(variant, LOCKSTEP_SETTINGS);
    const bool has_access_barriers = variant_needs_access_barriers(variant);
    if (has_access_barriers) {
        selected = variant_with(&selected, "compactor.algorithm=compressor");
        selected.allocator = allocator_named("elder-access");
    }
    struct variant compiled = selected;
    struct variant none = variant_with(&selected, "generations=({collect=whole})");
    compiled.allocator = has_access_barriers ? nullptr : compiled_build(variant);
    none.allocator = allocator_named("elder-none");
    cell->passes[PASS_NO_BARRIER] = (struct series){.variant = none, .planned = runs};
    cell->passes[PASS_SELECTED_BARRIER] = (struct series){.variant = selected, .planned = runs};
    if (compiled.allocator)
        cell->passes[PASS_COMPILED_BARRIER] = (struct series){.variant = compiled, .planned = runs};
}

static void plan_group(struct experiment *experiment, const struct program *program,
                       const char *heap, bool traced)
{
    const size_t runs = experiment->runs;
    struct cell *const cells = lasting(experiment->variants.count, sizeof *cells);
    for (size_t i = 0; i < experiment->variants.count; i++) {
        const struct variant variant =
            variant_in_heap(&experiment->variants.items[i], program, heap);
        struct series *const passes = cells[i].passes;
        passes[PASS_TIMED] = (struct series){.variant = variant, .planned = runs};
        if (traced && variant.allocator->on_elder)
            passes[PASS_TRACED] =
                (struct series){.variant = variant, .planned = experiment->traced_runs};
        if (traced && experiment->traced_runs > 0)
            passes[PASS_SAMPLED] = (struct series){.variant = variant, .planned = 1};
        if (!experiment->barriers || variant.allocator != allocators[0])
            continue;
        passes[PASS_COUNTED] =
            (struct series){.variant = variant_with(&variant, "barrier.count=true"),
                            .planned = MIN(runs, MOST_COUNTED_RUNS)};
        if (program->live_bytes)
            plan_lockstep(&cells[i], &variant, experiment->barrier_runs);
    }
    APPEND(&experiment->groups, (struct group){program, heap, cells});
}

static struct turns turns_of(const struct experiment *experiment)
{
    struct turns turns = {};
    for (size_t g = 0; g < experiment->groups.count; g++) {
        const struct group *const group = &experiment->groups.items[g];
        for (size_t i = 0; i < experiment->variants.count; i++)
            for (enum pass pass = 0; pass < PASS_COUNT; pass++)
                if (group->cells[i].passes[pass].planned > 0)
                    APPEND(&turns, (struct turn){group, &group->cells[i].passes[pass], pass});
    }
    return turns;
}

/* ---- Running ---- */

/* So that no variant always follows the same other, whose leavings might slow it. A group stays
   together, since runs that are close in time meet the same noise. */
static void shuffle(struct turns *turns)
{
    static unsigned short state[3];
    for (size_t left = turns->count; left > 1; left--) {
        const struct turn last = turns->items[left - 1];
        size_t first = left - 1;
        while (first > 0 && turns->items[first - 1].group == last.group)
            first--;
        const size_t chosen = first + (size_t)nrand48(state) % (left - first);
        turns->items[left - 1] = turns->items[chosen];
        turns->items[chosen] = last;
    }
}

static enum recording recording_in(enum pass pass)
{
    if (pass == PASS_TRACED)
        return RECORD_TRACE;
    return pass == PASS_SAMPLED ? RECORD_FOOTPRINT : RECORD_NOTHING;
}

static size_t runs_left(const struct series *series)
{
    return series->status == STATUS_OK ? series->planned - series->count : 0;
}

/* A round gives each series one run, so that a slow spell of the machine falls on all alike. */
static void run_rounds(const struct experiment *experiment, struct turns *turns)
{
    const uint64_t began_ns = read_clock(CLOCK_MONOTONIC);
    size_t left = 0, done = 0;
    for (size_t i = 0; i < turns->count; i++)
        left += runs_left(turns->items[i].series);
    while (left > 0 && !interruption()) {
        shuffle(turns);
        for (size_t i = 0; i < turns->count && !interruption(); i++) {
            const struct turn *const turn = &turns->items[i];
            struct series *const series = turn->series;
            if (runs_left(series) == 0)
                continue;
            const double spent = (double)(read_clock(CLOCK_MONOTONIC) - began_ns) / NS_PER_SECOND;
            progress_show(spent, done ? spent / (double)done * (double)left : NAN,
                          text("run %zu of %zu: %s, %s", done + 1, done + left,
                               turn->group->program->name, series->variant.name));
            left -= runs_left(series);
            series_add(series, trial_run(turn->group->program, &series->variant,
                                         recording_in(turn->pass), experiment->timeout_seconds));
            left += runs_left(series);
            done++;
        }
    }
    progress_end();
}

/* ---- Checksums ---- */

/* One that more than half of the program's runs gave, or else that of its first. */
static const char *usual_checksum(const struct turns *turns, const struct program *program)
{
    struct texts all = {};
    for (size_t i = 0; i < turns->count; i++) {
        const struct series *const series = turns->items[i].series;
        for (size_t run = 0; turns->items[i].group->program == program && run < series->count;
             run++)
            if (series->items[run].checksum)
                APPEND(&all, series->items[run].checksum);
    }
    const char *leader = nullptr;
    size_t lead = 0, votes = 0;
    for (size_t i = 0; i < all.count; i++) {
        if (lead == 0)
            leader = all.items[i];
        lead = strcmp(leader, all.items[i]) == 0 ? lead + 1 : lead - 1;
    }
    for (size_t i = 0; i < all.count; i++)
        votes += strcmp(leader, all.items[i]) == 0;
    return 2 * votes >= all.count + 1 || all.count == 0 ? leader : all.items[0];
}

/* Whether any two of its runs printed different things. */
static bool has_varying_output(const struct series *series)
{
    for (size_t run = 1; run < series->count; run++)
        if (series->items[run].output != series->items->output)
            return true;
    return false;
}

static enum sameness sameness_of(const struct turns *turns, const struct program *program)
{
    enum sameness sameness = OUTPUT_ALWAYS_SAME;
    const struct trial *first = nullptr;
    for (size_t i = 0; i < turns->count; i++) {
        const struct series *const series = turns->items[i].series;
        if (turns->items[i].group->program != program || series->count == 0)
            continue;
        if (has_varying_output(series))
            return OUTPUT_VARIES_BY_RUN;
        first = first ? first : series->items;
        if (series->items->output != first->output)
            sameness = OUTPUT_VARIES_BY_VARIANT;
    }
    return sameness;
}

static void conclude(const struct turns *turns, struct program *program)
{
    program->sameness = sameness_of(turns, program);
    const char *const usual = usual_checksum(turns, program);
    for (size_t i = 0; i < turns->count; i++) {
        struct series *const series = turns->items[i].series;
        if (turns->items[i].group->program != program)
            continue;
        if (series->status == STATUS_OK && series->count == 0) {
            series->status = STATUS_NOT_RUN;
            series->detail = "interrupted";
        }
        for (size_t run = 0; usual && run < series->count; run++) {
            const char *const own = series->items[run].checksum;
            if (own && strcmp(own, usual) != 0) {
                series->status = STATUS_WRONG_CHECKSUM;
                series->detail = text("%s, where other runs gave %s", own, usual);
            }
        }
    }
}

void experiment_run(struct experiment *experiment)
{
    const struct texts *const heaps = &experiment->heaps;
    for (size_t i = 0; i < experiment->programs.count; i++) {
        if (heaps->count == 0)
            plan_group(experiment, &experiment->programs.items[i], nullptr, true);
        for (size_t heap = 0; heap < heaps->count; heap++)
            plan_group(experiment, &experiment->programs.items[i], heaps->items[heap],
                       heap == middle_heap(experiment));
    }
    struct turns turns = turns_of(experiment), in_order = turns_of(experiment);
    run_rounds(experiment, &turns);
    for (size_t i = 0; i < experiment->programs.count; i++)
        conclude(&in_order, &experiment->programs.items[i]);
}
