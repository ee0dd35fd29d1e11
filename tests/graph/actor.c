/* One thread's life: attaching, and drawing operations from a table. */
#include "graph.h"

#include <inttypes.h>
#include <sched.h>

enum {
    OPERATIONS_PER_CYCLE = 64,
    OPERATIONS_PER_EXHAUSTION = 1000,
    RARE = 10, /* the weight up to which a script does not repeat an operation */
    MIXED_STEPS = 4,
    OPEN_OWNERS = 3,
    EFFORT_PER_PAUSE = 64 << 10,
};

thread_local struct actor *current_actor;

void scan_roots(void *context, elder_visitor *visitor)
{
    struct roots *const roots = context;
    elder_visit_roots(visitor, roots->storage, 1);
    elder_visit_roots(visitor, roots->storage + 1, MAX_ROOTS - 1);
    /* Some are reported twice. */
    elder_visit_roots(visitor, roots->storage, OWN_ROOTS / 2);
}

void alone(struct actor *actor, operation *run)
{
    pthread_rwlock_wrlock(&actor->model->world);
    run(actor);
    pthread_rwlock_unlock(&actor->model->world);
}

static void beside_others(struct actor *actor, operation *run)
{
    pthread_rwlock_rdlock(&actor->model->world);
    run(actor);
    pthread_rwlock_unlock(&actor->model->world);
}

static void unlocked(struct actor *actor, operation *run)
{
    run(actor);
}

/* Its holder may be waiting for this thread to stop, so the wait is in a blocking region. */
static void retake_stage(struct actor *actor, int (*lock)(pthread_rwlock_t *))
{
    pthread_rwlock_unlock(&actor->model->stage);
    elder_blocking_begin(actor->mutator);
    lock(&actor->model->stage);
    elder_blocking_end(actor->mutator);
}

void solo(struct actor *actor, operation *run)
{
    struct model *const model = actor->model;
    model->soloists++;
    retake_stage(actor, pthread_rwlock_wrlock);
    model->soloists--;
    if (!model->faulty)
        run(actor);
    retake_stage(actor, pthread_rwlock_rdlock);
}

/* Junk on a stack keeps objects that the model has lost. */
static void solo_if_exact(struct actor *actor, operation *run)
{
    if (!actor->model->conservative)
        solo(actor, run);
}

void compare_all(struct actor *actor)
{
    compare(actor, nullptr, 0);
}

static void open_roots(struct actor *actor)
{
    for (size_t i = 0; i < OWN_COUNT; i++)
        actor->own[i] = (struct roots){.values = actor->own[i].storage, .count = OWN_ROOTS};
    actor->own[OWN_UNREPORTED].count = USUAL_PINS;
    actor->own[OWN_OPEN].count = OPEN_OWNERS;
    if (actor->model->conservative) {
        for (size_t i = OWN_PUSHED; i <= OWN_SCANNED; i++)
            actor->own[i].locals = actor->locals.roots[i];
        return;
    }
    actor->own[OWN_PUSHED].values = elder_push_roots(actor->mutator, OWN_ROOTS);
    elder_set_root_scanner(actor->mutator, scan_roots, &actor->own[OWN_SCANNED]);
}

static void close_roots(struct actor *actor)
{
    unpin_all(actor);
    for (size_t i = 0; i < OWN_COUNT; i++)
        actor->own[i].count = 0;
}

static bool attach(struct actor *actor)
{
    while ((actor->mutator = elder_attach(actor->model->heap)) == nullptr) {
        if (!excuse(actor->model, "elder_attach"))
            return false;
    }
    beside_others(actor, open_roots);
    return true;
}

static void detach(struct actor *actor)
{
    if (actor->mutator == nullptr)
        return;
    (void)end_pinning_phase(actor);
    beside_others(actor, close_roots);
    elder_detach(actor->mutator);
}

static void reattach(struct actor *actor)
{
    detach(actor);
    attach(actor);
}

static void block(struct actor *actor)
{
    elder_blocking_begin(actor->mutator);
    if (actor->model->actors > 1)
        sched_yield();
    elder_blocking_end(actor->mutator);
}

static void poll(struct actor *actor)
{
    elder_poll(actor->mutator);
}

