#include "lab/search.h"

#include "harness/quit.h"
#include "lab/process.h"
#include "lab/progress.h"

#include <math.h>
#include <string.h>
#include <sys/param.h>

static constexpr int CONFIRMING_RUNS = 7; /* a side, if the budget allows */
static constexpr int HOPELESS_FACTOR =
    3; /* a run that takes this much longer than the best is cut off */

/* Those that matter most come first. The presets precede them all. */
static const struct knob {
    const char *key, *values;
} knobs[] = {
    {"generations.0.size", "1M,4M,16M,64M,appel"},
    {"barrier.scheme", "frames,cards,buffer"},
    {"copy.order", "depth-first,breadth-first"},
    {"compactor.mode", "stop-the-world,concurrent"},
    {"workers.parallel", "1"},
    {"heap.window", "64K,256K,1M"},
    {"mark.occupancy", "70%,90%,100%"},
    {"full.fragmentation", "5%,30%"},
    {"large.threshold", "4K,window"},
    {"large.age", "young,old"},
    {"heap.huge_pages", "false,true"},
    {"compactor.pages_per_trap", "2,32"},
    {"barrier.card", "512,4K"},
};

struct state {
    const struct search *search;
    struct finding finding;
    struct series best;
    struct trial first;                        /* of the start */
    double began, start_seconds, best_seconds; /* the last two are the lengths of whole runs */
    struct texts seen;
};

static double now_seconds(void)
{
    return (double)read_clock(CLOCK_MONOTONIC) / NS_PER_SECOND;
}

static double seconds_left(const struct state *state)
{
    return state->search->budget_seconds - (now_seconds() - state->began);
}

/* What the search may still use: up to half of the budget is kept for the confirmation. */
static double seconds_to_search(const struct state *state)
{
    const double kept = 1.2 * CONFIRMING_RUNS * (state->start_seconds + state->best_seconds);
    return interruption() ? 0 : seconds_left(state) - fmin(kept, state->search->budget_seconds / 2);
}

/* Returns the seconds that it took. */
static double run_once(struct state *state, struct series *series, double timeout_seconds)
{
    const double began = now_seconds();
    progress_show(began - state->began, seconds_left(state), series->variant.name);
    struct trial trial = trial_run(state->search->program, &series->variant, RECORD_NOTHING,
                                   fmax(0, fmin(timeout_seconds, state->search->timeout_seconds)));
    if (trial.status == STATUS_OK && state->first.measures.numbers &&
        trial.output != state->first.output) {
        const bool is_start = series->variant.settings.count == state->search->start.settings.count;
        state->finding.sameness = MAX(state->finding.sameness,
                                      is_start ? OUTPUT_VARIES_BY_RUN : OUTPUT_VARIES_BY_VARIANT);
    }
    if (trial.checksum && state->first.checksum &&
        strcmp(trial.checksum, state->first.checksum) != 0)
        trial = trial_reject(trial, STATUS_WRONG_CHECKSUM, "the result changed");
    series_add(series, trial);
    return now_seconds() - began;
}

bool meets_limit(const struct search *search, const struct series *series)
{
    return search->pause_limit_ns == 0 ||
           series_estimate(series, "max_pause_ns").median <= search->pause_limit_ns;
}

/* The pause limit comes first, and then time. What is `sure` is outside the noise. */
static bool is_better(const struct search *search, const struct series *challenger,
                      const struct series *holder, bool sure)
{
    const bool within = meets_limit(search, holder);
    if (within && !meets_limit(search, challenger))
        return false;
    const struct ratio ratio =
        series_ratio(challenger, holder, within ? "wall_ns" : "max_pause_ns");
    return sure ? ratio.verdict == VERDICT_LOWER : ratio.value < 1;
}

/* Most challengers lose after one run. The rest meet the holder in turns, afresh. */
static bool wins(struct state *state, struct series *challenger, double *seconds)
{
    const double patience = HOPELESS_FACTOR * state->best_seconds + 1;
    struct series holder = {.variant = state->best.variant};
    *seconds = run_once(state, challenger, fmin(patience, seconds_to_search(state)));
    if (!is_better(state->search, challenger, &state->best, false))
        return false;
    for (;;) {
        if (seconds_to_search(state) < state->best_seconds + *seconds)
            return false;
        run_once(state, &holder, patience);
        if (!is_better(state->search, challenger, &holder, false))
            return false;
        if (holder.count == LEAST_DECISIVE_RUNS)
            return is_better(state->search, challenger, &holder, true);
        *seconds = run_once(state, challenger, patience);
    }
}

/* False if the settings contradict each other, or come to some that were tried before; or if they
 * need access barriers, which the program may lack, and the start does not. */
