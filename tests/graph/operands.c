/* Finding things to work on, and places to put them. Whatever is read on the way is checked. */
#include "graph.h"

#include <inttypes.h>

enum {
    LONGEST_WALK = 8,
    TRIES = 4
};

static struct operand checked(struct actor *actor, struct operand operand,
                              const struct node *holder, size_t index)
{
    return check_operand(actor->model, operand, holder, index) ? operand : (struct operand){};
}

static struct roots *choose_own_roots(struct actor *actor)
{
    return &actor->own[one_in(actor->choices, 2) ? OWN_SCANNED : OWN_PUSHED];
}

static struct operand pick_from(struct actor *actor, const struct roots *roots)
{
    const size_t index = choose_below(actor->choices, roots->count);
    return checked(actor, root_get(roots, index), nullptr, index);
}

struct operand pick_own_root(struct actor *actor)
{
    return pick_from(actor, choose_own_roots(actor));
}

static struct operand pick_root(struct actor *actor)
{
    if (one_in(actor->choices, 16))
        return pick_from(actor, &actor->own[OWN_UNREPORTED]);
    if (one_in(actor->choices, 3))
        return pick_own_root(actor);
    struct model *const model = actor->model;
    pthread_mutex_lock(&model->shared_lock);
    const struct operand operand =
        pick_from(actor, &model->roots[choose_below(actor->choices, SHARED_COUNT)]);
    pthread_mutex_unlock(&model->shared_lock);
    return operand;
}

/* With the holder's lock. */
static struct operand load(struct actor *actor, struct operand holder, size_t slot)
{
    elder_object *const object = object_of(holder);
    const struct node *const node = holder.edge.node;
    const elder_value value = slot % 2 == 0 || node->outside != nullptr
                                  ? edge_load(actor, node, object, slot)
                                  : elder_load_at(actor->mutator, elder_slot(object, slot));
    return checked(actor, (struct operand){node->edges[slot], value}, node, slot);
}

struct operand pick(struct actor *actor)
{
    struct operand at = pick_root(actor);
    for (size_t steps = choose_below(actor->choices, LONGEST_WALK);
         steps > 0 && strong_edge_count(at.edge.node) > 0; steps--) {
        struct node *const node = at.edge.node;
        pthread_mutex_lock(&node->lock);
        const struct operand next = load(actor, at, choose_below(actor->choices, node->edge_count));
        pthread_mutex_unlock(&node->lock);
        if (next.edge.node != nullptr)
            at = next;
    }
    return at;
}

struct operand pick_value(struct actor *actor)
{
    if (one_in(actor->choices, 16))
        return (struct operand){};
    const struct operand picked = pick(actor);
    const elder_encoding *const encoding = actor->model->encoding;
    if (picked.edge.node == nullptr || one_in(actor->choices, 6)) {
        const elder_value word = choose_immediate(actor->choices, encoding, object_of(picked));
        return (struct operand){{nullptr, word}, word};
    }
    const elder_value tag = choose_tag(actor->choices, encoding);
    return (struct operand){{picked.edge.node, tag}, (uintptr_t)object_of(picked) | tag};
}

struct operand pick_holder(struct actor *actor)
{
    for (size_t i = 0; i < TRIES; i++) {
        const struct operand holder = pick(actor);
        if (slot_count(holder.edge.node) > 0)
            return holder;
    }
    return (struct operand){};
}

/* First with the wrong expectation, which must fail and tell the right one. */
static void swap(struct actor *actor, elder_object *object, size_t slot, elder_value held,
                 elder_value value)
{
    elder_value expected = value;
    if ((!elder_same(actor->mutator, value, held) &&
         elder_compare_and_swap(actor->mutator, object, slot, &expected, 0)) ||
        !elder_same(actor->mutator, expected, held) ||
        !elder_compare_and_swap(actor->mutator, object, slot, &expected, value))
        fault(actor->model, "compare-and-swap misread %#" PRIxPTR, held);
}

struct operand exchange(struct actor *actor, struct operand holder, size_t slot,
                        struct operand operand)
{
    struct node *const node = holder.edge.node;
    elder_object *const object = object_of(holder);
    pthread_mutex_lock(&node->lock);
    const struct operand old = load(actor, holder, slot);
    if (node->outside != nullptr)
        edge_store(actor, node, object, slot, operand.value);
    else if (one_in(actor->choices, 8))
        swap(actor, object, slot, old.value, operand.value);
    else if (one_in(actor->choices, 4))
        elder_store_at(actor->mutator, elder_slot(object, slot), operand.value);
    else
        elder_store(actor->mutator, object, slot, operand.value);
    node->edges[slot] = operand.edge;
    pthread_mutex_unlock(&node->lock);
    return old;
}

static struct operand exchange_root(struct actor *actor, struct roots *roots,
                                    struct operand operand)
{
    const size_t index = choose_below(actor->choices, roots->count);
    const struct operand old = checked(actor, root_get(roots, index), nullptr, index);
    root_set(roots, index, operand);
    return old;
}

/* Shared roots change seldom, so that what they hold grows old. */
struct operand place(struct actor *actor, struct operand operand)
{
    struct model *const model = actor->model;
    if (one_in(actor->choices, 20)) {
        pthread_mutex_lock(&model->shared_lock);
        const struct operand old = exchange_root(
            actor, &model->roots[choose_below(actor->choices, SHARED_COUNT)], operand);
        pthread_mutex_unlock(&model->shared_lock);
        return old;
    }
    const struct operand holder =
        one_in(actor->choices, 4) ? (struct operand){} : pick_holder(actor);
    if (holder.edge.node == nullptr)
        return exchange_root(actor, choose_own_roots(actor), operand);
    return exchange(actor, holder, choose_below(actor->choices, holder.edge.node->edge_count),
                    operand);
}
