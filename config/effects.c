/* What a config comes to, beyond its text: which of its keys have no effect, and what it asks of
 * the program. */
#include "config/resolve.h"

#include <string.h>

struct outcome {
    const struct assignment *assignments;
    struct settings settings;
    struct parts parts;
};

static bool work_out(const elder_config *config, struct outcome *outcome)
{
    const elder_config given = config != nullptr ? *config : (elder_config){};
    struct machine machine;
    outcome->assignments = given.assignments;
    return machine_probe(&machine, nullptr) &&
           resolve(&given, &machine, ELDER_BARRIER_ANY, &outcome->settings, &outcome->parts,
                   nullptr);
}

bool elder_config_needs_access_barriers(const elder_config *config)
{
    struct outcome outcome;
    return work_out(config, &outcome) && outcome.settings.compactor.needs_access_barriers;
}

/* The words are separated by spaces. */
static bool has_word(const char *words, const char *word)
{
    for (size_t length; *words != '\0'; words += length + (words[length] == ' ')) {
        length = strcspn(words, " ");
        if (length == strlen(word) && strncmp(words, word, length) == 0)
            return true;
    }
    return false;
}

static bool says(const struct outcome *outcome, const char *key, const char *words)
{
    const struct assignment assignment = assignment_named(outcome->assignments, key);
    return has_word(words, assignment.value.word);
}

/* Null if the key has an effect. */
static const char *why_idle(const struct outcome *outcome, struct key key)
{
    const struct settings *const settings = &outcome->settings;
    const size_t count = settings->generation_count;
    const enum elder_discipline oldest = settings->generations[count - 1].collect;
    const bool copies =
        count > 1 || oldest != ELDER_COMPACTED || settings->full.by == FULL_BY_COPYING;
    const bool by_barriers = settings->compactor.needs_access_barriers;
    const bool is_static = says(outcome, "policy", "static");
    const struct {
        bool holds;
        const char *keys, *reason;
    } rules[] = {
        {settings_remember_nothing(settings),
         "barrier.scheme barrier.card barrier.frames barrier.conditional large.age",
         "this collector always collects the whole heap"},
        {!says(outcome, "barrier.scheme", "frames"), "barrier.frames",
         "barrier.scheme is not frames"},
        {!says(outcome, "barrier.scheme", "cards card-bits card-words"), "barrier.conditional",
         "this barrier.scheme marks no cards in its stores"},
        {says(outcome, "barrier.scheme", "buffer hash"), "barrier.card",
         "this barrier.scheme has no cards"},
        {!outcome->parts.policy_reads_settings,
         "pretenure heap.min heap.sizing heap.headroom heap.timer mark.when mark.occupancy "
         "mark.yield "
         "full.fragmentation",
         "only the built-in policies read it"},
        {is_static, "pretenure heap.timer", "the policy is static"},
        {is_static && !settings->mark.concurrent, "pause_target", "the policy is static"},
        {oldest != ELDER_COMPACTED, "pretenure", "no generation is the compactor's"},
        {settings->heap.sizing == SIZING_FIXED && is_static, "heap.min", "heap.sizing is fixed"},
        {settings->heap.sizing == SIZING_FIXED, "heap.headroom", "heap.sizing is fixed"},
        {settings->workers.background == 0, "heap.timer", "workers.background is 0"},
        {key.generation + 1 == count, GENERATIONS ".N.size", "the oldest has the rest of the heap"},
        {settings->generations[key.generation].collect != ELDER_OLDER_FIRST,
         GENERATIONS ".N.increment", "that generation is not older-first"},
        {!copies, "copy.order", "no generation is copied in a pause"},
        {settings->mark.when != MARK_ON_OCCUPANCY && !settings->mark.concurrent, "mark.occupancy",
         "mark.when is not occupancy"},
        {oldest != ELDER_OLDER_FIRST, "mark.yield", "the oldest generation is not older-first"},
        {settings->mark.when == MARK_NEVER, "full.fragmentation", "mark.when is never"},
        {settings->compactor.never_moves, "full.fragmentation", "compactor.algorithm never moves"},
        {settings_always_copies(settings), "full.fragmentation", "every cycle copies"},
        {!settings_compacts_concurrently(settings) &&
             !says(outcome, "compactor.mode", "stop-the-world"),
         "compactor.mode", "this collector cannot compact concurrently"},
        {!settings_compacts_concurrently(settings),
         "compactor.flips compactor.traps compactor.pages_per_trap", "compaction stops the world"},
        {!settings->mark.concurrent, "compactor.utilisation", "there are no concurrent cycles"},
        {by_barriers, "compactor.traps compactor.pages_per_trap", "this collector takes no traps"},
    };
    for (size_t i = 0; i < sizeof rules / sizeof *rules; i++) {
        if (rules[i].holds && has_word(rules[i].keys, key.setting->key))
            return rules[i].reason;
    }
    return nullptr;
}

/* "auto" asks for nothing, and neither does a line that repeats the preset's. */
static bool is_a_choice(const struct outcome *outcome, const struct assignment *assignment)
{
    struct assignment preset = assignment_named(outcome->assignments, "preset");
    preset.earlier = nullptr;
    const struct assignment usual = assignment_for(&preset, assignment->key);
    const struct phrase text = value_text(assignment->key.setting, &assignment->value);
    return is_from_user(assignment) && strcmp(text.text, "auto") != 0 &&
           (usual.precedence != PRECEDENCE_PRESET ||
            strcmp(text.text, value_text(usual.key.setting, &usual.value).text) != 0);
}

bool elder_config_warning(const elder_config *config, size_t index, elder_error *warning)
{
    struct outcome outcome;
    if (!work_out(config, &outcome))
        return false;
    const struct setting *setting;
    for (size_t i = 0; (setting = setting_at(i)) != nullptr; i++) {
        const size_t count = setting->per_generation ? outcome.settings.generation_count : 1;
        for (struct key key = {setting, 0}; key.generation < count; key.generation++) {
            const struct assignment assignment = assignment_for(outcome.assignments, key);
            const char *const reason =
                is_a_choice(&outcome, &assignment) ? why_idle(&outcome, key) : nullptr;
            if (reason != nullptr && index-- == 0)
                return !refuse(warning, assignment.origin, "warning: %s has no effect, since %s",
                               key_name(key).text, reason);
        }
    }
    return false;
}
