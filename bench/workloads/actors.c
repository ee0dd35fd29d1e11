/* Actors: each is a fiber with a stack of its own, a mailbox, an entry in a weak registry and a
 * finalizable handle. Each timed step sends one actor a message and runs another. Now and then
 * an actor dies; and a few times all of them do, to be started again as they are needed. Threads
 * share nothing.
 *
 * Only live actors are looked up, and their handles must be open. When the others are closed is
 * no part of the checksum. */
#include "workloads/trees.h"

enum {
    ACTORS = 100000,
    STEPS = 3000000,
    GENERATIONS = 3,       /* of actors, each of which dies at once */
    DEATH_ONE_IN = 16,     /* steps */
    ENTRIES_PER_ACTOR = 2, /* of the registry */
    STACK_SLOTS = 32,
    FRAME_SLOTS = 8,   /* a frame holds one message, and numbers */
    MOST_MESSAGES = 2, /* in a mailbox; then its actor runs first */
    MESSAGE_DEPTH = 1,
};

/* One thread's roots. */
enum {
    ACTOR_TABLE,
    REGISTRY,
    ACTOR,
    THREAD_ROOTS
};

/* An actor's bytes are a struct actor. A mailbox is its slots from MAILBOX on. */
enum {
    STACK,
    HANDLE,
    MAILBOX,
    ACTOR_SLOTS = MAILBOX + MOST_MESSAGES
};

struct actor {
    uint64_t number;
    uint32_t waiting; /* messages */
    uint32_t received;
};

/* A handle's bytes. */
enum handle_state {
    HANDLE_OPEN = 0x6F70,
    HANDLE_CLOSED
};

struct system {
    size_t count;
    ref *roots;
    uint64_t random, checksum;
    uint64_t started;
};

/* An upper bound. It counts the stacks, which are outside Elder's heap, and their owners. */
static size_t live_bytes(const struct parameters *parameters)
{
    const size_t count = scaled(parameters, ACTORS), entries = ENTRIES_PER_ACTOR * count;
    const size_t ephemeron = object_bytes(2, 2 * sizeof(ref)),
                 owner = object_bytes(0, 12 * sizeof(ref));
    const size_t handle = object_bytes(0, sizeof(uint64_t)) + ephemeron + object_bytes(4, 0);
    const size_t actor = object_bytes(ACTOR_SLOTS, sizeof(struct actor)) + owner +
                         object_bytes(STACK_SLOTS, 0) + handle +
                         (STACK_SLOTS / FRAME_SLOTS + MOST_MESSAGES) * tree_bytes(MESSAGE_DEPTH, 0);
    return object_bytes(count, 0) + (count + 1) * actor + object_bytes(entries, 0) +
           entries * ephemeron;
}

INLINE struct actor *fields_of(ref actor)
{
    return bytes_of(actor, ACTOR_SLOTS);
}

INLINE uint64_t *state_of(ref handle)
{
    return bytes_of(handle, 0);
}

static void close_handle(ref handle)
{
    expect(*state_of(handle) == HANDLE_OPEN, "a handle is closed once");
    *state_of(handle) = HANDLE_CLOSED;
}

INLINE size_t registry_entry(const struct system *system, ref actor)
{
    return fields_of(actor)->number % (ENTRIES_PER_ACTOR * system->count);
}

/* A newer actor may have taken its entry. */
INLINE bool is_registered(mutator *m, const struct system *system, ref actor)
{
    const ref weak = load(m, system->roots[REGISTRY], registry_entry(system, actor));
    return weak && weak_has_key(m, weak, actor);
}

static void replace_entry(mutator *m, const struct system *system, size_t entry, ref weak)
{
    if (FREES && load(m, system->roots[REGISTRY], entry))
        release(m, load(m, system->roots[REGISTRY], entry));
    store(m, system->roots[REGISTRY], entry, weak);
}

static void start(mutator *m, struct system *system, size_t place)
{
    ref *const actor = &system->roots[ACTOR];
    *actor = allocate(m, ACTOR_SLOTS, sizeof(struct actor));
    *fields_of(*actor) = (struct actor){.number = system->started++};
    const ref stack = stack_new(m, STACK_SLOTS);
    store(m, *actor, STACK, stack);
    const ref handle = allocate(m, 0, sizeof(uint64_t));
    *state_of(handle) = HANDLE_OPEN;
    store(m, *actor, HANDLE, handle);
    finalize(m, handle, close_handle);
    const ref weak = weak_new(m, *actor, 0);
    replace_entry(m, system, registry_entry(system, *actor), weak);
    store(m, system->roots[ACTOR_TABLE], place, *actor);
}

