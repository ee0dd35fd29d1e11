/* binary-trees, from the Computer Language Benchmarks Game: builds trees and counts their nodes.
   The checksum is the sum of the counts. */
#include "workloads/trees.h"

enum {
    KEPT_DEPTH = 19,
    MIN_DEPTH = 4,
};

static size_t live_bytes(const struct parameters *parameters)
{
    return tree_bytes(scaled_depth(parameters, KEPT_DEPTH) + 1, 0);
}

static size_t count_and_release(mutator *m, ref tree, unsigned depth)
{
    const size_t nodes = tree_count(m, tree);
    expect(nodes == tree_nodes(depth), "every tree has all its nodes");
    tree_release(m, tree);
    return nodes;
}

static uint64_t run(mutator *m, struct task *task)
{
    const unsigned kept_depth = scaled_depth(task->parameters, KEPT_DEPTH);
    size_t sum = count_and_release(m, tree_bottom_up(m, kept_depth + 1, 0), kept_depth + 1);

    PUSH_ROOTS(m, kept, 1);
    *kept = tree_bottom_up(m, kept_depth, 0);
    for (unsigned depth = MIN_DEPTH; depth <= kept_depth; depth += 2)
        for (size_t trees = (size_t)1 << (kept_depth - depth + MIN_DEPTH); trees > 0; trees--)
            sum += count_and_release(m, tree_bottom_up(m, depth, 0), depth);
    stop_clock(task);

    sum += count_and_release(m, *kept, kept_depth);
    pop_roots(m, 1);
    return sum;
}

const struct workload_code ON_ALLOCATOR(binary_trees) = {
    .workload = {.name = "binary-trees",
                 .summary = "Short-lived trees, each built and counted, beside a long-lived one",
                 .live_bytes = live_bytes},
    .run = run,
};
