/* Ephemerons and finalization. A collection may keep garbage, so the model cannot say when either
 * must act, but after a full collection. It can always say when they must not.
 *
 * An unreachable object comes back only through the finalization queue or a weak read, and the
 * queue is emptied before each weak read. So whatever is found on it is still unreachable. */
#include "graph.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

enum {
    TRIES = 16,
    /* What the library may keep for a registration. */
    REGISTRATION_OVERHEAD = 128,
    NEVER_LARGE = 512,
};

static struct operand identify(struct model *model, const struct traversal *strong,
                               elder_value reference)
{
    const elder_value tag = reference & ~model->encoding->address_mask;
    uint64_t serial;
    memcpy(&serial, elder_data((elder_object *)(reference ^ tag)), sizeof serial);
    struct node *node = model->nodes;
    while (node != nullptr && node->serial != serial)
        node = node->next;
    if (node == nullptr || node->registrations == 0)
        fault(model, "%#" PRIxPTR " was finalized more often than registered", reference);
    else if (traversal_has(strong, node))
        fault(model, "node %" PRIu64 " was finalized while it was reachable", serial);
    else
        node->registrations--;
    return (struct operand){{node, tag}, reference};
}

struct finalized finalized_drain(struct actor *actor)
{
    struct model *const model = actor->model;
    struct finalized taken = {};
    elder_value reference = elder_next_finalized(actor->mutator);
    if (reference == 0)
        return taken;
    struct traversal strong = strongly_reachable(model, nullptr, 0);
    for (; reference != 0 && !model->faulty; reference = elder_next_finalized(actor->mutator)) {
        struct operand *const longer = realloc(taken.operands, (taken.count + 1) * sizeof *longer);
        if (longer == nullptr)
            abort();
        taken.operands = longer;
        taken.operands[taken.count++] = identify(model, &strong, reference);
    }
    traversal_end(&strong);
    tally(model, TALLY_FINALIZED, taken.count);
    return taken;
}

void finalized_settle(struct actor *actor, struct finalized finalized)
{
    for (size_t i = 0; i < finalized.count && !actor->model->faulty; i++) {
        if (one_in(actor->choices, 4))
            place(actor, finalized.operands[i]);
    }
    free(finalized.operands);
}

void take_finalized(struct actor *actor)
{
    const struct finalized taken = finalized_drain(actor);
    if (taken.count != 0 && !actor->model->faulty)
        compare(actor, taken.operands, taken.count);
    finalized_settle(actor, taken);
}

static struct operand pick_ephemeron(struct actor *actor)
{
    for (size_t i = 0; i < TRIES; i++) {
        const struct operand operand = pick(actor);
        if (operand.edge.node != nullptr && operand.edge.node->ephemeron)
            return operand;
    }
    return (struct operand){};
}

struct operand pick_weakly(struct actor *actor)
{
    take_finalized(actor);
    const struct operand ephemeron = pick_ephemeron(actor);
    if (ephemeron.edge.node == nullptr)
        return ephemeron;
    struct operand fields[EPHEMERON_EDGES];
    read_ephemeron(actor, ephemeron.edge.node, object_of(ephemeron), fields);
    const size_t field = choose_below(actor->choices, EPHEMERON_EDGES);
    return check_operand(actor->model, fields[field], ephemeron.edge.node, field)
               ? fields[field]
               : (struct operand){};
}

void read_weakly(struct actor *actor)
{
    const struct operand field = pick_weakly(actor);
    if (field.value != 0)
        place(actor, field);
}

/* Without reading the key, which would keep it alive. If the heap has cleared the ephemeron, the
   next read clears the model's. */
void set_weak_value(struct actor *actor)
{
    const struct operand ephemeron = pick_ephemeron(actor), value = pick_value(actor);
    struct node *const node = ephemeron.edge.node;
    if (node == nullptr)
        return;
    pthread_mutex_lock(&node->lock);
    elder_ephemeron_set_value(actor->mutator, object_of(ephemeron), value.value);
    if (node->edges[KEY].node != nullptr || node->edges[KEY].word != 0)
        node->edges[VALUE] = value.edge;
    pthread_mutex_unlock(&node->lock);
}

/* Right after a full collection that left the queue empty. */
static void check_exact(struct actor *actor)
{
    struct model *const model = actor->model;
    struct traversal strong = strongly_reachable(model, nullptr, 0);
    size_t least = 0, overhead = 0, owners = 0;
    for (struct node *node = model->nodes; node != nullptr; node = node->next) {
        if (traversal_has(&strong, node)) {
            least += node_size(node);
            owners += node->outside != nullptr;
            overhead += node->registrations * REGISTRATION_OVERHEAD;
            if (node->ephemeron || node->fixed || node_size(node) > NEVER_LARGE)
                overhead += OBJECT_OVERHEAD;
        } else if (node->registrations > 0) {
            fault(model, "a full collection did not finalize node %" PRIu64, node->serial);
        }
    }
    overhead += owners * OWNER_OVERHEAD;
    if (model->unreleased != owners)
        fault(model, "%zu owners are left, where the model has %zu", (size_t)model->unreleased,
              owners);
    const struct node **const weak = zeroed((strong.count + 1) * sizeof(struct node *));
    size_t weak_count = 0;
    for (size_t i = 0; i < strong.count; i++) {
        const struct node *const node = strong.nodes[i];
        if (node->ephemeron && node->edges[KEY].node != nullptr &&
            !traversal_has(&strong, node->edges[KEY].node))
            weak[weak_count++] = node;
    }
    traversal_end(&strong);

    compare(actor, nullptr, 0);
    for (size_t i = 0; i < weak_count && !model->faulty; i++) {
        if (weak[i]->edges[KEY].node != nullptr)
            fault(model, "a full collection left a dead key in node %" PRIu64, weak[i]->serial);
    }
    free(weak);
    const uint64_t live = elder_stat(model->heap, ELDER_STAT_LIVE_BYTES);
    if (live < least || live > least + overhead) {
        fault(model, "%" PRIu64 " bytes are live, where the model has %zu to %zu", live, least,
              least + overhead);
    }
}

/* With `stage` held alone. What waits on the queue is alive, so it collects until nothing does. */
void collect_and_check(struct actor *actor)
{
    struct model *const model = actor->model;
    uint64_t finalized;
    do {
        finalized = model->tallies[TALLY_FINALIZED];
        actor_collect(actor, ELDER_COLLECT_FULL);
        take_finalized(actor);
    } while (finalized != model->tallies[TALLY_FINALIZED] && !model->faulty);
    if (!model->faulty)
        (model->conservative ? compare_all : check_exact)(actor);
}
