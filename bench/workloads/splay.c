/* After V8's Splay benchmark: a splay tree of fixed size whose nodes carry large payloads. Each
   step inserts a key and removes another, so old nodes are relinked all the time. */
#include "workloads/trees.h"

#include <string.h>

enum {
    KEYS = 8000,
    STEPS = 200000,

    PAYLOAD = NODE_SLOTS, /* a key's node has this third slot, and the key as its bytes */
    KEY_SLOTS,

    PAYLOAD_DEPTH = 5,
    LEAF_ARRAY = LEFT,
    LEAF_STRING = RIGHT,
    ARRAY_SLOTS = 10,
    STRING_BYTES = 40,
};

typedef uint64_t splay_key;

static size_t live_bytes(const struct parameters *parameters)
{
    const size_t leaves = (size_t)1 << PAYLOAD_DEPTH;
    return (scaled(parameters, KEYS) + 1) *
           (object_bytes(KEY_SLOTS, sizeof(splay_key)) + tree_bytes(PAYLOAD_DEPTH, 0) +
            leaves * (object_bytes(ARRAY_SLOTS, 0) + object_bytes(0, STRING_BYTES)));
}

INLINE splay_key *key_of(ref node)
{
    return bytes_of(node, KEY_SLOTS);
}

INLINE void spell(char string[STRING_BYTES], splay_key key)
{
    memset(string, 'a' + (int)(key % 26), STRING_BYTES);
    memcpy(string, &key, sizeof key);
}

static ref new_payload(mutator *m, unsigned depth, splay_key key)
{
    PUSH_ROOTS(m, parts, 2);
    if (depth > 0) {
        parts[LEFT] = new_payload(m, depth - 1, key);
        parts[RIGHT] = new_payload(m, depth - 1, key);
    } else {
        const ref array = allocate(m, ARRAY_SLOTS, 0);
        for (size_t i = 0; i < ARRAY_SLOTS; i++)
            initialise(m, array, i, immediate(i));
        parts[LEAF_ARRAY] = array;
        parts[LEAF_STRING] = allocate(m, 0, STRING_BYTES);
        spell(bytes_of(parts[LEAF_STRING], 0), key);
    }
    const ref node = allocate(m, NODE_SLOTS, 0);
    initialise(m, node, LEFT, parts[LEFT]);
    initialise(m, node, RIGHT, parts[RIGHT]);
    pop_roots(m, 2);
    return node;
}

static void check_payload(mutator *m, ref payload, unsigned depth, splay_key key)
{
    if (depth > 0) {
        check_payload(m, load(m, payload, LEFT), depth - 1, key);
        check_payload(m, load(m, payload, RIGHT), depth - 1, key);
        return;
    }
    for (size_t i = 0; i < ARRAY_SLOTS; i++)
        expect(load(m, load(m, payload, LEAF_ARRAY), i) == immediate(i), "arrays are whole");
    char string[STRING_BYTES];
    spell(string, key);
    expect(memcmp(bytes_of(load(m, payload, LEAF_STRING), 0), string, STRING_BYTES) == 0,
           "strings are whole");
}

static void release_payload(mutator *m, ref payload, unsigned depth)
{
    if (!FREES)
        return;
    for (size_t side = LEFT; side <= RIGHT; side++) {
        if (depth > 0)
            release_payload(m, load(m, payload, side), depth - 1);
        else
            release(m, load(m, payload, side));
    }
    release(m, payload);
}

INLINE size_t side_toward(ref node, splay_key key)
{
    return key < *key_of(node) ? LEFT : RIGHT;
}

/* Top-down (Sleator and Tarjan, "Self-Adjusting Binary Search Trees"). Returns the new root, which
   holds the key or a neighbour of it. */
static ref splay(mutator *m, ref node, splay_key key)
{
    /* The two trees of nodes passed, by the side of the new root on which they will hang. */
    ref tops[2] = {}, ends[2] = {};
    while (*key_of(node) != key) {
        const size_t side = side_toward(node, key), other = 1 - side;
        ref child = load(m, node, side);
        if (child && *key_of(child) != key && side_toward(child, key) == side) {
            store(m, node, side, load(m, child, other));
            store(m, child, other, node);
            node = child;
            child = load(m, node, side);
        }
        if (!child)
            break;
        if (ends[other])
            store(m, ends[other], side, node);
        else
            tops[other] = node;
        ends[other] = node;
        node = child;
    }
    for (size_t side = LEFT; side <= RIGHT; side++) {
        if (ends[side]) {
            store(m, ends[side], 1 - side, load(m, node, side));
            store(m, node, side, tops[side]);
        }
    }
    return node;
}

/* Makes a new key the root. Keys never repeat: the generator is a bijection of its state. */
static void insert(mutator *m, ref *tree, splay_key key)
{
    PUSH_ROOTS(m, payload, 1);
    *payload = new_payload(m, PAYLOAD_DEPTH, key);
    const ref node = allocate(m, KEY_SLOTS, sizeof key);
    *key_of(node) = key;
    initialise(m, node, PAYLOAD, *payload);
    pop_roots(m, 1);
    if (*tree) {
        const ref neighbour = splay(m, *tree, key);
        const size_t side = side_toward(neighbour, key);
        store(m, node, side, load(m, neighbour, side));
        store(m, node, 1 - side, neighbour);
        store(m, neighbour, side, 0);
    }
    *tree = node;
}

/* Removes the key, or else a neighbour of it, and returns the new root. */
static ref remove_near(mutator *m, ref tree, splay_key key)
{
    const ref node = splay(m, tree, key);
    const ref left = load(m, node, LEFT), right = load(m, node, RIGHT);
    const ref root = left ? splay(m, left, *key_of(node)) : right;
    if (left)
        store(m, root, RIGHT, right);
    release_payload(m, load(m, node, PAYLOAD), PAYLOAD_DEPTH);
    release(m, node);
    return root;
}

/* Takes the tree apart from its least key up. */
static uint64_t check(mutator *m, ref *tree, size_t keys)
{
    uint64_t checksum = 0;
    splay_key last = 0;
    for (size_t i = 0; i < keys; i++) {
        expect(*tree != 0, "no key is lost");
        *tree = splay(m, *tree, 0);
        const splay_key key = *key_of(*tree);
        expect(i == 0 || key > last, "the keys strictly increase");
        check_payload(m, load(m, *tree, PAYLOAD), PAYLOAD_DEPTH, key);
        checksum = fold(checksum, key);
        last = key;
        *tree = remove_near(m, *tree, key);
        safepoint(m);
    }
    expect(*tree == 0, "no key is left over");
    return checksum;
}

static uint64_t run(mutator *m, struct task *task)
{
    const size_t keys = scaled(task->parameters, KEYS);
    uint64_t random = task->seed;
    PUSH_ROOTS(m, tree, 1);
    for (size_t i = 0; i < keys; i++)
        insert(m, tree, random_bits(&random));
    for (size_t steps = scaled(task->parameters, STEPS); steps > 0; steps--) {
        insert(m, tree, random_bits(&random));
        *tree = remove_near(m, *tree, random_bits(&random));
    }
    stop_clock(task);

    const uint64_t checksum = check(m, tree, keys);
    pop_roots(m, 1);
    return checksum;
}

const struct workload_code ON_ALLOCATOR(splay) = {
    .workload = {.name = "splay",
                 .summary = "A splay tree with large payloads, one key in and one out at each step",
                 .live_bytes = live_bytes},
    .run = run,
};