static bool is_new(struct state *state, const struct variant *variant)
{
    const char *description = variant_describe(variant);
    if (!description || variant_needs_access_barriers(variant) >
                            variant_needs_access_barriers(&state->search->start))
        return false;
    /* A default is described in a comment, and is the same as that value set. */
    char *const essence = lasting(strlen(description) + 1, 1);
    for (char *end = essence; *description; description++)
        if (!strchr("# ", *description))
            *end++ = *description;
    for (size_t i = 0; i < state->seen.count; i++)
        if (strcmp(state->seen.items[i], essence) == 0)
            return false;
    APPEND(&state->seen, essence);
    return true;
}

static void note_change(struct texts *changes, const char *setting)
{
    for (size_t i = 0; i < changes->count; i++) {
        if (strncmp(changes->items[i], setting, strcspn(setting, "=") + 1) == 0) {
            changes->items[i] = setting;
            return;
        }
    }
    APPEND(changes, setting);
}

static struct texts settings_to_try(const struct search *search)
{
    struct texts settings = {};
    for (size_t i = 0; elder_any_preset_name(i); i++)
        APPEND(&settings, text("preset=%s", elder_any_preset_name(i)));
    if (search->bounded)
        APPEND(&settings, "heap.sizing=fixed");
    for (int part = 1; search->pause_limit_ns > 0 && part <= 8; part *= 2)
        APPEND(&settings, text("pause_target=%.0fns", search->pause_limit_ns / part));
    for (size_t i = 0; i < sizeof knobs / sizeof *knobs; i++) {
        struct texts values = {};
        split_at_commas(&values, knobs[i].values);
        for (size_t value = 0; value < values.count; value++)
            APPEND(&settings, text("%s=%s", knobs[i].key, values.items[value]));
    }
    return settings;
}

/* Goes round the settings until a whole turn gains nothing. */
static void climb(struct state *state)
{
    const struct texts settings = settings_to_try(state->search);
    size_t fruitless = 0;
    for (size_t i = 0; fruitless < settings.count && seconds_to_search(state) > state->best_seconds;
         i++) {
        const char *const setting = settings.items[i % settings.count];
        struct series challenger = {.variant = variant_with(&state->best.variant, setting)};
        challenger.variant.name = setting;
        fruitless++;
        if (!is_new(state, &challenger.variant))
            continue;
        state->finding.tried++;
        double seconds;
        if (!wins(state, &challenger, &seconds))
            continue;
        state->best = challenger;
        state->best_seconds = seconds;
        note_change(&state->finding.changes, setting);
        fruitless = 0;
    }
    state->finding.exhausted = fruitless == settings.count;
}

/* The search's own runs flatter its winner, which was picked for them. */
static void confirm(struct state *state)
{
    struct finding *const finding = &state->finding;
    const bool changed = finding->changes.count > 0;
    finding->before.variant = state->search->start;
    finding->after.variant = state->best.variant;
    finding->before.variant.name = "confirming: the start";
    finding->after.variant.name = "confirming: the changes";
    struct series *const sides[] = {&finding->before, changed ? &finding->after : nullptr};
    const double round_seconds = state->start_seconds + (changed ? state->best_seconds : 0);
    for (size_t round = 0; round < CONFIRMING_RUNS; round++) {
        if (round >= LEAST_DECISIVE_RUNS && seconds_left(state) < round_seconds)
            break;
        for (size_t turn = round; turn < round + 2 && !interruption(); turn++)
            if (sides[turn % 2] && sides[turn % 2]->status == STATUS_OK)
                run_once(state, sides[turn % 2], INFINITY);
    }
    finding->confirmed = is_better(state->search, &finding->after, &finding->before, true);
    finding->best = state->best.variant;
}

struct finding search_run(const struct search *search)
{
    struct state state = {.search = search, .best.variant = search->start, .began = now_seconds()};
    /* Another program may have a preset of its own, and then the default one is worth a try. */
    if (search->program->live_bytes || variant_names_preset(&search->start))
        (void)is_new(&state, &search->start);
    state.start_seconds = state.best_seconds =
        run_once(&state, &state.best, search->budget_seconds);
    progress_end();
    if (state.best.count == 0)
        quit(EXIT_ERROR, "%s does not run with the starting settings: %s (%s)",
             search->program->name,
             status_name(interruption() ? STATUS_NOT_RUN : state.best.status),
             interruption() ? "interrupted" : state.best.detail);
    const double least_seconds = 4 * LEAST_DECISIVE_RUNS * state.start_seconds;
    if (search->budget_seconds < least_seconds)
        quit(EXIT_ERROR, "one run takes %.2g s, so --budget must be at least %.0f s",
             state.start_seconds, ceil(least_seconds));
    state.first = *state.best.items;
    climb(&state);
    confirm(&state);
    progress_end();
    return state.finding;
}
