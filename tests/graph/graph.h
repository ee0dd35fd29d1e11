/* The model's insides.
 *
 * An actor holds `world` while it works on the heap and the model: shared for most operations,
 * which lock the nodes that they touch and so run truly in parallel; alone to look at the whole
 * graph. No lock is held across a safepoint, so addresses stay valid under `world`, and waiting
 * for a lock needs no blocking region. Across a safepoint an actor keeps only the nodes in its own
 * roots, which no other actor changes.
 *
 * An actor also shares `stage`, across safepoints too, and lets go of it only between operations.
 * So one that holds it alone has the heap and the model to itself, and needs no other lock. */
#ifndef TESTS_GRAPH_GRAPH_H
#define TESTS_GRAPH_GRAPH_H

#include "encodings.h"
#include "model.h"

#include <pthread.h>
#include <stdatomic.h>

/* What a slot or root should hold: the node's address, if any, with the bits of `word`. */
struct edge {
    struct node *node;
    elder_value word;
};

/* An edge, and what the heap holds for it until the next safepoint. */
struct operand {
    struct edge edge;
    elder_value value;
};

enum {
    KEY,
    VALUE,
    EPHEMERON_EDGES
};

struct node {
    struct node *next;
    pthread_mutex_t lock; /* for the edges, the bytes, the hash and the registrations */
    uint64_t serial;
    unsigned kind;
    bool ephemeron;
    struct outside *outside; /* not null: it is an owner, and its edges are these slots */
    bool fixed;              /* allocated pinned */
    bool may_shrink;
    bool dead;            /* the heap has cleared an ephemeron that had it as its key */
    size_t registrations; /* for finalization; then the first raw word is the serial */
    uint64_t hash;        /* 0 until it is asked for */
    elder_object *object; /* where it was last seen by a comparison */
    uint64_t visit;       /* the last traversal that reached it */
    size_t edge_count, byte_count;
    unsigned char *bytes;
    struct edge edges[];
};

enum {
    USUAL_PINS = 2, /* for each actor, outside a phase of many */
    OWN_ROOTS = 32,
    MAX_ROOTS = 256
};

struct roots {
    elder_value *values;
    size_t count;
    struct edge edges[MAX_ROOTS];
    elder_value storage[MAX_ROOTS]; /* the values, unless they are pushed */
    /* With roots.conservative the values are not reported. These C locals point into their objects.
     */
    volatile elder_value *locals;
};

enum own_roots {
    OWN_PUSHED,
    OWN_SCANNED,
    OWN_UNREPORTED, /* what the actor has pinned: the collector never updates these */
    OWN_OPEN,       /* the owners that it keeps open; not reported either */
    OWN_COUNT,
};

enum shared_roots {
    SHARED_GLOBAL,
    SHARED_SCANNED,
    SHARED_COUNT,
};

enum {
    ROOT_SETS = SHARED_COUNT + MAX_ACTORS * OWN_COUNT
};

enum {
    JUNK_WORDS = 24
};

struct locals {
    volatile elder_value roots[OWN_SCANNED + 1][OWN_ROOTS];
    volatile elder_value junk[JUNK_WORDS];
};

struct actor {
    struct model *model;
    struct choices *choices;
    elder_mutator *mutator;
    struct roots *own;    /* OWN_COUNT of them */
    struct locals locals; /* every actor is a local itself */
    /* How often the out-of-memory callback has run on this thread, and its last argument. */
    uint64_t callbacks;
    size_t bytes_wanted;
    bool lacked_record; /* its last allocation may be large, and malloc was made to refuse */
    struct exhaustion *exhaustion; /* while it fills the heap on purpose */
    uint64_t traces_at_pinning;    /* markings and full collections before its phase of many pins */
};

extern thread_local struct actor *current_actor;

struct model {
    elder_heap *heap;
    const elder_encoding *encoding;
    uint64_t seed;
    struct seeded_choices seeds; /* of the actors */
    size_t actors;
    bool cycles, tight, pinning, medium, idle, owners;
    bool verified;
    bool conservative;
    struct keeper *keeper;
    size_t refusal_odds, most_effort;
    size_t budget;  /* the graph is cut back when it outgrows this many bytes */
    size_t largest; /* object, in bytes */

