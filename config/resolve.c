/* From assignments to the settings and parts of a heap. See resolve.h. */
#include "config/resolve.h"

#include "barriers/barrier_table.h"
#include "collectors/collector_table.h"
#include "framework/base/bits.h"
#include "framework/base/error.h"
#include "framework/observation/recorder.h"
#include "policies/rules.h"

#include <string.h>

/* The figures behind "auto". The help in table.c states them. */
enum {
    MEMORY_PER_HEAP = 2,
    ADDRESSES_PER_HEAP = 8,
    HEAP_GRAIN = 256 << 10,
    AUTO_HEAP_MIN = 32 << 20,
    /* Small windows waste less on large objects, and large ones filter more stores. */
    AUTO_LEAST_WINDOWS = 256,
    AUTO_WINDOWS = 2048,
    AUTO_USUAL_WINDOW = 64 << 10,
    AUTO_MAX_WINDOW = 256 << 10,
    AUTO_ROOT_STACK = 64 << 20,
    ADDRESSES_PER_ROOT_STACK = 256,
    LARGE_PER_WINDOW = 8,
    AUTO_MAX_PARALLEL = 8,
    AUTO_BACKGROUND = 1,
};

struct resolver {
    const elder_config *config;
    const struct machine *machine;
    struct settings *settings;
    struct parts *parts;
    elder_error *error;
};

static struct assignment given(const struct resolver *resolver, const char *key)
{
    return assignment_named(resolver->config->assignments, key);
}

static struct assignment given_for(const struct resolver *resolver, const char *key,
                                   size_t generation)
{
    return assignment_for(resolver->config->assignments,
                          (struct key){setting_named(key), generation});
}

static bool says(struct assignment assignment, const char *word)
{
    return strcmp(assignment.value.word, word) == 0;
}

static bool is_auto(const struct resolver *resolver, const char *key)
{
    return says(given(resolver, key), "auto");
}

static struct assignment later(struct assignment a, struct assignment b)
{
    return b.precedence > a.precedence ? b : a;
}

static struct phrase size_text(size_t size)
{
    return number_text(QUANTITY_SIZE, size);
}

/* Both sizes must be in the settings already. */
static bool check_at_most(const struct resolver *resolver, struct assignment small,
                          struct assignment big)
{
    const size_t a = value_load(small.key, resolver->settings).number;
    const size_t b = value_load(big.key, resolver->settings).number;
    return a <= b || refuse(resolver->error, later(small, big).origin,
                            "%s (%s) is larger than %s (%s)", key_name(small.key).text,
                            size_text(a).text, key_name(big.key).text, size_text(b).text);
}

static void store_values(const struct resolver *resolver)
{
    const struct setting *setting;
    for (size_t i = 0; (setting = setting_at(i)) != nullptr; i++) {
        const size_t count = setting->per_generation ? resolver->settings->generation_count : 1;
        for (struct key key = {setting, 0}; setting->width != 0 && key.generation < count;
             key.generation++) {
            const struct assignment assignment = assignment_for(resolver->config->assignments, key);
            value_store(key, &assignment.value, resolver->settings);
        }
    }
}

static size_t size_given(const struct resolver *resolver, const char *key)
{
    const struct value value = given(resolver, key).value;
    return value.form == FORM_WORD ? 0 : value.number;
}

static size_t auto_window(const struct resolver *resolver)
{
    const size_t power = (size_t)1 << highest_bit(resolver->settings->heap.max);
    const size_t held =
        max_size(size_given(resolver, "large.threshold"), size_given(resolver, "barrier.card"));
    size_t window = clamp_size(power / AUTO_WINDOWS, AUTO_USUAL_WINDOW, AUTO_MAX_WINDOW);
    while (window < min_size(held, AUTO_MAX_WINDOW))
        window *= 2;
    return min_size(window, power / AUTO_LEAST_WINDOWS);
}

