/* Comparing the heap with the model: both are walked in step, and nodes and objects must pair off
   one to one. */
#include "graph.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static bool mismatch(struct model *model, struct operand operand, const struct node *holder,
                     size_t index, const char *cause)
{
    char where[128] = "root", what[128];
    if (holder != nullptr) {
        snprintf(where, sizeof where, "node %" PRIu64 " (last seen at %p, %zu slots), %s",
                 holder->serial, (void *)holder->object, slot_count(holder),
                 holder->ephemeron ? "ephemeron field" : "slot");
    }
    const struct node *const node = operand.edge.node;
    if (node != nullptr) {
        snprintf(what, sizeof what,
                 "node %" PRIu64 " (last seen at %p, kind %u, %zu slots, %zu bytes)", node->serial,
                 (void *)node->object, node->kind, slot_count(node), node->byte_count);
    } else {
        snprintf(what, sizeof what, "%#" PRIxPTR, operand.edge.word);
    }
    return fault(model, "%s %zu holds %#" PRIxPTR " in place of %s: %s", where, index,
                 operand.value, what, cause);
}

static const char *difference(const struct model *model, struct operand operand)
{
    const struct node *const node = operand.edge.node;
    if (node == nullptr)
        return operand.value != operand.edge.word ? "an immediate changed" : nullptr;
    const elder_encoding *const encoding = model->encoding;
    const elder_object *const object = object_of(operand);
    if ((operand.value & ~encoding->address_mask) != operand.edge.word || object == nullptr)
        return "the reference lost its tag or its address";
    if (node->fixed && object != node->object)
        return "an object that was allocated pinned has moved";
    if ((elder_header_of(object) & encoding->header_mask) != encoding->header_tag)
        return "no header is there";
    if (elder_kind(object) != node->kind)
        return "the kind differs";
    if (!node->ephemeron && node->outside == nullptr &&
        (elder_slot_count(object) != node->edge_count ||
         elder_byte_count(object) != node->byte_count))
        return "the size differs";
    return node->dead ? "an ephemeron has lost it as a key" : nullptr;
}

bool check_operand(struct model *model, struct operand operand, const struct node *holder,
                   size_t index)
{
    const char *const cause = difference(model, operand);
    return cause == nullptr || mismatch(model, operand, holder, index, cause);
}

void read_ephemeron(struct actor *actor, struct node *node, const elder_object *object,
                    struct operand fields[EPHEMERON_EDGES])
{
    const elder_value key = elder_ephemeron_key(actor->mutator, object);
    if (key == 0 && node->edges[KEY].node != nullptr) {
        node->edges[KEY].node->dead = true;
        node->edges[KEY] = node->edges[VALUE] = (struct edge){};
        tally(actor->model, TALLY_CLEARED, 1);
    }
    fields[KEY] = (struct operand){node->edges[KEY], key};
    fields[VALUE] =
        (struct operand){node->edges[VALUE], elder_ephemeron_value(actor->mutator, object)};
}

static void follow(struct traversal *seen, struct operand operand, const struct node *holder,
                   size_t index)
{
    struct model *const model = seen->model;
    struct node *const node = operand.edge.node;
    if (node != nullptr && traversal_has(seen, node)) {
        if (!elder_same(current_actor->mutator, operand.value,
                        (uintptr_t)node->object | operand.edge.word))
            mismatch(model, operand, holder, index, "two references to one object differ");
    } else if (check_operand(model, operand, holder, index) && node != nullptr) {
        /* Of an object's versions, this is the one that the others lead to. */
        elder_object *const object =
            (elder_object *)((elder_value *)elder_data(object_of(operand)) - 1);
        tally(model, TALLY_MOVES, node->object != object);
        node->object = object;
        traversal_add(seen, node);
    }
}

