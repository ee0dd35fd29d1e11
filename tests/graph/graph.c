/* The model's nodes, and its own idea of what is reachable. */
#include "graph.h"
#include "../support/refusals.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

void *zeroed(size_t bytes)
{
    void *const memory = calloc(1, bytes);
    if (memory == nullptr)
        abort();
    return memory;
}

bool fault(struct model *model, const char *format, ...)
{
    if (!atomic_exchange(&model->faulty, true)) {
        va_list arguments;
        va_start(arguments, format);
        vsnprintf(model->fault, sizeof model->fault, format, arguments);
        va_end(arguments);
    }
    return false;
}

bool excuse(struct model *model, const char *call)
{
    return (refusal_take() && elder_last_error()->code == ELDER_ERROR_MEMORY) ||
           fault(model, "%s failed: %s", call, elder_last_error()->message);
}

void tally(struct model *model, enum tally tally, uint64_t amount)
{
    atomic_fetch_add_explicit(&model->tallies[tally], amount, memory_order_relaxed);
}

struct operand node_new(struct actor *actor, elder_object *object, unsigned kind, size_t edges,
                        size_t bytes)
{
    struct model *const model = actor->model;
    struct node *const node = zeroed(sizeof *node + edges * sizeof *node->edges + bytes);
    pthread_mutex_init(&node->lock, nullptr);
    node->serial = atomic_fetch_add_explicit(&model->serial, 1, memory_order_relaxed);
    node->kind = kind;
    node->may_shrink = node->serial % 4 == 0;
    node->object = object;
    node->edge_count = edges;
    node->byte_count = bytes;
    node->bytes = (unsigned char *)&node->edges[edges];
    /* Relaxed, so that the model hides no race from ThreadSanitizer; `world` orders the readers. */
    node->next = atomic_exchange_explicit(&model->nodes, node, memory_order_relaxed);
    atomic_fetch_add_explicit(&model->node_count, 1, memory_order_relaxed);
    atomic_fetch_add_explicit(&model->fresh_bytes, node_size(node), memory_order_relaxed);
    const elder_value tag = choose_tag(actor->choices, model->encoding);
    return (struct operand){{node, tag}, (uintptr_t)object | tag};
}

void node_free(struct node *node)
{
    pthread_mutex_destroy(&node->lock);
    outside_drop(node->outside);
    free(node);
}

size_t node_size(const struct node *node)
{
    const size_t slots = node->outside != nullptr ? 0 : node->edge_count;
    return (1 + slots + (node->byte_count + 7) / 8) * sizeof(elder_value);
}

struct traversal traversal_begin(struct model *model)
{
    model->visit++;
    return (struct traversal){model, zeroed((model->node_count + 1) * sizeof(struct node *)), 0};
}

void traversal_end(struct traversal *traversal)
{
    free(traversal->nodes);
}

bool traversal_has(const struct traversal *traversal, const struct node *node)
{
    return node->visit == traversal->model->visit;
}

void traversal_add(struct traversal *traversal, struct node *node)
{
    if (node != nullptr && !traversal_has(traversal, node)) {
        node->visit = traversal->model->visit;
        traversal->nodes[traversal->count++] = node;
    }
}

void traversal_add_roots(struct traversal *traversal)
{
    const struct model *const model = traversal->model;
    for (const struct roots *roots = model->roots; roots < model->roots + ROOT_SETS; roots++) {
        for (size_t i = 0; i < roots->count; i++)
            traversal_add(traversal, roots->edges[i].node);
    }
}

void traversal_add_slots(struct traversal *traversal, const struct node *node)
{
    for (size_t slot = 0; slot < strong_edge_count(node); slot++)
        traversal_add(traversal, node->edges[slot].node);
}

struct traversal strongly_reachable(struct model *model, const struct operand *extra,
                                    size_t extra_count)
{
    struct traversal strong = traversal_begin(model);
    traversal_add_roots(&strong);
    for (size_t i = 0; i < extra_count; i++)
        traversal_add(&strong, extra[i].edge.node);
    for (size_t scanned = 0; scanned < strong.count;) {
        for (; scanned < strong.count; scanned++)
            traversal_add_slots(&strong, strong.nodes[scanned]);
        for (size_t i = 0; i < scanned; i++) {
            const struct node *const node = strong.nodes[i];
            if (node->ephemeron &&
                (node->edges[KEY].node == nullptr || traversal_has(&strong, node->edges[KEY].node)))
                traversal_add(&strong, node->edges[VALUE].node);
        }
    }
    return strong;
}

void sweep(struct traversal *accessible)
{
    struct model *const model = accessible->model;
    size_t scanned = accessible->count;
    for (struct node *node = model->nodes; node != nullptr; node = node->next) {
        if (node->registrations > 0)
            traversal_add(accessible, node);
    }
    for (; scanned < accessible->count; scanned++) {
        const struct node *const node = accessible->nodes[scanned];
        for (size_t i = 0; i < node->edge_count; i++)
            traversal_add(accessible, node->edges[i].node);
    }
    struct node *kept = nullptr;
    for (struct node *node = model->nodes, *next; node != nullptr; node = next) {
        next = node->next;
        if (traversal_has(accessible, node)) {
            node->next = kept;
            kept = node;
        } else {
            node_free(node);
        }
    }
    model->nodes = kept;
    model->node_count = accessible->count;
}
