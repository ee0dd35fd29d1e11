#include "random_policy.h"

#include "choices.h"

static size_t choose_amount(struct choices *choices, size_t sensible)
{
    if (one_in(choices, 16))
        return one_in(choices, 2) ? SIZE_MAX : choose_word(choices);
    return one_in(choices, 8) ? 0 : choose_below(choices, sensible + 1);
}

static void decide(const void *context, void *state, const elder_view *view, elder_plan *plan)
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
}

bool random_policy_add(elder_config *config, const uint64_t *seed, elder_error *error)
{
    const elder_policy policy = {.size = sizeof policy,
                                 .name = "random",
                                 .state_size = sizeof(struct seeded_choices),
                                 .context = seed,
                                 .decide = decide};
    return elder_config_add_policy(config, &policy, error);
}
