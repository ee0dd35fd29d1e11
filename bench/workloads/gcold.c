/* After Detlefs's GCOld: a forest of old trees. Each step makes garbage, replaces one subtree and
   swaps others. A swap stores old objects into old objects, so the swap rate sets the barrier's
   load. */
#include "workloads/trees.h"

enum {
    TREES = 128,
    TREE_DEPTH = 13, /* a path has 14 nodes */
    NODE_BYTES = sizeof(int),
    STEPS = 8000,
    GARBAGE_OBJECTS = 2048,
    GARBAGE_BYTES = 56,
    REPLACED_DEPTH = 9,
};

struct forest {
    ref *trees; /* a root */
    size_t count;
    uint64_t random;
};

/* A slot that holds a subtree. */
struct branch {
    ref parent;
    size_t slot;
};

static size_t live_bytes(const struct parameters *parameters)
{
    const size_t trees = scaled(parameters, TREES);
    return object_bytes(trees, 0) + trees * tree_bytes(TREE_DEPTH, NODE_BYTES) +
           tree_bytes(REPLACED_DEPTH, NODE_BYTES);
}

INLINE struct branch random_branch(mutator *m, struct forest *forest, unsigned subtree_depth)
{
    struct branch branch = {*forest->trees, random_below(&forest->random, forest->count)};
    uint64_t path = random_bits(&forest->random);
    for (unsigned depth = TREE_DEPTH; depth > subtree_depth; depth--, path >>= 1)
        branch = (struct branch){load(m, branch.parent, branch.slot), path & 1};
    return branch;
}

static void make_garbage(mutator *m)
{
    for (size_t i = 0; i < GARBAGE_OBJECTS; i++) {
        const ref garbage = allocate(m, 0, GARBAGE_BYTES);
        *(volatile size_t *)bytes_of(garbage, 0) = i;
        release(m, garbage);
    }
}

static void replace_subtree(mutator *m, struct forest *forest, uint64_t stamp)
{
    const ref subtree = tree_stamped(m, REPLACED_DEPTH, NODE_BYTES, stamp);
    const struct branch branch = random_branch(m, forest, REPLACED_DEPTH);
    tree_release(m, load(m, branch.parent, branch.slot));
    store(m, branch.parent, branch.slot, subtree);
}

static void swap_subtrees(mutator *m, struct forest *forest)
{
    const unsigned depth = (unsigned)random_below(&forest->random, TREE_DEPTH);
    const struct branch one = random_branch(m, forest, depth);
    const struct branch other = random_branch(m, forest, depth);
    const ref subtree = load(m, one.parent, one.slot);
    store(m, one.parent, one.slot, load(m, other.parent, other.slot));
    store(m, other.parent, other.slot, subtree);
}

static uint64_t run(mutator *m, struct task *task)
{
    PUSH_ROOTS(m, trees, 1);
    struct forest forest = {trees, scaled(task->parameters, TREES), task->seed};
    *trees = allocate(m, forest.count, 0);
    for (size_t i = 0; i < forest.count; i++) {
        const ref tree = tree_stamped(m, TREE_DEPTH, NODE_BYTES, i);
        store(m, *trees, i, tree);
    }
    for (size_t steps = scaled(task->parameters, STEPS); steps > 0; steps--) {
        make_garbage(m);
        replace_subtree(m, &forest, steps);
        for (unsigned swaps = task->parameters->swaps; swaps > 0; swaps--) {
            swap_subtrees(m, &forest);
            safepoint(m);
        }
    }
    stop_clock(task);

    uint64_t checksum = 0;
    for (size_t i = 0; i < forest.count; i++) {
        checksum = tree_check(m, load(m, *trees, i), TREE_DEPTH, checksum);
        tree_release(m, load(m, *trees, i));
        safepoint(m);
    }
    release(m, *trees);
    pop_roots(m, 1);
    return checksum;
}

const struct workload_code ON_ALLOCATOR(gcold) = {
    .workload = {.name = "gcold",
                 .summary = "A forest of old trees whose subtrees are replaced and swapped",
                 .swaps = true,
                 .live_bytes = live_bytes},
    .run = run,
};
