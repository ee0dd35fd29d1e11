#include "policies.h"

#include "choices.h"

static size_t choose_amount(struct choices *choices, size_t sensible)
{
    if (one_in(choices, 16))
        return one_in(choices, 2) ? SIZE_MAX : choose_word(choices);
    return one_in(choices, 8) ? 0 : choose_below(choices, sensible + 1);
}

static void decide_randomly(const void *context, void *state, const elder_view *view,
                            elder_plan *plan)
{
    static const enum elder_action actions[] = {
        ELDER_ACTION_RESUME,  ELDER_ACTION_RESUME,   ELDER_ACTION_RESUME,  ELDER_ACTION_RESUME,
        ELDER_ACTION_RESUME,  ELDER_ACTION_COPY,     ELDER_ACTION_COPY,    ELDER_ACTION_COPY,
        ELDER_ACTION_COPY,    ELDER_ACTION_COPY,     ELDER_ACTION_PROMOTE, ELDER_ACTION_MARK,
        ELDER_ACTION_COMPACT, ELDER_ACTION_COPY_ALL, ELDER_ACTION_CYCLE,   (enum elder_action)99,
    };
    struct seeded_choices *const source = state;
    if (view->occasion == ELDER_OCCASION_START)
        *source = seeded_choices(*(const uint64_t *)context, 0);
    struct choices *const choices = &source->choices;
    plan->action = actions[choose_below(choices, sizeof actions / sizeof *actions)];
    for (size_t i = 0; i < view->generation_count; i++)
        plan->condemn[i] = choose_amount(choices, view->generations[i]->windows);
    plan->allowance = choose_amount(choices, view->capacity / 4);
    plan->limit = choose_amount(choices, view->capacity);
    plan->pretenure = !one_in(choices, 4);
    plan->refill = !one_in(choices, 4);
    plan->tenure = one_in(choices, 4);
    plan->nominates = !one_in(choices, 4);
    plan->densities = choose_below(choices, ELDER_DENSITIES + 4);
    plan->eager = one_in(choices, 2);
    plan->parallel = one_in(choices, 2);
    plan->most_backlog_ns = choose_amount(choices, 100000);
    for (size_t i = 0; i < view->generation_count; i++)
        plan->increments[i] = choose_amount(choices, 6);
    const bool has_classes = one_in(choices, 3);
    for (size_t shape = 0; shape < ELDER_SHAPES; shape++)
        plan->classes[shape] = has_classes && one_in(choices, 2)
                                   ? (uint8_t)choose_below(choices, ELDER_CLASSES + 2)
                                   : 0;
}

static void decide_to_cycle(const void *, void *state, const elder_view *view, elder_plan *plan)
{
    plan->allowance = view->window;
    size_t *const cycles = state;
    plan->parallel = *cycles % 2 == 0;
    plan->increments[0] = plan->increments[1] = 1 + *cycles % 3;
    plan->most_backlog_ns = *cycles % 4 == 3 ? 1000 : 0;
    if (view->occasion == ELDER_OCCASION_MARKED && ++*cycles % 3 == 0)
        plan->action = ELDER_ACTION_CYCLE;
    if (view->occasion != ELDER_OCCASION_ALLOWANCE)
        return;
    if (view->step == 0) {
        plan->action = ELDER_ACTION_COPY;
        for (size_t i = 0; i < view->generation_count; i++)
            plan->condemn[i] = view->generations[i]->windows / 4;
    } else if (view->step == 1 && !view->cycling) {
        plan->action = ELDER_ACTION_CYCLE;
    }
}

struct counts {
    size_t batches, cycles;
};

static void decide_to_pretenure(const void *, void *state, const elder_view *view, elder_plan *plan)
{
    struct counts *const counts = state;
    plan->allowance = view->window;
    if (view->occasion == ELDER_OCCASION_MARKED && ++counts->cycles % 5 == 0)
        plan->action = ELDER_ACTION_CYCLE;
    if (view->occasion != ELDER_OCCASION_ALLOWANCE)
        return;
    if (view->step == 0) {
        plan->pretenure = ++counts->batches % 4 != 0;
        plan->tenure = counts->batches % 8 < 3;
        for (size_t shape = 0; shape < ELDER_SHAPES; shape++)
            plan->classes[shape] = (uint8_t)(counts->batches % 16 < 6 ? shape % 3 : 0);
        plan->action = counts->batches % 3 == 0 ? ELDER_ACTION_COPY : ELDER_ACTION_PROMOTE;
        for (size_t i = 0; i < view->generation_count; i++)
            plan->condemn[i] = SIZE_MAX;
    } else if (view->step == 1 && !view->cycling) {
        plan->action = ELDER_ACTION_CYCLE;
    }
}

static void decide_to_refill(const void *context, void *state, const elder_view *view,
                             elder_plan *plan)
{
    decide_to_pretenure(context, state, view, plan);
    const struct counts *const counts = state;
    if (plan->action == ELDER_ACTION_PROMOTE)
        plan->action = ELDER_ACTION_COPY;
    plan->tenure = plan->pretenure = counts->batches % 8 == 0;
    plan->refill = true;
    plan->eager = counts->batches % 2 == 0;
    plan->parallel = counts->batches % 3 == 0;
}

bool policies_add(elder_config *config, const uint64_t *seed, elder_error *error)
{
    const elder_policy policies[] = {
        {sizeof *policies, "random", sizeof(struct seeded_choices), seed, decide_randomly},
        {sizeof *policies, "pretenuring", sizeof(struct counts), nullptr, decide_to_pretenure},
        {sizeof *policies, "refilling", sizeof(struct counts), nullptr, decide_to_refill},
        {sizeof *policies, "cycling", sizeof(size_t), nullptr, decide_to_cycle},
    };
    for (size_t i = 0; i < sizeof policies / sizeof *policies; i++) {
        if (!elder_config_add_policy(config, &policies[i], error))
            return false;
    }
    return true;
}
