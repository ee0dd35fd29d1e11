/* The walk, the census and the path from a root. Each must see exactly what the roots and the
 * finalization queue keep alive. A pause may add to the queue as the call begins, so the model
 * empties it afterwards, before the next safepoint. */
#include "graph.h"

#include <elder/inspect.h>
#include <inttypes.h>
#include <stdlib.h>

/* What should have been seen. The nodes' addresses are up to date. */
struct expectation {
    struct finalized finalized;
    struct traversal alive; /* only its list: a later traversal has taken the marks */
};

static struct expectation expect(struct actor *actor)
{
    const struct finalized finalized = finalized_drain(actor);
    const size_t sound = actor->model->faulty ? 0 : finalized.count;
    const struct traversal alive = strongly_reachable(actor->model, finalized.operands, sound);
    if (!actor->model->faulty)
        compare(actor, finalized.operands, finalized.count);
    tally(actor->model, TALLY_INSPECTIONS, 1);
    return (struct expectation){finalized, alive};
}

static void expectation_end(struct actor *actor, struct expectation *expected)
{
    traversal_end(&expected->alive);
    finalized_settle(actor, expected->finalized);
}

/* ---- The walk ---- */

struct sightings {
    uintptr_t *addresses;
    size_t count, most;
};

static bool note(void *context, elder_object *object)
{
    struct sightings *const seen = context;
    if (seen->count < seen->most)
        seen->addresses[seen->count] = (uintptr_t)object;
    return ++seen->count < seen->most;
}

static int ascending(const void *left, const void *right)
{
    const uintptr_t a = *(const uintptr_t *)left, b = *(const uintptr_t *)right;
    return (a > b) - (a < b);
}

static void check_walk(struct model *model, struct sightings seen, const struct traversal *alive)
{
    const size_t due = alive->count < seen.most ? alive->count : seen.most;
    if (seen.count != due) {
        fault(model, "a walk passed %zu objects in place of %zu", seen.count, due);
        return;
    }
    qsort(seen.addresses, seen.count, sizeof *seen.addresses, ascending);
    size_t found = 0;
    for (size_t i = 0; i < alive->count; i++) {
        const uintptr_t address = (uintptr_t)alive->nodes[i]->object;
        found +=
            bsearch(&address, seen.addresses, seen.count, sizeof address, ascending) != nullptr;
    }
    if (found != due)
        fault(model, "only %zu of the %zu objects of a walk are distinct and alive", found, due);
}

void walk(struct actor *actor)
{
    struct model *const model = actor->model;
    const size_t all = model->node_count + 1;
    const size_t most = one_in(actor->choices, 4) ? 1 + choose_below(actor->choices, all) : all;
    struct sightings seen = {zeroed(most * sizeof *seen.addresses), 0, most};
    if (elder_walk(actor->mutator, note, &seen)) {
        struct expectation expected = expect(actor);
        check_walk(model, seen, &expected.alive);
        expectation_end(actor, &expected);
    } else {
        excuse(model, "elder_walk");
    }
    free(seen.addresses);
}

/* ---- The census ---- */

struct bounds {
    size_t objects, least, most;
};

static void widen(struct bounds *bounds, const struct node *node)
{
    bounds->objects++;
    bounds->least += node_size(node);
    bounds->most += node_size(node) + (node->ephemeron ? OBJECT_OVERHEAD : 0) +
                    (node->outside != nullptr ? OWNER_OVERHEAD : 0);
}

static bool is_within(elder_tally counted, struct bounds bounds)
{
    return counted.objects == bounds.objects && counted.bytes >= bounds.least &&
           counted.bytes <= bounds.most;
}