static bool resolve_heap(const struct resolver *resolver)
{
    const struct machine *const machine = resolver->machine;
    struct settings *const settings = resolver->settings;
    const struct assignment max = given(resolver, "heap.max"), min = given(resolver, "heap.min");
    settings->heap.max_is_given = !says(max, "auto");
    const struct assignment window = given(resolver, "heap.window");
    const size_t least_window = max_size(MIN_WINDOW, machine->page);

    if (says(max, "auto")) {
        const size_t share =
            min_size(machine->memory / MEMORY_PER_HEAP, machine->addresses / ADDRESSES_PER_HEAP);
        settings->heap.max =
            clamp_size(share / HEAP_GRAIN * HEAP_GRAIN, MIN_WINDOWS * least_window, MAX_HEAP);
    }
    if (says(min, "auto"))
        settings->heap.min = min_size(AUTO_HEAP_MIN, settings->heap.max);
    if (is_auto(resolver, "heap.sizing"))
        settings->heap.sizing =
            !says(max, "auto") && says(min, "auto") ? SIZING_FIXED : SIZING_ADAPTIVE;
    if (says(window, "auto"))
        settings->heap.window = max_size(auto_window(resolver), least_window);
    if (is_auto(resolver, "heap.root_stack"))
        settings->heap.root_stack = clamp_size(machine->addresses / ADDRESSES_PER_ROOT_STACK /
                                                   machine->page * machine->page,
                                               machine->page, AUTO_ROOT_STACK);

    if (settings->heap.window < machine->page)
        return refuse(resolver->error, window.origin,
                      "heap.window (%s) is smaller than a page (%s)",
                      size_text(settings->heap.window).text, size_text(machine->page).text);
    if (settings->heap.max / settings->heap.window < MIN_WINDOWS)
        return refuse(resolver->error, later(max, window).origin,
                      "heap.max (%s) must hold at least %d of heap.window (%s)",
                      size_text(settings->heap.max).text, MIN_WINDOWS,
                      size_text(settings->heap.window).text);
    if (round_up(settings->heap.reserve, settings->heap.window) > settings->heap.max / 2)
        return refuse(resolver->error, later(max, given(resolver, "heap.reserve")).origin,
                      "heap.reserve (%s) must be at most half of heap.max (%s)",
                      size_text(settings->heap.reserve).text, size_text(settings->heap.max).text);
    return check_at_most(resolver, min, max);
}

/* A percentage comes to a window at least, so that it suits a heap of any size. */
static bool resolve_extent(const struct resolver *resolver, struct assignment extent,
                           struct assignment whole, size_t *bytes)
{
    if (extent.value.form == FORM_WORD)
        return true;
    if (extent.value.form == FORM_SHARE)
        *bytes = max_size(
            fraction_of(extent.value.number, value_load(whole.key, resolver->settings).number),
            resolver->settings->heap.window);
    return check_at_most(resolver, given(resolver, "heap.window"), extent) &&
           check_at_most(resolver, extent, whole);
}

static bool resolve_generation(const struct resolver *resolver, size_t index)
{
    struct generation_settings *const generation = &resolver->settings->generations[index];
    const bool oldest = index + 1 == resolver->settings->generation_count;
    const struct assignment max = given(resolver, "heap.max");
    const struct assignment size = given_for(resolver, GENERATIONS ".N.size", index);

    if (generation->collect == ELDER_COMPACTED && !oldest)
        return refuse(resolver->error, given_for(resolver, GENERATIONS ".N.collect", index).origin,
                      GENERATIONS ".%zu.collect is compactor, which only the oldest can be", index);
    generation->appel = says(size, "appel");
    if (generation->appel && (index != 0 || oldest))
        return refuse(resolver->error, size.origin,
                      GENERATIONS ".%zu.size is appel, which only the youngest of several can be",
                      index);
    return resolve_extent(resolver, size, max, &generation->size) &&
           resolve_extent(resolver, given_for(resolver, GENERATIONS ".N.increment", index),
                          oldest || generation->size == 0 ? max : size, &generation->increment);
}

static bool check_generations_exist(const struct resolver *resolver)
{
    const size_t count = resolver->settings->generation_count;
    for (const struct assignment *at = resolver->config->assignments;
         at != nullptr && !key_is_list(at->key); at = at->earlier) {
        if (at->key.generation >= count)
            return refuse(resolver->error, at->origin,
                          "%s is set, but the oldest generation is number %zu; set " GENERATIONS
                          " first to have more",
                          key_name(at->key).text, count - 1);
    }
    return true;
}

