/* Making a model with its heap, and playing it from a seed. */
#include "../support/options.h"
#include "../support/refusals.h"
#include "graph.h"
#include "policies.h"

#include <stdio.h>
#include <stdlib.h>

/* A smaller heap gets fewer shared roots, since what they hold is never cut back. */
enum {
    FULL_WIDTH = 2 << 20
};

static void scan_shared_roots(void *context, elder_visitor *visitor)
{
    struct model *const model = context;
    if (!model->conservative)
        scan_roots(&model->roots[SHARED_SCANNED], visitor);
}

static void verify_failed(void *context, const elder_error *error)
{
    fault(context, "the verifier says: %s", error->message);
}

static elder_heap *heap_for(struct model *model, const char *options, elder_error *error)
{
    const elder_embedder embedder = {.size = sizeof embedder,
                                     .encoding = *model->encoding,
                                     .context = model,
                                     .scan_roots = scan_shared_roots,
                                     .out_of_memory = answer_shortage,
                                     .verify_failed = verify_failed};
    elder_config *const config = elder_config_new();
    if (config == nullptr) {
        *error = (elder_error){ELDER_ERROR_MEMORY, "no memory for a config"};
        return nullptr;
    }
    elder_heap *heap = nullptr;
    if (policies_add(config, &model->seed, error) && options_apply(config, options, error))
        heap = elder_heap_new(config, &embedder, error);
    elder_config_free(config);
    return heap;
}

struct model *model_new(const char *options, uint64_t seed, elder_error *error)
{
    struct model *const model = zeroed(sizeof *model);
    model->seed = seed;
    model->seeds = seeded_choices(seed, 0);
    model->encoding = encoding_of(options);
    model->actors = options_number(options, "test.threads", 1);
    model->cycles = options_have(options, "test.cycles=true");
    model->tight = options_have(options, "test.tight=true");
    model->pinning = options_have(options, "test.pinning=true");
    model->medium = options_have(options, "test.medium=true");
    model->idle = options_have(options, "test.idle=true");
    model->owners = options_have(options, "test.owners=true");
    model->verified = options_have(options, "debug.verify=true");
    model->conservative = options_have(options, "roots.conservative=true");
    model->most_effort = options_number(options, "test.effort", SIZE_MAX);
    model->refusal_odds = options_number(options, "test.refuse", 0);
    if (model->actors < 1 || model->actors > MAX_ACTORS) {
        error->code = ELDER_ERROR_CONFIG;
        snprintf(error->message, sizeof error->message, "test.threads must be 1 to %d", MAX_ACTORS);
    } else {
        model->heap = heap_for(model, options, error);
    }
    if (model->heap == nullptr) {
        free(model);
        return nullptr;
    }
    const size_t max = elder_stat(model->heap, ELDER_STAT_MAX_BYTES);
    model->budget = max / 6;
    model->largest = max / 24;

    pthread_rwlockattr_t attributes;
    pthread_rwlockattr_init(&attributes);
    pthread_rwlockattr_setkind_np(&attributes, PTHREAD_RWLOCK_PREFER_WRITER_NONRECURSIVE_NP);
    pthread_rwlock_init(&model->stage, &attributes);
    pthread_rwlock_init(&model->world, &attributes);
    pthread_rwlockattr_destroy(&attributes);
    pthread_mutex_init(&model->shared_lock, nullptr);
    const size_t width = model->conservative ? 0 : max < FULL_WIDTH ? max : FULL_WIDTH;
    const size_t roots = OWN_ROOTS + width * (MAX_ROOTS - OWN_ROOTS) / FULL_WIDTH;
    for (size_t i = 0; i < SHARED_COUNT; i++)
        model->roots[i] = (struct roots){.values = model->roots[i].storage, .count = roots};
    if (model->conservative)
        keeper_start(model);
    if (model->refusal_odds != 0)
        refuse_one_in(model->refusal_odds);
    while (!model->conservative &&
           !elder_add_roots(model->heap, model->roots[SHARED_GLOBAL].values, roots) &&
           excuse(model, "elder_add_roots"))
        continue;
    return model;
}

void model_free(struct model *model)
{
    if (model->conservative)
        keeper_stop(model);
    elder_heap_free(model->heap);
    if (model->refusal_odds != 0)
        refusals_end();
    for (struct node *node = model->nodes, *next; node != nullptr; node = next) {
        next = node->next;
        node_free(node);
    }
    pthread_rwlock_destroy(&model->stage);
    pthread_rwlock_destroy(&model->world);
    pthread_mutex_destroy(&model->shared_lock);
    free(model);
}

struct player {
    struct model *model;
    size_t index;
    struct seeded_choices source;
    pthread_t thread;
};

static void *play(void *argument)
{
    struct player *const player = argument;
    model_play(player->model, player->index, &player->source.choices);
    return nullptr;
}

void model_play_seeded(struct model *model, size_t operations)
{
    struct player players[MAX_ACTORS];
    const size_t actors = model->actors;
    for (size_t i = 0; i < actors; i++) {
        players[i] = (struct player){
            .model = model,
            .index = i,
            .source = seeded_choices(choose_word(&model->seeds.choices), operations / actors),
        };
        if (pthread_create(&players[i].thread, nullptr, play, &players[i]) != 0)
            abort();
    }
    for (size_t i = 0; i < actors; i++)
        pthread_join(players[i].thread, nullptr);
    model_conclude(model, &model->seeds.choices);
}

const char *model_fault(const struct model *model)
{
    return model->faulty ? model->fault : nullptr;
}

uint64_t model_tally(const struct model *model, enum tally tally)
{
    return model->tallies[tally];
}

const elder_heap *model_heap(const struct model *model)
{
    return model->heap;
}
