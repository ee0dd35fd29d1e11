#include "target.h"

#include "../graph/model.h"
#include "../graph/settings.h"

#include <stdio.h>
#include <stdlib.h>

enum {
    MOST_STEPS = 64
};

struct fuzz_totals fuzz_totals;

/* Gives zeros once it has run dry. */
struct input {
    struct choices choices;
    const uint8_t *next, *end;
};

static uint64_t draw(struct choices *choices, uint64_t most)
{
    struct input *const input = (struct input *)choices;
    uint64_t number = 0;
    for (uint64_t rest = most; rest != 0; rest >>= 8)
        number = number << 8 | (input->next < input->end ? *input->next++ : 0U);
    return most == UINT64_MAX ? number : number % (most + 1);
}

static bool go_on(struct choices *choices)
{
    const struct input *const input = (struct input *)choices;
    return input->next < input->end;
}

/* One thread does everything, cycles included, so that only the clock varies between replays. */
static struct options read_options(struct choices *choices)
{
    static const size_t sizes[] = {256 << 10, 512 << 10, 1 << 20, 1 << 20, 1 << 20, 4 << 20};
    char given[256];
    snprintf(given, sizeof given,
             "environment=false,debug.verify=true,test.threads=1,workers.parallel=1,"
             "workers.background=0,test.effort=30000000,heap.max=%zu",
             sizes[choose_below(choices, sizeof sizes / sizeof *sizes)]);
    return choose_options(choices, given);
}

static size_t read_steps(struct choices *choices, struct step steps[MOST_STEPS])
{
    size_t count = 0;
    for (; count < MOST_STEPS && choices->go_on(choices); count++) {
        steps[count].operation = choose_below(choices, UINT8_MAX + 1);
        steps[count].repeats = (size_t)1 << choose_below(choices, 8);
        steps[count].seed = choose_below(choices, UINT16_MAX + 1);
    }
    return count;
}

[[noreturn]] static void report(const struct options *options, const char *cause)
{
    fprintf(stderr, "%s\nwith %s\n", cause, options->text);
    abort();
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t count)
{
    struct input input = {{draw, go_on}, bytes, bytes + count};
    const struct options options = read_options(&input.choices);
    if (getenv("ELDER_FUZZ_VERBOSE") != nullptr)
        fprintf(stderr, "%s\n", options.text);
    elder_error error;
    struct model *const model = model_new(options.text, draw(&input.choices, UINT8_MAX), &error);
    if (model == nullptr) {
        if (error.code != ELDER_ERROR_CONFIG && error.code != ELDER_ERROR_SYSTEM)
            report(&options, error.message);
        return 0;
    }
    struct step steps[MOST_STEPS];
    model_play_script(model, steps, read_steps(&input.choices, steps));
    struct seeded_choices last = seeded_choices(0, 0);
    model_conclude(model, &last.choices);
    if (model_fault(model) != nullptr)
        report(&options, model_fault(model));
    fuzz_totals.heaps++;
    fuzz_totals.operations += model_tally(model, TALLY_OPERATIONS);
    fuzz_totals.collections += elder_stat(model_heap(model), ELDER_STAT_COLLECTIONS);
    fuzz_totals.cycles += elder_stat(model_heap(model), ELDER_STAT_CYCLES);
    model_free(model);
    return 0;
}
