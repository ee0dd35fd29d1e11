#include "round.h"

#include "../graph/model.h"
#include "../support/options.h"

#include <stdio.h>

enum {
    MOST_DRAWS = 200,
    MOST_SESSIONS = 3
};

/* Draws again while the settings contradict each other, or name traps that the kernel refuses. */
static struct model *choose_model(struct round *round, struct choices *choices, const char *given)
{
    elder_error error;
    for (size_t i = 0; i < MOST_DRAWS; i++) {
        round->options = choose_options(choices, given);
        struct model *const model = model_new(round->options.text, choose_word(choices), &error);
        if (model != nullptr)
            return model;
        if (error.code != ELDER_ERROR_CONFIG && error.code != ELDER_ERROR_SYSTEM)
            break;
    }
    fprintf(stderr, "soak: no heap: %s\n", error.message);
    return nullptr;
}

bool round_play(struct round *round, uint64_t seed, const char *given)
{
    struct seeded_choices source = seeded_choices(seed, 0);
    struct model *const model = choose_model(round, &source.choices, given);
    if (model == nullptr)
        return false;
    const size_t operations = options_number(round->options.text, "test.operations", 0);
    for (size_t left = 1 + choose_below(&source.choices, MOST_SESSIONS);
         left > 0 && model_fault(model) == nullptr; left--)
        model_play_seeded(model, operations);
    round->operations = model_tally(model, TALLY_OPERATIONS);
    round->collections = elder_stat(model_heap(model), ELDER_STAT_COLLECTIONS);
    round->cycles = elder_stat(model_heap(model), ELDER_STAT_CYCLES);
    round->traps = elder_stat(model_heap(model), ELDER_STAT_TRAPS);
    const bool passed = model_fault(model) == nullptr;
    if (!passed)
        fprintf(stderr, "soak: %s\n", model_fault(model));
    model_free(model);
    return passed;
}