static void compare_contents(struct actor *actor, struct traversal *seen, struct node *node)
{
    elder_mutator *const mutator = actor->mutator;
    if (node->ephemeron) {
        struct operand fields[EPHEMERON_EDGES];
        read_ephemeron(actor, node, node->object, fields);
        for (size_t i = 0; i < EPHEMERON_EDGES; i++)
            follow(seen, fields[i], node, i);
    }
    for (size_t slot = 0; slot < strong_edge_count(node); slot++) {
        const struct operand held = {node->edges[slot], edge_load(actor, node, node->object, slot)};
        follow(seen, held, node, slot);
    }
    const char *cause = nullptr;
    if (memcmp(elder_data(node->object), node->bytes, node->byte_count) != 0)
        cause = "raw bytes";
    else if (node->hash != 0 && elder_hash(mutator, node->object) != node->hash)
        cause = "hash";
    if (cause != nullptr) {
        fault(actor->model, "the %s of node %" PRIu64 " at %p (%zu slots, %zu bytes) changed",
              cause, node->serial, (void *)node->object, slot_count(node), node->byte_count);
    }
}

/* Keeps the half of the budget that is nearest to the roots. No one else could cut a random graph
   down to size: nearly all of it is one strongly connected component. */
static void cut_back(struct actor *actor, const struct traversal *seen)
{
    struct model *const model = actor->model;
    size_t bytes = 0, kept = 0;
    for (size_t i = 0; i < seen->count; i++) {
        bytes += node_size(seen->nodes[i]);
        kept += bytes <= model->budget / 2;
    }
    if (bytes <= model->budget)
        return;
    struct traversal near = traversal_begin(model);
    for (size_t i = 0; i < kept; i++)
        traversal_add(&near, seen->nodes[i]);
    for (size_t i = 0; i < seen->count; i++) {
        struct node *const node = seen->nodes[i];
        for (size_t slot = 0; slot < strong_edge_count(node); slot++) {
            const struct node *const target = node->edges[slot].node;
            /* Half of the rest keep their edges, so that cycles die too. */
            if (target != nullptr && !traversal_has(&near, target) && (i < kept || i % 2 == 0)) {
                node->edges[slot] = (struct edge){};
                edge_store(actor, node, node->object, slot, 0);
            }
        }
    }
    traversal_end(&near);
}

static int by_address(const void *left, const void *right)
{
    const uintptr_t a = (uintptr_t)(*(struct node *const *)left)->object;
    const uintptr_t b = (uintptr_t)(*(struct node *const *)right)->object;
    return (a > b) - (a < b);
}

static void check_disjoint(struct traversal *seen)
{
    qsort(seen->nodes, seen->count, sizeof(struct node *), by_address);
    uintptr_t end = 0;
    for (size_t i = 0; i < seen->count; i++) {
        const struct node *const node = seen->nodes[i];
        if ((uintptr_t)node->object - slot_count(node) * sizeof(elder_value) < end) {
            fault(seen->model, "node %" PRIu64 " at %p overlaps the object before it", node->serial,
                  (void *)node->object);
        }
        end = (uintptr_t)elder_data(node->object) + node->byte_count;
    }
}

void compare(struct actor *actor, const struct operand *extra, size_t extra_count)
{
    struct model *const model = actor->model;
    struct traversal seen = traversal_begin(model);
    for (const struct roots *roots = model->roots; roots < model->roots + ROOT_SETS; roots++) {
        for (size_t i = 0; i < roots->count; i++)
            follow(&seen, root_get(roots, i), nullptr, i);
    }
    for (size_t i = 0; i < extra_count; i++)
        follow(&seen, extra[i], nullptr, i);
    for (size_t i = 0; i < seen.count && !model->faulty; i++)
        compare_contents(actor, &seen, seen.nodes[i]);
    for (const struct node *node = model->nodes; node != nullptr; node = node->next) {
        if (node->dead && (traversal_has(&seen, node) || node->registrations > 0))
            fault(model, "an ephemeron lost its key, node %" PRIu64 ", too soon", node->serial);
    }
    tally(model, TALLY_COMPARISONS, 1);
    tally(model, TALLY_NODES_COMPARED, seen.count);
    if (!model->faulty) {
        const size_t accessible = seen.count;
        sweep(&seen);
        seen.count = accessible;
        cut_back(actor, &seen);
        check_disjoint(&seen);
    }
    traversal_end(&seen);
    model->fresh_bytes = 0;
}
