/* Pinning: a few objects at all times, and with test.pinning, hundreds now and then.
 *
 * An actor's pins are its unreported roots, which the collector never updates. So a pinned object
 * that moves or dies shows in the next comparison. */
#include "graph.h"

enum {
    /* A pin may hold a window. This many for each pin leave the graph its room. */
    WINDOWS_PER_PIN = 3,
    /* What is pinned cannot be cut back, so it gets only this part of the graph's budget. */
    BUDGET_PARTS = 4,
    OLD_ADDRESS_TRIES = 32,
};

static struct roots *pins_of(struct actor *actor)
{
    return &actor->own[OWN_UNREPORTED];
}

/* ---- With `world` held ---- */

static void unpin(struct actor *actor, size_t index)
{
    struct roots *const pins = pins_of(actor);
    if (pins->edges[index].node != nullptr)
        elder_unpin(actor->mutator, object_of(root_get(pins, index)));
    root_set(pins, index, (struct operand){});
}

void unpin_all(struct actor *actor)
{
    for (size_t i = 0; i < pins_of(actor)->count; i++)
        unpin(actor, i);
}

static bool has_left_its_address(struct operand operand)
{
    return operand.edge.node != nullptr &&
           elder_data(object_of(operand)) != (elder_value *)object_of(operand) + 1;
}

static void pin_at(struct actor *actor, size_t index, struct operand operand)
{
    if (operand.edge.node == nullptr)
        return;
    if (!elder_pin(actor->mutator, object_of(operand))) {
        excuse(actor->model, "elder_pin");
        return;
    }
    root_set(pins_of(actor), index, operand);
    tally(actor->model, TALLY_ALIASES, has_left_its_address(operand));
    tally(actor->model, TALLY_PINNED_EPHEMERONS, operand.edge.node->ephemeron);
}

void pin(struct actor *actor)
{
    const size_t index = choose_below(actor->choices, pins_of(actor)->count);
    unpin(actor, index);
    /* Old addresses are rare, so look for one while there may be some. */
    for (size_t i = 0; i < OLD_ADDRESS_TRIES && elder_may_be_doubled(); i++) {
        const struct operand operand = pick(actor);
        if (has_left_its_address(operand)) {
            pin_at(actor, index, operand);
            return;
        }
    }
    if (one_in(actor->choices, 3))
        pin_at(actor, index, pick(actor));
}

/* Some are hashed just before they are pinned, and some just after. */
static void pin_another(struct actor *actor, struct operand operand)
{
    if (one_in(actor->choices, 8))
        check_hash(actor, operand);
    pin_at(actor, pins_of(actor)->count++, operand);
    if (one_in(actor->choices, 8))
        check_hash(actor, operand);
}

static struct operand pick_pinned(struct actor *actor)
{
    const struct roots *const pins = pins_of(actor);
    const size_t index = choose_below(actor->choices, pins->count);
    const struct operand pinned = root_get(pins, index);
    return check_operand(actor->model, pinned, nullptr, index) ? pinned : (struct operand){};
}

/* Stores into a pinned object, and moves what it held elsewhere. */
void store_through_pins(struct actor *actor)
{
    if (!actor->model->pinning)
        return;
    const struct operand holder = pick_pinned(actor);
    const size_t slots = slot_count(holder.edge.node);
    if (slots == 0)
        return;
    const struct operand value = one_in(actor->choices, 4) ? pick_pinned(actor) : pick_value(actor);
    place(actor, exchange(actor, holder, choose_below(actor->choices, slots), value));
}

/* ---- Without `world` ---- */

/* Pins one more object: a new one of any size, a new ephemeron, or one of any age. */
static void pin_anything(struct actor *actor)
{
    if (one_in(actor->choices, 16)) {
        add_ephemeron(actor, pin_another);
    } else if (one_in(actor->choices, 24)) {
        add_object(actor, choose_medium_shape(actor), false, pin_another);
    } else if (one_in(actor->choices, 3)) {
        add_object(actor, choose_shape(actor), false, pin_another);
    } else {
        pthread_rwlock_rdlock(&actor->model->world);
        pin_another(actor, pick(actor));
        pthread_rwlock_unlock(&actor->model->world);
    }
}

/* In a tight heap any allocation may fail, so pins may hold every window. */
static size_t most_pins(const struct model *model)
{
    const size_t windows = elder_stat(model->heap, ELDER_STAT_MAX_BYTES) /
                           elder_stat(model->heap, ELDER_STAT_WINDOW_BYTES);
    const size_t share = windows / WINDOWS_PER_PIN / model->actors;
    return model->tight || share > MAX_ROOTS ? MAX_ROOTS : share;
}

/* Adds pins until the actor has about `count`, or their bytes reach its share. */
static void pin_up_to(struct actor *actor, size_t count)
{
    const struct model *const model = actor->model;
    const struct roots *const pins = pins_of(actor);
    const size_t most_bytes = model->budget / BUDGET_PARTS / model->actors;
    size_t bytes = 0, counted = 0;
    for (size_t tries = pins->count; tries < count && !model->faulty; tries++) {
        for (; counted < pins->count; counted++)
            bytes +=
                pins->edges[counted].node != nullptr ? node_size(pins->edges[counted].node) : 0;
        if (bytes > most_bytes)
            return;
        pin_anything(actor);
    }
}

/* Returns how many pins it released. */
static size_t unpin_down_to(struct actor *actor, size_t count)
{
    struct roots *const pins = pins_of(actor);
    size_t released = 0;
    pthread_rwlock_rdlock(&actor->model->world);
    while (pins->count > count) {
        released += pins->edges[--pins->count].node != nullptr;
        unpin(actor, pins->count);
    }
    pthread_rwlock_unlock(&actor->model->world);
    return released;
}

void pin_for_one_collection(struct actor *actor)
{
    if (!actor->model->pinning)
        return;
    const size_t before = pins_of(actor)->count;
    pin_up_to(actor, most_pins(actor->model));
    actor_collect(actor, one_in(actor->choices, 4) ? ELDER_COLLECT_START : ELDER_COLLECT_YOUNG);
    alone(actor, compare_all);
    tally(actor->model, TALLY_BRIEF_PINS, unpin_down_to(actor, before));
}

static uint64_t whole_traces(const struct model *model)
{
    return elder_stat(model->heap, ELDER_STAT_MARKS) +
           elder_stat(model->heap, ELDER_STAT_FULL_COLLECTIONS);
}

bool end_pinning_phase(struct actor *actor)
{
    if (pins_of(actor)->count <= USUAL_PINS)
        return false;
    const bool lasted = whole_traces(actor->model) != actor->traces_at_pinning;
    const size_t released = unpin_down_to(actor, USUAL_PINS);
    tally(actor->model, TALLY_LASTING_PINS, lasted ? released : 0);
    return true;
}

/* Begins a phase of many pins, or ends it. All the other operations go on in between. */
void switch_pinning_phase(struct actor *actor)
{
    struct model *const model = actor->model;
    if (!model->pinning || end_pinning_phase(actor))
        return;
    /* The rest is left for pins that last one collection. */
    pin_up_to(actor, most_pins(model) * 3 / 4);
    actor->traces_at_pinning = whole_traces(model);
    if (one_in(actor->choices, 2))
        actor_collect(actor, one_in(actor->choices, 3) ? ELDER_COLLECT_FULL : ELDER_COLLECT_START);
}