    pthread_rwlock_t stage;
    atomic_size_t soloists; /* those that want it alone */
    pthread_rwlock_t world;
    pthread_mutex_t shared_lock;   /* for the shared roots */
    struct roots roots[ROOT_SETS]; /* the shared ones, then each actor's own */
    elder_value *overlap;          /* a second range of global roots, inside the first */
    struct node *_Atomic nodes;
    atomic_size_t node_count;
    atomic_size_t fresh_bytes; /* modelled since the last comparison */
    _Atomic uint64_t serial;
    uint64_t visit;
    size_t external;
    atomic_size_t unreleased; /* owners */

    /* While these differ, an actor is filling the heap on purpose. */
    _Atomic uint64_t exhaustions_begun, exhaustions_ended;
    _Atomic uint64_t tallies[TALLY_COUNT];
    atomic_bool faulty;
    char fault[768];
};

/* What the library may add to the model's size of an object. */
enum {
    OBJECT_OVERHEAD = 32,
    OWNER_OVERHEAD = 128
};

/* Nodes in the order in which they were reached. Only with `world` held alone. */
struct traversal {
    struct model *model;
    struct node **nodes;
    size_t count;
};

/* ---- graph.c ---- */

/* Notes the first fault; every actor then stops. Returns false. */
bool fault(struct model *model, const char *format, ...) __attribute__((format(printf, 2, 3)));
/* After a call has failed. True if it says that memory ran out, and the system did refuse this
   thread some; otherwise a fault. */
bool excuse(struct model *model, const char *call);
/* For free(). Aborts if memory ran out. */
void *zeroed(size_t bytes);
void tally(struct model *model, enum tally tally, uint64_t amount);

struct operand node_new(struct actor *actor, elder_object *object, unsigned kind, size_t edges,
                        size_t bytes);
void node_free(struct node *node);
/* At least what its object takes, header included. */
size_t node_size(const struct node *node);

struct traversal traversal_begin(struct model *model);
void traversal_end(struct traversal *traversal);
bool traversal_has(const struct traversal *traversal, const struct node *node);
/* Ignores null, and a node that it has. */
void traversal_add(struct traversal *traversal, struct node *node);
void traversal_add_roots(struct traversal *traversal);
void traversal_add_slots(struct traversal *traversal, const struct node *node);
/* What the roots and `extra` keep alive. An ephemeron keeps its value only if its key is kept. */
struct traversal strongly_reachable(struct model *model, const struct operand *extra,
                                    size_t extra_count);
/* Frees the nodes that neither these nor a node that awaits finalization can reach. */
void sweep(struct traversal *accessible);

static inline elder_object *object_of(struct operand operand)
{
    return (elder_object *)(operand.value ^ operand.edge.word);
}

/* In the heap or outside it. */
static inline size_t strong_edge_count(const struct node *node)
{
    return node == nullptr || node->ephemeron ? 0 : node->edge_count;
}

static inline size_t slot_count(const struct node *node)
{
    return node == nullptr || node->outside != nullptr ? 0 : strong_edge_count(node);
}

static inline struct operand root_get(const struct roots *roots, size_t index)
{
    return (struct operand){roots->edges[index], roots->values[index]};
}

/* locals.c. Some word that points at, into or just past the operand's object. */
elder_value disguise(struct operand operand, size_t salt);

static inline void root_set(struct roots *roots, size_t index, struct operand operand)
{
    roots->edges[index] = operand.edge;
    roots->values[index] = operand.value;
    if (roots->locals != nullptr)
        roots->locals[index] = disguise(operand, index);
}

/* ---- compare.c ---- */

/* Whether the value is the edge's immediate, or leads to an object of its node's shape. `holder`
   is null for a root. */
bool check_operand(struct model *model, struct operand operand, const struct node *holder,
                   size_t index);
/* Reads both fields. If the heap has cleared them, so does the model. */
void read_ephemeron(struct actor *actor, struct node *node, const elder_object *object,
                    struct operand fields[EPHEMERON_EDGES]);
/* Compares all that the roots and `extra` give access to, and sweeps. With `world` held alone. */
void compare(struct actor *actor, const struct operand *extra, size_t extra_count);