void actor_collect(struct actor *actor, enum elder_collection collection)
{
    tally(actor->model, TALLY_REQUESTS, 1);
    elder_collect(actor->mutator, collection);
}

static void collect_young(struct actor *actor)
{
    actor_collect(actor, ELDER_COLLECT_YOUNG);
}

static void start_cycle(struct actor *actor)
{
    actor_collect(actor, ELDER_COLLECT_START);
}

static void collect_fully(struct actor *actor)
{
    if (actor->model->actors == 1 || one_in(actor->choices, 2))
        solo(actor, collect_and_check);
    else
        actor_collect(actor, ELDER_COLLECT_FULL);
}

/* Whole-heap collections are rare, because each wipes out the history that makes faults. */
static const struct {
    size_t weight;
    void (*locking)(struct actor *actor, operation *run);
    operation *run;
} operations[] = {
    {6000, unlocked, allocate},
    {5000, beside_others, store},
    {2000, unlocked, allocate_garbage},
    {500, beside_others, copy_slots},
    {200, beside_others, fill_slots},
    {500, beside_others, write_bytes},
    {400, beside_others, hash},
    {60, beside_others, pin},
    {100, beside_others, push_or_pop},
    {400, unlocked, allocate_ephemeron},
    {150, beside_others, set_weak_value},
    {100, alone, read_weakly},
    {300, unlocked, register_finalizer},
    {10, alone, take_finalized},
    {10, alone, overlap_roots},
    {10, alone, compare_all},
    {300, unlocked, poll},
    {60, unlocked, block},
    {6, unlocked, reattach},
    {8, unlocked, collect_young},
    {2, unlocked, start_cycle},
    {1, unlocked, collect_fully},
    {1, unlocked, exhaust},
    {40, alone, add_external},
    {1, unlocked, flood_external},
    {1, solo_if_exact, walk},
    {1, solo_if_exact, take_census},
    {4, solo_if_exact, ask_why_alive},
    {4, unlocked, ask_why_rooted},
    {100, alone, shrink},
    /* These do nothing unless an option of model.h asks for them. */
    {8, unlocked, pin_for_one_collection},
    {10, unlocked, switch_pinning_phase},
    {600, beside_others, store_through_pins},
    {300, unlocked, allocate_fixed},
    {150, unlocked, allocate_medium},
    {6, unlocked, idle},
    {400, unlocked, allocate_owner},
    {600, beside_others, store_in_owner},
    {60, beside_others, hold_owner},
    {300, beside_others, litter},
};

#define OPERATION_COUNT (sizeof operations / sizeof *operations)

static size_t choose_operation(struct choices *choices)
{
    size_t total = 0;
    for (size_t i = 0; i < OPERATION_COUNT; i++)
        total += operations[i].weight;
    size_t chosen = 0;
    for (size_t draw = choose_below(choices, total); draw >= operations[chosen].weight;)
        draw -= operations[chosen++].weight;
    return chosen;
}

static bool enter(struct actor *actor, struct model *model, size_t index, struct choices *choices)
{
    *actor = (struct actor){
        .model = model, .choices = choices, .own = &model->roots[SHARED_COUNT + index * OWN_COUNT]};
    current_actor = actor;
    pthread_rwlock_rdlock(&model->stage);
    return !model->faulty && attach(actor);
}

static void leave(struct actor *actor)
{
    detach(actor);
    pthread_rwlock_unlock(&actor->model->stage);
    current_actor = nullptr;
}

/* Some settings collect the whole heap for every few objects. The effort is reckoned from counts,
   not from the clock, so that a replay stops at the same place. */
static bool plays_on(const struct model *model, struct choices *choices)
{
    if (model->faulty || !choices->go_on(choices))
        return false;
    if (model->most_effort == SIZE_MAX)
        return true;
    const uint64_t pauses = elder_stat(model->heap, ELDER_STAT_PAUSES);
    const uint64_t traces = elder_stat(model->heap, ELDER_STAT_MARKS) + model->verified * pauses;
    return elder_stat(model->heap, ELDER_STAT_COPIED_BYTES) + traces * model->budget +
               pauses * EFFORT_PER_PAUSE <
           model->most_effort;
}

