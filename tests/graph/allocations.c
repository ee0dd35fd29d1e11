/* The operations that allocate. They take `world` only between safepoints. */
#include "../support/refusals.h"
#include "graph.h"

#include <string.h>

enum {
    MOST_LINKS = 3,
    MOST_GARBAGE = 48,
    LEAST_MEDIUM = 512, /* bytes: the lowest large.threshold */
    MEDIUM_WINDOWS = 4
};

struct shape choose_shape(struct actor *actor)
{
    struct choices *const choices = actor->choices;
    size_t words = 6;
    if (one_in(choices, 400))
        words = actor->model->largest / 16;
    else if (one_in(choices, 60))
        words = 200;
    else if (one_in(choices, 12))
        words = 40; /* either side of the inline limits */
    struct shape shape = {.kind = (unsigned)choose_below(choices, ELDER_MAX_KIND + 1)};
    shape.slots = one_in(choices, 8) ? 0 : choose_below(choices, words);
    shape.bytes = one_in(choices, 2) ? 0 : choose_below(choices, words * 8);
    return shape;
}

/* Each doubling of size is as likely as the next. Half lie within a few words of a power of two,
   where thresholds, pages and windows end. */
struct shape choose_medium_shape(struct actor *actor)
{
    struct choices *const choices = actor->choices;
    const struct model *const model = actor->model;
    const size_t window = elder_stat(model->heap, ELDER_STAT_WINDOW_BYTES);
    size_t doublings = 1;
    for (size_t next = 2 * LEAST_MEDIUM;
         next < MEDIUM_WINDOWS * window && next < model->largest / 4; next *= 2)
        doublings++;
    const size_t base = (size_t)LEAST_MEDIUM << choose_below(choices, doublings);
    const size_t size = one_in(choices, 2) ? base - 32 + choose_below(choices, 64)
                                           : base + choose_below(choices, base);
    const size_t words = size / sizeof(elder_value);
    const size_t slots[] = {0, words, choose_below(choices, words)};
    struct shape shape = {.kind = (unsigned)choose_below(choices, ELDER_MAX_KIND + 1)};
    shape.slots = slots[choose_below(choices, sizeof slots / sizeof *slots)];
    shape.bytes = shape.slots == words ? 0 : size - shape.slots * sizeof(elder_value);
    tally(actor->model, TALLY_MEDIUM, 1);
    return shape;
}

struct attempt attempt_begin(struct actor *actor)
{
    (void)refusal_take();
    actor->lacked_record = false;
    return (struct attempt){actor->model->exhaustions_ended, actor->callbacks};
}

/* The graph fits the heap with room to spare, so a refusal is a fault unless someone has been
   filling the heap meanwhile. */
void refused(struct actor *actor, struct attempt attempt)
{
    struct model *const model = actor->model;
    tally(model, TALLY_REFUSALS, 1);
    if (elder_last_error()->code != ELDER_ERROR_MEMORY ||
        (!model->tight && !actor->lacked_record &&
         model->exhaustions_begun == attempt.exhaustions_ended))
        fault(model, "an allocation failed: %s", elder_last_error()->message);
    if (actor->callbacks != attempt.callbacks + 1)
        fault(model, "an allocation failed without exactly one call of the callback");
}

static elder_object *allocate_unzeroed(elder_mutator *mutator, unsigned kind, size_t slots,
                                       size_t bytes)
{
    return elder_alloc_unzeroed(mutator, kind, slots, bytes);
}

/* Some kinds come from code that knows nothing of shapes. */
static elder_object *allocate_either_way(elder_mutator *mutator, unsigned kind, size_t slots,
                                         size_t bytes)
{
    return kind % 5 == 0 ? elder_alloc_slow(mutator, kind, slots, bytes)
                         : elder_alloc(mutator, kind, slots, bytes);
}

elder_object *allocate_zeroed(struct actor *actor, struct shape shape, bool pinned)
{
    const struct attempt attempt = attempt_begin(actor);
    const bool unzeroed = !pinned && one_in(actor->choices, 4);
    elder_object *const object =
        (pinned     ? elder_alloc_pinned
         : unzeroed ? allocate_unzeroed
                    : allocate_either_way)(actor->mutator, shape.kind, shape.slots, shape.bytes);
    if (actor->callbacks != attempt.callbacks &&
        actor->bytes_wanted != (shape.slots + 1 + (shape.bytes + 7) / 8) * sizeof(elder_value))
        fault(actor->model, "the out-of-memory callback was told of %zu bytes",
              actor->bytes_wanted);
    if (object == nullptr) {
        actor->lacked_record =
            (shape.slots + 1) * sizeof(elder_value) + shape.bytes >= LEAST_MEDIUM && refusal_take();
        refused(actor, attempt);
        return nullptr;
    }
    if (unzeroed)
        memset(elder_data(object), 0, shape.bytes);
    elder_value bits = 0;
    for (size_t slot = 0; slot < shape.slots; slot++)
        bits |= elder_load(actor->mutator, object, slot);
    const unsigned char *const bytes = elder_data(object);
    if (bits != 0 ||
        (shape.bytes > 0 && (bytes[0] != 0 || memcmp(bytes, bytes + 1, shape.bytes - 1) != 0)))
        fault(actor->model, "a new object at %p is not zeroed", (void *)object);
    return object;
}

