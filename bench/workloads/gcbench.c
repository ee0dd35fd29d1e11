/* GCBench, by Ellis, Kovac and Boehm: trees of many lifetimes, built top-down and bottom-up, beside
   a long-lived tree and array. The checksum is the number of nodes made. */
#include "workloads/trees.h"

static constexpr int NODE_BYTES = 2 * sizeof(int);
static constexpr int KEPT_DEPTH = 16;
static constexpr int STRETCH = 2; /* how much deeper the first tree is than the kept one */
static constexpr int MIN_DEPTH = 4;
static constexpr int ARRAY_LENGTH = 500000;
static constexpr int PROBED_ELEMENT = 1000;

static size_t array_length(const struct parameters *parameters)
{
    return MAX(scaled(parameters, ARRAY_LENGTH), 4 * PROBED_ELEMENT);
}

static size_t live_bytes(const struct parameters *parameters)
{
    const unsigned depth = scaled_depth(parameters, KEPT_DEPTH);
    return MAX(tree_bytes(depth + STRETCH, NODE_BYTES),
               2 * tree_bytes(depth, NODE_BYTES) + array_length(parameters) * sizeof(double));
}

/* Hangs a tree under a leaf. The depth is at least 1. */
static void populate(mutator *m, ref leaf, unsigned depth)
{
    PUSH_ROOTS(m, node, 1);
    *node = leaf;
    const ref left = allocate(m, NODE_SLOTS, NODE_BYTES);
    store(m, *node, LEFT, left);
    const ref right = allocate(m, NODE_SLOTS, NODE_BYTES);
    store(m, *node, RIGHT, right);
    if (depth > 1) {
        populate(m, load(m, *node, LEFT), depth - 1);
        populate(m, load(m, *node, RIGHT), depth - 1);
    }
    pop_roots(m, 1);
}

static ref tree_top_down(mutator *m, unsigned depth)
{
    PUSH_ROOTS(m, tree, 1);
    *tree = allocate(m, NODE_SLOTS, NODE_BYTES);
    populate(m, *tree, depth);
    const ref result = *tree;
    pop_roots(m, 1);
    return result;
}

/* Returns the tree's size, going by one path: GCBench does not walk its short-lived trees. */
static size_t discard(mutator *m, ref tree)
{
    size_t nodes = 0;
    for (ref node = tree; node; node = load(m, node, LEFT))
        nodes = 2 * nodes + 1;
    tree_release(m, tree);
    return nodes;
}

static ref new_array(mutator *m, size_t length)
{
    const ref array = allocate(m, 0, length * sizeof(double));
    double *const elements = bytes_of(array, 0);
    for (size_t i = 1; i < length / 2; i++)
        elements[i] = 1.0 / (double)i;
    return array;
}

static uint64_t run(mutator *m, struct task *task)
{
    enum {
        TREE,
        ARRAY,
        KEPT_COUNT,
    };
    const unsigned kept_depth = scaled_depth(task->parameters, KEPT_DEPTH);
    const size_t stretch_nodes = tree_nodes(kept_depth + STRETCH);
    size_t made = discard(m, tree_bottom_up(m, kept_depth + STRETCH, NODE_BYTES));
    size_t planned = stretch_nodes;

    PUSH_ROOTS(m, kept, KEPT_COUNT);
    kept[TREE] = tree_top_down(m, kept_depth);
    kept[ARRAY] = new_array(m, array_length(task->parameters));
    for (unsigned depth = MIN_DEPTH; depth <= kept_depth; depth += 2) {
        const size_t trees = 2 * stretch_nodes / tree_nodes(depth);
        for (size_t i = 0; i < trees; i++)
            made += discard(m, tree_top_down(m, depth));
        for (size_t i = 0; i < trees; i++)
            made += discard(m, tree_bottom_up(m, depth, NODE_BYTES));
        planned += 2 * trees * tree_nodes(depth);
    }
    stop_clock(task);

    const double *const elements = bytes_of(kept[ARRAY], 0);
    expect(elements[PROBED_ELEMENT] == 1.0 / PROBED_ELEMENT, "the kept array is whole");
    expect(tree_count(m, kept[TREE]) == tree_nodes(kept_depth), "the kept tree is whole");
    expect(made == planned, "every tree had its full depth");
    made += discard(m, kept[TREE]);
    release(m, kept[ARRAY]);
    pop_roots(m, KEPT_COUNT);
    return made;
}

const struct workload_code ON_ALLOCATOR(gcbench) = {
    .workload = {.name = "gcbench",
                 .summary = "Trees of many lifetimes, built top-down and bottom-up",
                 .live_bytes = live_bytes},
    .run = run,
};
