/* Rings, doubly linked and crossed by chords, that span many windows and die whole. Every part of
   a dead ring is referred to from another part, so a collector that only ever looks at a few
   windows fills the heap. A run makes 25 times what it keeps. */
#include "workloads/workload.h"

enum {
    RING_NODES = 100000,
    KEPT_RINGS = 8,
    RINGS = 25 * KEPT_RINGS,
};

/* Node i's chord leads to node i / 2. Its bytes are its number. */
enum {
    NEXT,
    PREVIOUS,
    CHORD,
    NODE_SLOTS,
};

static size_t live_bytes(const struct parameters *parameters)
{
    return KEPT_RINGS * scaled(parameters, RING_NODES) * object_bytes(NODE_SLOTS, sizeof(uint64_t));
}

INLINE uint64_t *number_of(ref node)
{
    return bytes_of(node, NODE_SLOTS);
}

/* The nodes are numbered from `base`. */
static ref new_ring(mutator *m, size_t nodes, uint64_t base)
{
    enum {
        FIRST,
        MIDDLE,
        LAST,
        CURSORS,
    };
    PUSH_ROOTS(m, cursors, CURSORS);
    for (size_t i = 0; i < nodes; i++) {
        const ref node = allocate(m, NODE_SLOTS, sizeof(uint64_t));
        *number_of(node) = base + i;
        if (i == 0) {
            cursors[FIRST] = cursors[MIDDLE] = node;
        } else {
            store(m, cursors[LAST], NEXT, node);
            initialise(m, node, PREVIOUS, cursors[LAST]);
        }
        if (i > 0 && i % 2 == 0)
            cursors[MIDDLE] = load(m, cursors[MIDDLE], NEXT);
        initialise(m, node, CHORD, cursors[MIDDLE]);
        cursors[LAST] = node;
    }
    const ref ring = cursors[FIRST];
    store(m, cursors[LAST], NEXT, ring);
    store(m, ring, PREVIOUS, cursors[LAST]);
    pop_roots(m, CURSORS);
    return ring;
}

/* Goes backward, because chords lead to earlier nodes and those must not be released yet. Returns
   the sum of the numbers. */
static uint64_t check_and_release(mutator *m, ref ring, size_t nodes, uint64_t base)
{
    uint64_t sum = 0;
    ref next = ring, node = load(m, ring, PREVIOUS);
    for (size_t i = nodes; i-- > 0;) {
        expect(*number_of(node) == base + i && same(m, load(m, node, NEXT), next) &&
                   *number_of(load(m, node, CHORD)) == base + i / 2,
               "every ring is whole");
        sum += *number_of(node);
        next = node;
        node = load(m, node, PREVIOUS);
        release(m, next);
    }
    return sum;
}

static uint64_t run(mutator *m, struct task *task)
{
    const size_t nodes = scaled(task->parameters, RING_NODES);
    uint64_t checksum = 0;
    PUSH_ROOTS(m, rings, KEPT_RINGS);
    for (size_t round = 0; round < RINGS + KEPT_RINGS; round++) {
        ref *const ring = &rings[round % KEPT_RINGS];
        if (round == RINGS)
            stop_clock(task);
        if (round >= KEPT_RINGS)
            checksum += check_and_release(m, *ring, nodes, (round - KEPT_RINGS) * nodes);
        *ring = 0;
        if (round < RINGS)
            *ring = new_ring(m, nodes, round * nodes);
    }
    pop_roots(m, KEPT_RINGS);
    return checksum;
}

const struct workload_code ON_ALLOCATOR(graph) = {
    .workload = {.name = "graph",
                 .summary = "Large cyclic structures that span many windows and die whole",
                 .live_bytes = live_bytes},
    .run = run,
};