void take_census(struct actor *actor)
{
    elder_census census;
    if (!elder_take_census(actor->mutator, &census)) {
        excuse(actor->model, "elder_take_census");
        return;
    }
    struct expectation expected = expect(actor);
    struct bounds total = {}, kinds[ELDER_MAX_KIND + 1] = {{0}};
    for (size_t i = 0; i < expected.alive.count && !actor->model->faulty; i++) {
        widen(&total, expected.alive.nodes[i]);
        widen(&kinds[expected.alive.nodes[i]->kind], expected.alive.nodes[i]);
    }
    if (!is_within(census.total, total)) {
        fault(actor->model, "a census has %zu objects of %zu bytes, and the model %zu of %zu",
              census.total.objects, census.total.bytes, total.objects, total.least);
    }
    for (size_t kind = 0; kind <= ELDER_MAX_KIND; kind++) {
        if (!is_within(census.kinds[kind], kinds[kind]))
            fault(actor->model, "a census miscounts kind %zu", kind);
    }
    expectation_end(actor, &expected);
}

/* ---- Why an object is alive ---- */

static elder_object *address_in(const struct model *model, elder_value reference)
{
    return (elder_object *)(reference & model->encoding->address_mask);
}

static enum elder_root_kind kind_of_set(size_t set)
{
    static const enum elder_root_kind shared[] = {[SHARED_GLOBAL] = ELDER_ROOT_GLOBAL,
                                                  [SHARED_SCANNED] = ELDER_ROOT_SCANNED};
    static const enum elder_root_kind own[] = {[OWN_PUSHED] = ELDER_ROOT_PUSHED,
                                               [OWN_SCANNED] = ELDER_ROOT_SCANNED,
                                               [OWN_UNREPORTED] = ELDER_ROOT_PIN,
                                               [OWN_OPEN] = ELDER_ROOT_OPEN_OWNER};
    return set < SHARED_COUNT ? shared[set] : own[(set - SHARED_COUNT) % OWN_COUNT];
}

/* The address that was pinned may be one that the object has left. */
static bool is_same_pin(const struct actor *actor, struct operand pinned,
                        const elder_object *object)
{
    return elder_same(actor->mutator, pinned.value, (uintptr_t)object | pinned.edge.word);
}

/* The node that the path's root holds, if the model has that root and agrees on its kind. */
static const struct node *start_of(const struct actor *actor, const elder_path *path,
                                   struct finalized finalized)
{
    const struct model *const model = actor->model;
    const elder_object *const first = path->steps[0].object;
    for (size_t i = 0; path->root_kind == ELDER_ROOT_FINALIZATION_QUEUE && i < finalized.count;
         i++) {
        if (object_of(finalized.operands[i]) == first)
            return finalized.operands[i].edge.node;
    }
    for (size_t set = 0; set < ROOT_SETS; set++) {
        const struct roots *const roots = &model->roots[set];
        for (size_t i = 0; kind_of_set(set) == path->root_kind && i < roots->count; i++) {
            if (path->root_kind == ELDER_ROOT_PIN
                    ? roots->edges[i].node != nullptr &&
                          is_same_pin(actor, root_get(roots, i), first)
                    : object_of(root_get(roots, i)) == first &&
                          (path->root_kind == ELDER_ROOT_OPEN_OWNER ||
                           path->root == &roots->values[i]))
                return roots->edges[i].node;
        }
    }
    return nullptr;
}

/* Follows the path through the model and the heap at once. Null where it breaks off. */
static const struct node *end_of(struct actor *actor, const elder_path *path,
                                 struct finalized finalized, const struct traversal *alive)
{
    const struct model *const model = actor->model;
    const struct node *node = start_of(actor, path, finalized);
    for (size_t i = 1; node != nullptr && i < path->length; i++) {
        elder_object *const holder = path->steps[i - 1].object;
        elder_step step = path->steps[i];
        elder_value held;
        if (node->ephemeron) {
            const struct node *const key = node->edges[KEY].node;
            const elder_value key_held = elder_ephemeron_key(actor->mutator, holder);
            if (step.key != (key != nullptr ? address_in(model, key_held) : nullptr) ||
                (key != nullptr && !traversal_has(alive, key)))
                return nullptr;
            held = elder_ephemeron_value(actor->mutator, holder);
        } else if (node->outside != nullptr && step.key == nullptr && step.slot == 0) {
            while (address_in(model, held = edge_load(actor, node, holder, step.slot)) !=
                       step.object ||
                   node->edges[step.slot].node == nullptr) {
                if (++step.slot == node->edge_count)
                    return nullptr;
            }
        } else if (step.key == nullptr && step.slot < node->edge_count) {
            held = elder_load(actor->mutator, holder, step.slot);
        } else {
            return nullptr;
        }
        if (address_in(model, held) != step.object)
            return nullptr;
        node = node->edges[node->ephemeron ? VALUE : step.slot].node;
    }
    return node;
}

