/* Owners of slots outside the heap. Most stay closed for long, and some stay open across
 * safepoints. */
#include "graph.h"

#include "../support/refusals.h"

#include <stdlib.h>

enum {
    MOST_SLOTS = 12,
    TRIES = 16
};

/* It lasts until both the heap and the model are done with it, so a release that comes too soon
 * shows. */
struct outside {
    struct model *model;
    atomic_uint users;
    atomic_bool released;
    size_t count;
    elder_value slots[];
};

void outside_drop(struct outside *outside)
{
    if (outside != nullptr && atomic_fetch_sub(&outside->users, 1) == 1)
        free(outside);
}

static void scan_outside(void *context, elder_visitor *visitor)
{
    struct outside *const outside = context;
    if (atomic_load_explicit(&outside->released, memory_order_relaxed))
        fault(outside->model, "an owner was scanned after its release");
    elder_visit_roots(visitor, outside->slots, 1);
    elder_visit_roots(visitor, outside->slots + 1, outside->count - 1);
}

static size_t release_outside(void *context)
{
    struct outside *const outside = context;
    if (atomic_exchange_explicit(&outside->released, true, memory_order_relaxed))
        fault(outside->model, "an owner was released twice");
    atomic_fetch_sub_explicit(&outside->model->unreleased, 1, memory_order_relaxed);
    outside_drop(outside);
    return 0;
}

static bool open_owner(struct actor *actor, const struct node *node, elder_object *object)
{
    if (atomic_load_explicit(&node->outside->released, memory_order_relaxed))
        return fault(actor->model, "an owner was released while it could be reached");
    while (!elder_owner_open(actor->mutator, object)) {
        if (!excuse(actor->model, "elder_owner_open"))
            return false;
    }
    return elder_owner_context(object) == node->outside ||
           fault(actor->model, "an owner has lost its context");
}

elder_value edge_load(struct actor *actor, const struct node *node, elder_object *object,
                      size_t slot)
{
    if (node->outside == nullptr)
        return elder_load(actor->mutator, object, slot);
    if (!open_owner(actor, node, object))
        return 0;
    const elder_value value = node->outside->slots[slot];
    elder_owner_close_unchanged(actor->mutator, object);
    return value;
}

void edge_store(struct actor *actor, const struct node *node, elder_object *object, size_t slot,
                elder_value value)
{
    if (node->outside == nullptr) {
        elder_store(actor->mutator, object, slot, value);
    } else if (open_owner(actor, node, object)) {
        node->outside->slots[slot] = value;
        elder_owner_close(actor->mutator, object);
    }
}

void allocate_owner(struct actor *actor)
{
    struct model *const model = actor->model;
    if (!model->owners)
        return;
    const size_t count = 1 + choose_below(actor->choices, MOST_SLOTS);
    const unsigned kind = (unsigned)choose_below(actor->choices, ELDER_MAX_KIND + 1);
    struct outside *const outside = zeroed(sizeof *outside + count * sizeof(elder_value));
    outside->model = model;
    outside->users = 2;
    outside->count = count;
    const struct attempt attempt = attempt_begin(actor);
    elder_object *const object =
        elder_owner_new(actor->mutator, kind, scan_outside, release_outside, outside);
    if (object == nullptr) {
        if (actor->callbacks != attempt.callbacks || !refusal_take())
            refused(actor, attempt);
        free(outside);
        return;
    }
    atomic_fetch_add_explicit(&model->unreleased, 1, memory_order_relaxed);
    pthread_rwlock_rdlock(&model->world);
    const struct operand fresh = node_new(actor, object, kind, count, 0);
    fresh.edge.node->outside = outside;
    fresh.edge.node->fixed = true;
    exchange(actor, fresh, 0, pick_value(actor));
    exchange(actor, fresh, choose_below(actor->choices, count), place(actor, fresh));
    elder_owner_close(actor->mutator, object);
    pthread_rwlock_unlock(&model->world);
    tally(model, TALLY_OWNERS, 1);
}

/* Its node is null if none turned up. */
static struct operand pick_owner(struct actor *actor)
{
    const struct roots *const open = &actor->own[OWN_OPEN];
    if (one_in(actor->choices, 4))
        return root_get(open, choose_below(actor->choices, open->count));
    for (size_t i = 0; i < TRIES; i++) {
        const struct operand operand = pick(actor);
        if (operand.edge.node != nullptr && operand.edge.node->outside != nullptr)
            return operand;
    }
    return (struct operand){};
}

/* Moving what it held elsewhere is what would hide that from a marker. */
void store_in_owner(struct actor *actor)
{
    const struct operand owner = actor->model->owners ? pick_owner(actor) : (struct operand){};
    if (owner.edge.node == nullptr)
        return;
    const size_t slot = choose_below(actor->choices, owner.edge.node->edge_count);
    place(actor, exchange(actor, owner, slot, pick_value(actor)));
    tally(actor->model, TALLY_OWNED_STORES, 1);
}

/* Detaching closes what is left. */
void hold_owner(struct actor *actor)
{
    if (!actor->model->owners)
        return;
    struct roots *const open = &actor->own[OWN_OPEN];
    const size_t index = choose_below(actor->choices, open->count);
    struct operand owner = pick_owner(actor);
    if (owner.edge.node == nullptr || !open_owner(actor, owner.edge.node, object_of(owner)))
        owner = (struct operand){};
    if (open->edges[index].node != nullptr)
        elder_owner_close(actor->mutator, object_of(root_get(open, index)));
    root_set(open, index, owner);
}
