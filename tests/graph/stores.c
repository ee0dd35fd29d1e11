/* The operations that are not safepoints, and leave weak references alone. */
#include "graph.h"

#include <inttypes.h>
#include <string.h>

enum {
    USUAL_RANGE = 24
};

void store(struct actor *actor)
{
    const struct operand old = place(actor, pick_value(actor));
    /* Moving a reference is what hides an object from a concurrent marker. */
    if (one_in(actor->choices, 2))
        place(actor, old);
}

static size_t choose_length(struct actor *actor, size_t most)
{
    if (most > USUAL_RANGE && !one_in(actor->choices, 4))
        most = USUAL_RANGE;
    return choose_below(actor->choices, most + 1);
}

void copy_slots(struct actor *actor)
{
    const struct operand to = pick_holder(actor);
    const struct operand from = one_in(actor->choices, 3) ? to : pick_holder(actor);
    struct node *const target = to.edge.node, *const source = from.edge.node;
    if (target == nullptr || source == nullptr)
        return;
    const size_t count = choose_length(
        actor, target->edge_count < source->edge_count ? target->edge_count : source->edge_count);
    const size_t to_first = choose_below(actor->choices, target->edge_count - count + 1);
    const size_t from_first = choose_below(actor->choices, source->edge_count - count + 1);

    struct node *const older = target->serial < source->serial ? target : source;
    struct node *const younger = older == target ? source : target;
    pthread_mutex_lock(&older->lock);
    if (younger != older)
        pthread_mutex_lock(&younger->lock);
    elder_copy_slots(actor->mutator, object_of(to), to_first, object_of(from), from_first, count);
    memmove(&target->edges[to_first], &source->edges[from_first], count * sizeof(struct edge));
    if (younger != older)
        pthread_mutex_unlock(&younger->lock);
    pthread_mutex_unlock(&older->lock);
}

void fill_slots(struct actor *actor)
{
    const struct operand holder = pick_holder(actor), filling = pick_value(actor);
    struct node *const node = holder.edge.node;
    if (node == nullptr)
        return;
    const size_t count = choose_length(actor, node->edge_count);
    const size_t first = choose_below(actor->choices, node->edge_count - count + 1);
    pthread_mutex_lock(&node->lock);
    elder_fill_slots(actor->mutator, object_of(holder), first, count, filling.value);
    for (size_t i = 0; i < count; i++)
        node->edges[first + i] = filling.edge;
    pthread_mutex_unlock(&node->lock);
}

void scribble(struct actor *actor, struct operand operand)
{
    struct node *const node = operand.edge.node;
    if (node == nullptr || node->byte_count == 0)
        return;
    /* A collector that took raw bytes for headers or references would trip over these. */
    const struct operand other = pick(actor);
    const elder_value decoys[] = {
        *(const elder_value *)object_of(operand),
        other.value,
        operand.value,
        actor->model->encoding->header_tag,
        choose_word(actor->choices),
    };
    size_t decoy = choose_below(actor->choices, sizeof decoys / sizeof *decoys);
    unsigned char *const bytes = elder_data(object_of(operand));
    pthread_mutex_lock(&node->lock);
    if (memcmp(bytes, node->bytes, node->byte_count) != 0)
        fault(actor->model, "the raw bytes of node %" PRIu64 " changed", node->serial);
    for (size_t at = node->registrations > 0 ? 8 : 0; at < node->byte_count; at += 8) {
        memcpy(node->bytes + at, &decoys[decoy++ % (sizeof decoys / sizeof *decoys)],
               node->byte_count - at < 8 ? node->byte_count - at : 8);
    }
    memcpy(bytes, node->bytes, node->byte_count);
    pthread_mutex_unlock(&node->lock);
}

void write_bytes(struct actor *actor)
{
    scribble(actor, pick(actor));
}

/* With `world` held alone. What it loses moves elsewhere first, as a store's old value may. */
void shrink(struct actor *actor)
{
    const struct operand operand = pick(actor);
    struct node *const node = operand.edge.node;
    if (node == nullptr || !node->may_shrink || node->ephemeron || node->outside != nullptr)
        return;
    const size_t lost = choose_length(actor, node->edge_count);
    const size_t named = choose_below(actor->choices, node->edge_count - lost + 1);
    const size_t elements = node->edge_count - lost - named;
    const size_t least_bytes = node->registrations > 0 ? sizeof node->serial : 0;
    const size_t bytes =
        least_bytes + choose_below(actor->choices, node->byte_count - least_bytes + 1);
    const struct operand rescued =
        lost != 0 ? (struct operand){node->edges[named],
                                     elder_load(actor->mutator, object_of(operand), named)}
                  : (struct operand){};
    if (!elder_shrink_elements(actor->mutator, object_of(operand), named, elements, bytes))
        fault(actor->model, "shrinking failed: %s", elder_last_error()->message);
    memmove(&node->edges[named], &node->edges[named + lost], elements * sizeof(struct edge));
    node->edge_count -= lost;
    node->byte_count = bytes;
    place(actor, rescued);
    tally(actor->model, TALLY_SHRINKS, 1);
}

void check_hash(struct actor *actor, struct operand operand)
{
    struct node *const node = operand.edge.node;
    if (node == nullptr)
        return;
    const uint64_t found = elder_hash(actor->mutator, object_of(operand));
    if (found == 0) {
        excuse(actor->model, "elder_hash");
        return;
    }
    pthread_mutex_lock(&node->lock);
    if (node->hash != 0 && node->hash != found)
        fault(actor->model, "the hash of node %" PRIu64 " is now %#" PRIx64, node->serial, found);
    node->hash = found;
    pthread_mutex_unlock(&node->lock);
}

void hash(struct actor *actor)
{
    check_hash(actor, pick(actor));
}

void push_or_pop(struct actor *actor)
{
    if (actor->model->conservative)
        return;
    struct roots *const pushed = &actor->own[OWN_PUSHED];
    const size_t count = 1 + choose_below(actor->choices, OWN_ROOTS);
    if (count < pushed->count)
        elder_pop_roots(actor->mutator, pushed->count - count);
    else if (elder_push_roots(actor->mutator, count - pushed->count) !=
             pushed->values + pushed->count)
        fault(actor->model, "pushed roots do not follow those before them");
    for (size_t i = pushed->count; i < count; i++)
        pushed->edges[i] = (struct edge){};
    pushed->count = count;
}

void overlap_roots(struct actor *actor)
{
    struct model *const model = actor->model;
    if (model->conservative)
        return;
    if (model->overlap != nullptr)
        elder_remove_roots(model->heap, model->overlap);
    const size_t count = model->roots[SHARED_GLOBAL].count;
    const size_t first = 1 + choose_below(actor->choices, count - 1);
    model->overlap = &model->roots[SHARED_GLOBAL].values[first];
    if (!elder_add_roots(model->heap, model->overlap,
                         1 + choose_below(actor->choices, count - first))) {
        model->overlap = nullptr;
        excuse(model, "elder_add_roots");
    }
}