/* One of the table's operations, or by their weights if `chosen` is past its end. */
static void take_turn(struct actor *actor, size_t chosen)
{
    struct model *const model = actor->model;
    if (atomic_load_explicit(&model->soloists, memory_order_relaxed) != 0)
        retake_stage(actor, pthread_rwlock_rdlock);
    if (model->cycles && one_in(actor->choices, OPERATIONS_PER_CYCLE))
        start_cycle(actor);
    if (model->tight && one_in(actor->choices, OPERATIONS_PER_EXHAUSTION))
        exhaust(actor);
    if (atomic_load_explicit(&model->fresh_bytes, memory_order_relaxed) > model->budget / 4)
        alone(actor, compare_all);
    if (chosen >= OPERATION_COUNT)
        chosen = choose_operation(actor->choices);
    if (!model->faulty)
        operations[chosen].locking(actor, operations[chosen].run);
    tally(model, TALLY_OPERATIONS, 1);
    const uint64_t back_end = elder_stat(model->heap, ELDER_STAT_TRAP_BACK_END);
    const struct elder_mutator_start *const start = elder_start(actor->mutator);
    tally(model, TALLY_BARRED, start->load != nullptr || start->store != nullptr);
    if (back_end != ELDER_TRAPS_NONE)
        tally(model, back_end == ELDER_TRAPS_MPROTECT ? TALLY_MPROTECT : TALLY_USERFAULTFD, 1);
}

void model_play(struct model *model, size_t index, struct choices *choices)
{
    struct actor actor;
    enter(&actor, model, index, choices);
    while (plays_on(model, choices))
        take_turn(&actor, OPERATION_COUNT);
    leave(&actor);
}

void model_play_script(struct model *model, const struct step *steps, size_t count)
{
    struct seeded_choices source = seeded_choices(0, 0);
    struct actor actor;
    enter(&actor, model, 0, &source.choices);
    for (const struct step *step = steps; step < steps + count; step++) {
        const size_t chosen = step->operation % (OPERATION_COUNT + MIXED_STEPS);
        const bool rare = chosen < OPERATION_COUNT && operations[chosen].weight <= RARE;
        source = seeded_choices(step->seed, rare ? 1 : step->repeats);
        while (plays_on(model, &source.choices))
            take_turn(&actor, chosen);
    }
    leave(&actor);
}

static void check_bounds(struct model *model)
{
    const uint64_t peak = elder_stat(model->heap, ELDER_STAT_PEAK_COMMITTED_BYTES);
    if (peak > elder_stat(model->heap, ELDER_STAT_MAX_BYTES))
        fault(model, "the heap has committed %" PRIu64 " bytes, which is above heap.max", peak);
}

void model_conclude(struct model *model, struct choices *choices)
{
    struct actor actor;
    if (enter(&actor, model, 0, choices)) {
        compare_all(&actor);
        solo(&actor, collect_and_check);
        check_bounds(model);
    }
    leave(&actor);
}

/* The young object is in a true root as well, so the model never reads through a stale address. */
static void err(struct actor *actor, enum mistake mistake)
{
    struct roots *const pushed = &actor->own[OWN_PUSHED];
    struct roots *const unreported = &actor->own[OWN_UNREPORTED];
    for (size_t i = 0; i < 2; i++) {
        actor_collect(actor, ELDER_COLLECT_FULL);
        elder_object *const object = elder_alloc(actor->mutator, 0, 1, 0);
        if (object == nullptr)
            return;
        root_set(pushed, i, node_new(actor, object, 0, 1, 0));
    }
    const struct operand old = root_get(pushed, 0), young = root_get(pushed, 1);
    old.edge.node->edges[0] = young.edge;
    if (mistake == MISTAKE_SKIPPED_BARRIER)
        *elder_slot(object_of(old), 0) = young.value;
    else
        elder_store(actor->mutator, object_of(old), 0, young.value);
    if (mistake == MISTAKE_FORGOTTEN_ROOT)
        root_set(unreported, 0, young);
    collect_young(actor);
    compare_all(actor);
    root_set(unreported, 0, (struct operand){});
}

void model_make_mistake(struct model *model, struct choices *choices, enum mistake mistake)
{
    struct actor actor;
    if (enter(&actor, model, 0, choices))
        err(&actor, mistake);
    leave(&actor);
}