/* ---- operands.c: with `world` held ---- */

/* Something that the actor can reach by a short random walk; maybe an immediate. */
struct operand pick(struct actor *actor);
/* The same, or a new immediate, or 0. */
struct operand pick_value(struct actor *actor);
/* An object with slots; its node is null if none turned up. */
struct operand pick_holder(struct actor *actor);
struct operand pick_own_root(struct actor *actor);
/* Stores by any of the functions for one slot, and returns what was there. */
struct operand exchange(struct actor *actor, struct operand holder, size_t slot,
                        struct operand operand);
/* Puts it in a random root or slot, and returns what was there. */
struct operand place(struct actor *actor, struct operand operand);

/* ---- The operations. Each says how it wants `world` in the table of actor.c ---- */

typedef void operation(struct actor *actor);

/* allocations.c */
operation allocate, allocate_garbage, allocate_medium, allocate_fixed, allocate_ephemeron,
    register_finalizer;
struct shape {
    unsigned kind;
    size_t slots, bytes;
};
struct shape choose_shape(struct actor *actor);
struct shape choose_medium_shape(struct actor *actor);
/* How things stood before an allocation. */
struct attempt {
    uint64_t exhaustions_ended, callbacks;
};

struct attempt attempt_begin(struct actor *actor);
void refused(struct actor *actor, struct attempt attempt);

/* Gets a new object with `world` held, before the next safepoint. */
typedef void receiver(struct actor *actor, struct operand fresh);
/* These add an object to the graph, unless memory runs out. `receive` may be null. */
void add_object(struct actor *actor, struct shape shape, bool fixed, receiver *receive);
void add_ephemeron(struct actor *actor, receiver *receive);
/* An object that the model knows nothing of, or null. */
elder_object *allocate_zeroed(struct actor *actor, struct shape shape, bool pinned);
/* pressure.c */
operation exhaust, add_external, flood_external;
bool answer_shortage(void *context, elder_mutator *mutator, size_t bytes);
/* inspection.c */
operation walk, take_census, ask_why_alive, ask_why_rooted;
/* stores.c */
operation store, copy_slots, fill_slots, write_bytes, hash, push_or_pop, overlap_roots, shrink;
void check_hash(struct actor *actor, struct operand operand);
/* Fills its raw bytes, if it has any, with words that look like headers and references. */
void scribble(struct actor *actor, struct operand operand);
/* pins.c */
operation pin, pin_for_one_collection, switch_pinning_phase, store_through_pins;
void unpin_all(struct actor *actor);
/* False if the actor was in no phase of many pins. */
bool end_pinning_phase(struct actor *actor);
/* owners.c */
operation allocate_owner, store_in_owner, hold_owner;
/* These two are for any strong edge, and open an owner for the moment. */
elder_value edge_load(struct actor *actor, const struct node *node, elder_object *object,
                      size_t slot);
void edge_store(struct actor *actor, const struct node *node, elder_object *object, size_t slot,
                elder_value value);
/* The model has no more use for them. Does nothing with null. */
void outside_drop(struct outside *outside);

/* locals.c */
operation litter;
/* A thread that only blocks, with the shared roots among its locals. */
void keeper_start(struct model *model);
void keeper_stop(struct model *model);

/* idling.c */
operation idle;
/* weakness.c */
operation read_weakly, set_weak_value, take_finalized, collect_and_check;
/* The rest are for an actor that is alone. This is a field of an ephemeron, or 0. */
struct operand pick_weakly(struct actor *actor);
struct finalized {
    struct operand *operands;
    size_t count;
};
/* Empties the queue. Compare with what it held as extra roots, and then settle that. */
struct finalized finalized_drain(struct actor *actor);
/* Resurrects some of them, and frees the list. */
void finalized_settle(struct actor *actor, struct finalized finalized);

/* actor.c */
void actor_collect(struct actor *actor, enum elder_collection collection);
/* Runs the operation with `world` held alone. */
void alone(struct actor *actor, operation *run);
/* Runs the operation with `stage` held alone. The other actors wait in blocking regions. */
void solo(struct actor *actor, operation *run);
operation compare_all;
elder_root_scanner scan_roots;

#endif