static bool resolve_generations(const struct resolver *resolver)
{
    const struct settings *const settings = resolver->settings;
    struct assignment last = given(resolver, "heap.max");
    size_t total = 0;
    for (size_t i = 0; i < settings->generation_count; i++) {
        if (!resolve_generation(resolver, i))
            return false;
        total += max_size(settings->generations[i].size, settings->heap.window);
        last = later(last, given_for(resolver, GENERATIONS ".N.size", i));
    }
    if (total > settings->heap.max)
        return refuse(resolver->error, later(last, given(resolver, GENERATIONS)).origin,
                      "the sizes of the generations, of a window each at least, come to %s, "
                      "which is more than heap.max (%s)",
                      size_text(total).text, size_text(settings->heap.max).text);
    return check_generations_exist(resolver);
}

static bool resolve_large(const struct resolver *resolver)
{
    struct settings *const settings = resolver->settings;
    const struct assignment threshold = given(resolver, "large.threshold");
    if (threshold.value.form == FORM_WORD)
        settings->large.threshold =
            min_size(settings->heap.window / (says(threshold, "auto") ? LARGE_PER_WINDOW : 1),
                     MAX_LARGE_THRESHOLD);
    return check_at_most(resolver, threshold, given(resolver, "heap.window"));
}

/* What a collector with access barriers needs of the other settings. */
static bool check_access_barriers(const struct resolver *resolver, const char *name)
{
    const struct settings *const settings = resolver->settings;
    const struct {
        bool holds;
        const char *key, *reason;
    } needs[] = {
        {settings->generation_count == 1 && settings->generations[0].collect == ELDER_COMPACTED,
         GENERATIONS,
         "collects the whole heap, so it needs one generation that is the compactor's"},
        {settings->compactor.mode != COMPACT_STOP_THE_WORLD, "compactor.mode",
         "runs beside the program, but compactor.mode is stop-the-world"},
        {!settings->roots.conservative, "roots.conservative",
         "must update every root while objects are moving, so roots.conservative cannot be true"},
        {settings->large.threshold <= settings->heap.window / 2, "large.threshold",
         "takes its to-space beforehand, so large.threshold must be at most half of heap.window"},
    };
    for (size_t i = 0; i < sizeof needs / sizeof *needs; i++) {
        if (!needs[i].holds)
            return refuse(
                resolver->error,
                later(given(resolver, "compactor.algorithm"), given(resolver, needs[i].key)).origin,
                "compactor.algorithm %s %s", name, needs[i].reason);
    }
    return true;
}

static bool resolve_collectors(const struct resolver *resolver)
{
    struct settings *const settings = resolver->settings;
    const struct assignment algorithm = given(resolver, "compactor.algorithm");
    const struct compactor_entry *const entry = compactor_at(algorithm.value.number);
    const struct assignment mode = given(resolver, "compactor.mode");
    const struct assignment marking = given(resolver, "mark.concurrent");
    const size_t count = settings->generation_count;
    const bool by_barriers = settings->compactor.needs_access_barriers =
        entry->concurrent != nullptr && entry->concurrent->constraints.needs_access_barriers;
    settings->compactor.never_moves = entry->compactor->constraints.never_moves;
    if (by_barriers && !check_access_barriers(resolver, entry->name))
        return false;
    if (by_barriers)
        settings->compactor.mode = COMPACT_CONCURRENT;
    const bool insists = settings->compactor.mode == COMPACT_CONCURRENT &&
                         (count >= 2 || by_barriers) &&
                         settings->generations[count - 1].collect == ELDER_COMPACTED;

    if (settings->compactor.never_moves && settings->full.by == FULL_BY_COPYING)
        return refuse(resolver->error, later(algorithm, given(resolver, "full.by")).origin,
                      "compactor.algorithm %s never moves an old object, but full.by is copying",
                      entry->name);
    if (says(marking, "auto"))
        settings->mark.concurrent = insists;
    if (is_auto(resolver, "pretenure"))
        settings->pretenure = !insists;
    if (insists && !settings->mark.concurrent)
        return refuse(resolver->error, later(mode, marking).origin,
                      "compactor.mode is concurrent, but mark.concurrent is false");
    if (insists && entry->concurrent == nullptr)
        return refuse(resolver->error, later(mode, algorithm).origin,
                      "compactor.mode is concurrent, but compactor.algorithm %s stops the world",
                      entry->name);
    if (entry->concurrent == nullptr || !settings_compacts_concurrently(settings))
        settings->compactor.mode = COMPACT_STOP_THE_WORLD;
    settings->workers.processors = resolver->machine->processors;
    if (is_auto(resolver, "workers.parallel"))
        settings->workers.parallel =
            (unsigned)min_size(resolver->machine->processors, AUTO_MAX_PARALLEL);
    if (is_auto(resolver, "workers.background"))
        settings->workers.background = AUTO_BACKGROUND;

    resolver->parts->compactor = entry->compactor;
    resolver->parts->concurrent_compactor = entry->concurrent;
    return true;
}