/* How many objects a shortest path from the roots has, by slots alone; SIZE_MAX if there is none.
 */
static size_t distance_to(struct model *model, const struct node *target)
{
    struct traversal near = traversal_begin(model);
    traversal_add_roots(&near);
    size_t length = 1;
    for (size_t scanned = 0; scanned < near.count && !traversal_has(&near, target); length++) {
        for (const size_t level = near.count; scanned < level; scanned++)
            traversal_add_slots(&near, near.nodes[scanned]);
    }
    const bool reached = traversal_has(&near, target);
    traversal_end(&near);
    return reached ? length : SIZE_MAX;
}

static void check_path(struct actor *actor, const elder_path *path, const struct node *target,
                       struct finalized finalized)
{
    struct model *const model = actor->model;
    const size_t shortest = distance_to(model, target);
    struct traversal alive = strongly_reachable(model, finalized.operands, finalized.count);
    const char *flaw = nullptr;
    if (!traversal_has(&alive, target))
        flaw =
            path->root_kind != ELDER_ROOT_NONE || path->length != 0 ? "should not exist" : nullptr;
    else if (path->length == 0 || end_of(actor, path, finalized, &alive) != target)
        flaw = "does not lead there";
    else if (path->length > shortest)
        flaw = "is not a shortest";
    if (flaw != nullptr) {
        fault(model, "the path of %zu steps to node %" PRIu64 " %s", path->length, target->serial,
              flaw);
    }
    traversal_end(&alive);
}

/* What is read weakly may be unreachable. */
static struct operand pick_target(struct actor *actor)
{
    const struct operand weak = one_in(actor->choices, 4) ? (struct operand){} : pick_weakly(actor);
    return weak.edge.node != nullptr ? weak : pick(actor);
}

void ask_why_alive(struct actor *actor)
{
    const struct operand target = pick_target(actor);
    if (target.edge.node == nullptr || actor->model->faulty)
        return;
    elder_path *const path = elder_why_alive(actor->mutator, target.value);
    if (path == nullptr) {
        excuse(actor->model, "elder_why_alive");
        return;
    }
    tally(actor->model, path->length == 0 ? TALLY_NO_PATHS : TALLY_INSPECTIONS, 1);
    const struct finalized finalized = finalized_drain(actor);
    if (!actor->model->faulty)
        check_path(actor, path, target.edge.node, finalized);
    if (!actor->model->faulty && finalized.count != 0)
        compare(actor, finalized.operands, finalized.count);
    finalized_settle(actor, finalized);
    free(path);
}

/* While the others play on, only what the actor's own roots hold is known. */
void ask_why_rooted(struct actor *actor)
{
    const struct roots *const roots = &actor->own[OWN_PUSHED];
    const size_t index = choose_below(actor->choices, roots->count);
    if (roots->edges[index].node == nullptr || actor->model->conservative)
        return;
    elder_path *const path = elder_why_alive(actor->mutator, roots->values[index]);
    if (path == nullptr)
        excuse(actor->model, "elder_why_alive");
    else if (path->length != 1 || path->steps[0].object != object_of(root_get(roots, index)))
        fault(actor->model, "the path to what a root holds is wrong: %zu steps", path->length);
    free(path);
}
