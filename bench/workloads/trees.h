/* Complete binary trees. A lone leaf has depth 0. A leaf's left slot is 0, and its right slot is 0
   or an immediate, its stamp. */
#ifndef BENCH_WORKLOADS_TREES_H
#define BENCH_WORKLOADS_TREES_H

#include "workloads/workload.h"

enum {
    LEFT,
    RIGHT,
    NODE_SLOTS,
};

INLINE size_t tree_nodes(unsigned depth)
{
    return ((size_t)2 << depth) - 1;
}

INLINE size_t tree_bytes(unsigned depth, size_t node_bytes)
{
    return tree_nodes(depth) * object_bytes(NODE_SLOTS, node_bytes);
}

/* The depth that multiplies a tree's size by about the scale; at least 4. */
INLINE unsigned scaled_depth(const struct parameters *parameters, unsigned standard)
{
    return (unsigned)fmax(4, standard + round(log2(parameters->scale)));
}

/* Children before their parent. Each file passes one constant for `node_bytes`, which the compiler
   folds in. */
static inline ref tree_bottom_up(mutator *m, unsigned depth, size_t node_bytes)
{
    if (depth == 0)
        return allocate(m, NODE_SLOTS, node_bytes);
    PUSH_ROOTS(m, children, 2);
    children[LEFT] = tree_bottom_up(m, depth - 1, node_bytes);
    children[RIGHT] = tree_bottom_up(m, depth - 1, node_bytes);
    const ref node = allocate(m, NODE_SLOTS, node_bytes);
    initialise(m, node, LEFT, children[LEFT]);
    initialise(m, node, RIGHT, children[RIGHT]);
    pop_roots(m, 2);
    return node;
}

static inline size_t tree_count(mutator *m, ref tree)
{
    const ref left = load(m, tree, LEFT);
    return left ? 1 + tree_count(m, left) + tree_count(m, load(m, tree, RIGHT)) : 1;
}

static inline void tree_release(mutator *m, ref tree)
{
    if (!FREES)
        return;
    const ref left = load(m, tree, LEFT);
    if (left) {
        tree_release(m, left);
        tree_release(m, load(m, tree, RIGHT));
    }
    release(m, tree);
}

INLINE ref tree_first_leaf(mutator *m, ref tree)
{
    while (load(m, tree, LEFT))
        tree = load(m, tree, LEFT);
    return tree;
}

/* A tree that can be told from others of its shape, at no cost in space. */
INLINE ref tree_stamped(mutator *m, unsigned depth, size_t node_bytes, uint64_t stamp)
{
    const ref tree = tree_bottom_up(m, depth, node_bytes);
    store(m, tree_first_leaf(m, tree), RIGHT, immediate(stamp));
    return tree;
}

/* Checks that every path has the full depth, and folds in the leaves' stamps from left to right. */
static inline uint64_t tree_check(mutator *m, ref tree, unsigned depth, uint64_t checksum)
{
    const ref left = load(m, tree, LEFT), right = load(m, tree, RIGHT);
    expect(depth == 0 ? !left : left && right, "every path of a tree has its full length");
    if (depth == 0)
        return fold(checksum, right);
    return tree_check(m, right, depth - 1, tree_check(m, left, depth - 1, checksum));
}

#endif