static const struct barrier_entry *barrier_compiled_as(enum elder_barrier compiled)
{
    for (size_t i = 0;; i++) {
        const struct barrier_entry *const entry = barrier_at(i);
        if (entry == nullptr || entry->compiled_as == compiled)
            return entry;
    }
}

static bool resolve_barrier(const struct resolver *resolver, enum elder_barrier compiled)
{
    struct settings *const settings = resolver->settings;
    const struct assignment scheme = given(resolver, "barrier.scheme");
    const struct barrier_entry *const named = barrier_at(scheme.value.number);
    const bool has_choice = compiled == ELDER_BARRIER_ANY || compiled == ELDER_BARRIER_NONE;
    const struct barrier_entry *const entry = has_choice ? named : barrier_compiled_as(compiled);

    if (entry == nullptr)
        return fail(
            resolver->error, ELDER_ERROR_EMBEDDER,
            "the program was compiled for barrier scheme %d, which this library does not have",
            (int)compiled);
    if (entry != named && is_from_user(&scheme))
        return refuse(resolver->error, scheme.origin,
                      "barrier.scheme is %s, but the program was compiled with ELDER_BARRIER "
                      "set to %s",
                      named->name, entry->name);
    const bool only_traps = entry->compiled_as == ELDER_BARRIER_PAGES && !settings->mark.concurrent;
    if (compiled == ELDER_BARRIER_NONE && !settings_whole_heap(settings) && !only_traps)
        return refuse(resolver->error,
                      later(given(resolver, "preset"), given(resolver, GENERATIONS)).origin,
                      "this collector needs a barrier, but the program was compiled with "
                      "ELDER_BARRIER_NONE, which suits only one generation, collected whole, or "
                      "barrier.scheme pages, and either with mark.concurrent false");

    const struct assignment card = given(resolver, "barrier.card");
    if (says(card, "auto"))
        settings->barrier.card = clamp_size(entry->default_card, MIN_CARD, settings->heap.window);
    resolver->parts->barrier = entry->scheme;
    return check_at_most(resolver, card, given(resolver, "heap.window"));
}

static bool resolve_policy(const struct resolver *resolver)
{
    const struct assignment choice = given(resolver, "policy");
    const elder_policy *policy = config_policy_named(resolver->config, choice.value.word);
    if (policy != nullptr) {
        resolver->parts->policy = *policy;
        resolver->parts->policy_reads_settings = choice.value.form == FORM_WORD;
        return true;
    }
    struct nearest nearest = {.wrong = choice.value.word};
    for (size_t i = 0; (policy = config_policy_at(resolver->config, i)) != nullptr; i++)
        nearest_consider(&nearest, policy->name, policy->name);
    return refuse(resolver->error, choice.origin,
                  "policy %s is neither built in nor registered; did you mean %s?",
                  quoted(choice.value.word).text, nearest.name);
}

bool resolve(const elder_config *config, const struct machine *machine, enum elder_barrier compiled,
             struct settings *settings, struct parts *parts, elder_error *error)
{
    const struct resolver resolver = {config, machine, settings, parts, error};
    memset(settings, 0, sizeof *settings);
    memset(parts, 0, sizeof *parts);
    parts->sink = &file_sink;
    parts->rules = standard_rules();
    store_values(&resolver);
    if (!resolve_heap(&resolver) || !resolve_generations(&resolver) || !resolve_large(&resolver) ||
        !resolve_collectors(&resolver) || !resolve_barrier(&resolver, compiled) ||
        !resolve_policy(&resolver))
        return false;
    collectors_choose(settings, parts);
    return true;
}