/* Leaves it in the root, and returns its place. */
static size_t pick(mutator *m, struct system *system)
{
    const size_t place = random_below(&system->random, system->count);
    system->roots[ACTOR] = load(m, system->roots[ACTOR_TABLE], place);
    if (!system->roots[ACTOR])
        start(m, system, place);
    return place;
}

/* Each message takes a frame of the stack, in turn, and the one that it replaces is checked. */
static void run_actor(mutator *m, struct system *system, ref actor)
{
    struct actor *const fields = fields_of(actor);
    const ref stack = load(m, actor, STACK);
    ref *const slots = stack_open(m, stack);
    for (size_t i = 0; i < fields->waiting; i++) {
        ref *const frame = slots + fields->received++ * FRAME_SLOTS % STACK_SLOTS;
        if (*frame) {
            system->checksum = tree_check(m, *frame, MESSAGE_DEPTH, system->checksum);
            tree_release(m, *frame);
        }
        frame[0] = load(m, actor, MAILBOX + i);
        frame[1] = immediate(fields->received);
        store(m, actor, MAILBOX + i, 0);
    }
    stack_close(m, stack);
    fields->waiting = 0;
    expect(*state_of(load(m, actor, HANDLE)) == HANDLE_OPEN, "a live actor's handle is open");
}

/* Under a collector there is nothing to do. */
static void bury(mutator *m, const struct system *system, ref actor)
{
    if (!FREES || !actor)
        return;
    const ref stack = load(m, actor, STACK);
    const ref *const slots = stack_open(m, stack);
    for (size_t frame = 0; frame < STACK_SLOTS && slots[frame]; frame += FRAME_SLOTS)
        tree_release(m, slots[frame]);
    stack_close(m, stack);
    release(m, stack);
    for (size_t i = 0; i < fields_of(actor)->waiting; i++)
        tree_release(m, load(m, actor, MAILBOX + i));
    if (is_registered(m, system, actor))
        replace_entry(m, system, registry_entry(system, actor), 0);
    close_handle(load(m, actor, HANDLE));
    release(m, load(m, actor, HANDLE));
    release(m, actor);
}

static void bury_all(mutator *m, const struct system *system)
{
    for (size_t place = 0; FREES && place < system->count; place++)
        bury(m, system, load(m, system->roots[ACTOR_TABLE], place));
    release(m, system->roots[ACTOR_TABLE]);
    system->roots[ACTOR_TABLE] = system->roots[ACTOR] = 0;
}

static void take_step(mutator *m, struct system *system, size_t step)
{
    const ref *const actor = &system->roots[ACTOR];
    pick(m, system);
    system->checksum = fold(system->checksum, is_registered(m, system, *actor));
    if (fields_of(*actor)->waiting == MOST_MESSAGES)
        run_actor(m, system, *actor);
    const ref message = tree_stamped(m, MESSAGE_DEPTH, 0, step);
    store(m, *actor, MAILBOX + fields_of(*actor)->waiting++, message);

    const size_t place = pick(m, system);
    run_actor(m, system, *actor);
    if (step % DEATH_ONE_IN == 0) {
        bury(m, system, *actor);
        store(m, system->roots[ACTOR_TABLE], place, 0);
    }
    run_finalizers(m, close_handle);
}

static uint64_t run(mutator *m, struct task *task)
{
    PUSH_ROOTS(m, roots, THREAD_ROOTS);
    struct system system = {
        .count = scaled(task->parameters, ACTORS), .roots = roots, .random = task->seed};
    roots[REGISTRY] = allocate(m, ENTRIES_PER_ACTOR * system.count, 0);
    const size_t steps = scaled(task->parameters, STEPS / GENERATIONS);
    begin_steps(task);
    for (size_t generation = 0; generation < GENERATIONS; generation++) {
        if (generation != 0)
            bury_all(m, &system);
        roots[ACTOR_TABLE] = allocate(m, system.count, 0);
        for (size_t step = 0; step < steps; step++) {
            take_step(m, &system, step);
            end_step(task);
        }
    }
    stop_clock(task);
    bury_all(m, &system);
    release(m, roots[REGISTRY]);
    pop_roots(m, THREAD_ROOTS);
    return system.checksum;
}

const struct workload_code ON_ALLOCATOR(actors) = {
    .workload = {.name = "actors",
                 .summary = "Timed fibers with mailboxes, a weak registry and finalizable handles",
                 .live_bytes = live_bytes},
    .run = run,
};