void add_object(struct actor *actor, struct shape shape, bool fixed, receiver *receive)
{
    elder_object *const object = allocate_zeroed(actor, shape, fixed);
    if (object == nullptr)
        return;
    pthread_rwlock_rdlock(&actor->model->world);
    const struct operand fresh = node_new(actor, object, shape.kind, shape.slots, shape.bytes);
    fresh.edge.node->fixed = fixed;
    tally(actor->model, TALLY_FIXED, fixed);
    scribble(actor, fresh);
    if (shape.slots > 0 && one_in(actor->choices, 2)) {
        const struct operand first = pick_value(actor);
        const size_t slot = choose_below(actor->choices, shape.slots);
        elder_init(actor->mutator, object, slot, first.value);
        fresh.edge.node->edges[slot] = first.edge;
    }
    for (size_t links = choose_below(actor->choices, MOST_LINKS); shape.slots > 0 && links > 0;
         links--) {
        const struct operand linked = pick_value(actor);
        exchange(actor, fresh, choose_below(actor->choices, shape.slots), linked);
    }
    /* It mostly adopts what it displaces, so that the graph grows. */
    const struct operand displaced = place(actor, fresh);
    if (shape.slots > 0 && !one_in(actor->choices, 4))
        exchange(actor, fresh, choose_below(actor->choices, shape.slots), displaced);
    if (receive != nullptr)
        receive(actor, fresh);
    pthread_rwlock_unlock(&actor->model->world);
}

void allocate(struct actor *actor)
{
    const struct shape shape = choose_shape(actor);
    add_object(actor, shape, one_in(actor->choices, 300), nullptr);
}

void allocate_medium(struct actor *actor)
{
    if (!actor->model->medium)
        return;
    const struct shape shape = choose_medium_shape(actor);
    const bool fixed = one_in(actor->choices, 8);
    add_object(actor, shape, fixed, one_in(actor->choices, 3) ? check_hash : nullptr);
}

/* A dead neighbour comes first, so that there are dirty gaps to reuse. */
void allocate_fixed(struct actor *actor)
{
    if (!actor->model->pinning)
        return;
    const struct shape shape = choose_shape(actor);
    elder_object *const neighbour = allocate_zeroed(actor, shape, true);
    if (neighbour == nullptr)
        return;
    memset(elder_data(neighbour), 0xF6, shape.bytes);
    elder_fill_slots(actor->mutator, neighbour, 0, shape.slots, actor->own[OWN_PUSHED].values[0]);
    add_object(actor, shape, true, one_in(actor->choices, 4) ? check_hash : nullptr);
}

/* Dead on arrival, but it leaves references and dirty memory behind. */
void allocate_garbage(struct actor *actor)
{
    for (size_t left = choose_below(actor->choices, MOST_GARBAGE); left > 0; left--) {
        const struct shape shape = choose_shape(actor);
        elder_object *const object = allocate_zeroed(actor, shape, false);
        if (object == nullptr)
            return;
        memset(elder_data(object), 0xF6, shape.bytes);
        if (shape.slots > 0)
            elder_store(actor->mutator, object, shape.slots - 1, actor->own[OWN_PUSHED].values[0]);
    }
}

void add_ephemeron(struct actor *actor, receiver *receive)
{
    struct model *const model = actor->model;
    pthread_rwlock_rdlock(&model->world);
    const struct operand key = pick_own_root(actor);
    const struct operand value = pick_own_root(actor);
    pthread_rwlock_unlock(&model->world);
    if (key.value == 0)
        return;
    const unsigned kind = (unsigned)choose_below(actor->choices, ELDER_MAX_KIND + 1);
    const struct attempt attempt = attempt_begin(actor);
    elder_object *const object = elder_ephemeron_new(actor->mutator, kind, key.value, value.value);
    if (object == nullptr) {
        refused(actor, attempt);
        return;
    }
    pthread_rwlock_rdlock(&model->world);
    const struct operand fresh = node_new(actor, object, kind, EPHEMERON_EDGES, 0);
    fresh.edge.node->ephemeron = true;
    fresh.edge.node->edges[KEY] = key.edge;
    fresh.edge.node->edges[VALUE] = value.edge;
    place(actor, fresh);
    if (receive != nullptr)
        receive(actor, fresh);
    pthread_rwlock_unlock(&model->world);
}

void allocate_ephemeron(struct actor *actor)
{
    add_ephemeron(actor, nullptr);
}

void register_finalizer(struct actor *actor)
{
    struct model *const model = actor->model;
    pthread_rwlock_rdlock(&model->world);
    const struct operand operand = pick_own_root(actor);
    struct node *const node = operand.edge.node;
    const bool has_room = node != nullptr && node->byte_count >= sizeof node->serial;
    if (has_room) {
        pthread_mutex_lock(&node->lock);
        node->registrations++;
        memcpy(node->bytes, &node->serial, sizeof node->serial);
        memcpy(elder_data(object_of(operand)), &node->serial, sizeof node->serial);
        pthread_mutex_unlock(&node->lock);
    }
    pthread_rwlock_unlock(&model->world);
    const struct attempt attempt = attempt_begin(actor);
    if (has_room && !elder_finalize(actor->mutator, operand.value)) {
        refused(actor, attempt);
        pthread_rwlock_wrlock(&model->world);
        node->registrations--;
        pthread_rwlock_unlock(&model->world);
    }
}
