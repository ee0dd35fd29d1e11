/* A policy of the program's own, which a config file selects: run it as `policy policy.conf`. */
#include "must.h"

#include <elder/policy.h>

struct state {
    unsigned pauses;
};

/* Copies the nursery after every MiB of allocation, and compacts the heap every eighth time. */
static void decide(const void *context, void *memory, const elder_view *view, elder_plan *plan)
{
    (void)context;
    struct state *const state = memory;
    plan->allowance = 1 << 20;
    if (view->occasion != ELDER_OCCASION_ALLOWANCE)
        return;
    if (view->step == 0) {
        plan->action = ELDER_ACTION_COPY;
        plan->condemn[0] = view->generations[0]->windows;
    } else if (view->step == 1 && ++state->pauses % 8 == 0) {
        plan->action = ELDER_ACTION_COMPACT;
    }
}

static const elder_policy every_eighth = {
    .size = sizeof(elder_policy),
    .name = "every-eighth",
    .state_size = sizeof(struct state),
    .decide = decide,
};

int main(int argc, char **argv)
{
    elder_error error;
    elder_config *const config = elder_config_new();
    must_or_say(elder_config_add_policy(config, &every_eighth, &error) &&
                    elder_config_read(config, argc > 1 ? argv[1] : "policy.conf", &error),
                &error);
    elder_heap *const heap = must_make_heap(config, NULL);
    elder_config_free(config);

    elder_mutator *const self = must_attach(heap);
    for (int i = 0; i < 660000; i++) /* a little over 40 MiB */
        must_alloc(self, 0, 7, 0);
    printf("%d pauses, %d compactions\n", (int)elder_stat(heap, ELDER_STAT_PAUSES),
           (int)elder_stat(heap, ELDER_STAT_COMPACTIONS));
    elder_heap_free(heap);
}
