/* Under roots.conservative, the graph's only roots are C locals, most of them interior pointers,
 * with junk beside them. The model never updates its own copies, so an object that moves or dies
 * while a local holds it shows in the next comparison. */
#include "graph.h"

#include <semaphore.h>
#include <stdlib.h>

elder_value disguise(struct operand operand, size_t salt)
{
    const struct node *const node = operand.edge.node;
    if (node == nullptr)
        return operand.value;
    /* A pointer to its end would lose an object that another actor then shrank. */
    const uintptr_t header = (uintptr_t)object_of(operand);
    const uint64_t chance = (node->serial + salt) * UINT64_C(0x9E3779B97F4A7C15) >> 32;
    if (node->may_shrink || node->outside != nullptr)
        return chance % 2 == 0 ? operand.value : header + chance / 2 % sizeof(elder_value);
    const uintptr_t first = header - slot_count(node) * sizeof(elder_value);
    const uintptr_t end = header + sizeof(elder_value) + node->byte_count;
    const elder_value choices[] = {operand.value, first, end, first + chance / 8 % (end - first),
                                   first + chance / 8 % (end - first) / 8 * 8 + operand.edge.word};
    return choices[chance % (sizeof choices / sizeof *choices)];
}

/* Addresses near an object, which go stale as they lie there; and any word at all. */
void litter(struct actor *actor)
{
    if (!actor->model->conservative)
        return;
    struct choices *const choices = actor->choices;
    const size_t reach = (size_t)8 << choose_below(choices, 20);
    const elder_value near = pick(actor).value + choose_below(choices, 2 * reach) - reach;
    actor->locals.junk[choose_below(choices, JUNK_WORDS)] =
        one_in(choices, 8) ? choose_word(choices) : near;
    tally(actor->model, TALLY_JUNK, 1);
}

struct keeper {
    struct model *model;
    pthread_t thread;
    sem_t ready, done;
};

static void await(sem_t *semaphore)
{
    while (sem_wait(semaphore) != 0)
        continue;
}

/* The actors write to its stack while it blocks. */
static void *keep(void *argument)
{
    struct keeper *const keeper = argument;
    volatile elder_value locals[SHARED_COUNT][OWN_ROOTS] = {{0}};
    for (size_t i = 0; i < SHARED_COUNT; i++)
        keeper->model->roots[i].locals = locals[i];
    elder_mutator *const self = elder_attach(keeper->model->heap);
    if (self == nullptr)
        abort();
    elder_blocking_begin(self);
    sem_post(&keeper->ready);
    await(&keeper->done);
    elder_blocking_end(self);
    elder_detach(self);
    for (size_t i = 0; i < SHARED_COUNT; i++)
        keeper->model->roots[i].locals = nullptr;
    return nullptr;
}

void keeper_start(struct model *model)
{
    struct keeper *const keeper = model->keeper = zeroed(sizeof *keeper);
    keeper->model = model;
    sem_init(&keeper->ready, 0, 0);
    sem_init(&keeper->done, 0, 0);
    if (pthread_create(&keeper->thread, nullptr, keep, keeper) != 0)
        abort();
    await(&keeper->ready);
}

void keeper_stop(struct model *model)
{
    sem_post(&model->keeper->done);
    pthread_join(model->keeper->thread, nullptr);
    free(model->keeper);
}
