/* The walk, the census and the path from a root: three readings of the search in reach.h. Each
   stops the world, and leaves the heap as it was. */
#include "framework/base/error.h"
#include "framework/base/os.h"
#include "framework/collection/assist.h"
#include "framework/collection/cycle.h"
#include "framework/collection/pause.h"
#include "framework/observation/reach.h"
#include "framework/runtime/ambiguous_roots.h"
#include "framework/runtime/ephemerons.h"
#include "framework/runtime/mutator.h"
#include "framework/runtime/owners.h"
#include "framework/runtime/roots.h"

#include <elder/inspect.h>

/* While the mutator counts as blocking, a walker's allocation is refused instead of deadlocking. */
static void stop_world(elder_mutator *mutator)
{
    heap_lock(mutator->heap);
    safepoint_yield(&mutator->heap->safepoint);
    /* Until such a cycle ends, some objects have two versions and some have none whole. */
    const bool waits = mutator->heap->settings.compactor.needs_access_barriers;
    if (waits) {
        cycle_hold(mutator->heap);
        assist_to_the_end(mutator->heap);
    }
    pause_begin(mutator->heap);
    if (waits)
        cycle_release(mutator->heap);
    /* What has been judged due counts as being on the queue. */
    while (mutator->heap->verdict == VERDICT_DUE &&
           mutator->heap->parts.concurrent_marker->carry_out(mutator->heap))
        continue;
    mutator->blocking = true;
    (void)ambiguous_pin(mutator->heap, AMBIGUOUS_ALL);
}

static bool finish(elder_mutator *mutator, struct reach *reach)
{
    const bool failed = reach->failed;
    reach_end(reach);
    pins_end_brief(&mutator->heap->pins);
    mutator->blocking = false;
    pause_end(mutator->heap);
    heap_unlock(mutator->heap);
    return !failed || fail(thread_error(), ELDER_ERROR_MEMORY, "no memory to inspect the heap");
}

bool elder_walk(elder_mutator *mutator, elder_walker *walker, void *context)
{
    if (!mutator_may(mutator, "walk the heap") || !NOTE_STACK(mutator))
        return false;
    stop_world(mutator);
    struct reach reach = {.keeps_trail = false};
    reach_begin(&reach, mutator->heap);
    const struct reached *reached;
    while ((reached = reach_next(&reach)) != nullptr &&
           walker(context, (elder_object *)reached->object))
        continue;
    return finish(mutator, &reach);
}

/* ---- The census ---- */

static void add_to(elder_tally *tally, size_t bytes)
{
    tally->objects++;
    tally->bytes += bytes;
}

static bool count_object(void *context, elder_object *object)
{
    elder_census *const census = context;
    const size_t bytes = object_bytes((elder_value *)object);
    add_to(&census->total, bytes);
    add_to(&census->kinds[elder_kind(object)], bytes);
    return true;
}

bool elder_take_census(elder_mutator *mutator, elder_census *census)
{
    *census = (elder_census){};
    return elder_walk(mutator, count_object, census);
}

/* ---- Why an object is alive ---- */

struct root_search {
    struct scan scan;
    const elder_value *object;
    const elder_value *root; /* the first that holds it */
};

/* NOLINTNEXTLINE(readability-non-const-parameter): the type of `visit` */
static void compare_root(struct scan *scan, elder_value *root)
{
    struct root_search *const search = CONTAINER_OF(scan, struct root_search, scan);
    if (search->root == nullptr && target_of(&scan->heap->memory.layout, *root) == search->object)
        search->root = root;
}

static enum elder_root_kind kind_of_root(const elder_heap *heap, const elder_value *root)
{
    if (roots_has_pushed(heap, root))
        return ELDER_ROOT_PUSHED;
    return roots_has_global(heap, root) ? ELDER_ROOT_GLOBAL : ELDER_ROOT_SCANNED;
}

static void name_root(elder_heap *heap, elder_value *object, elder_path *path)
{
    if (is_internal(object)) {
        path->root_kind = ELDER_ROOT_FINALIZATION_QUEUE;
    } else if (is_owner(object) && owner_of(object)->opens != 0) {
        path->root_kind = ELDER_ROOT_OPEN_OWNER;
    } else if (pins_have(&heap->pins, object)) {
        path->root_kind = ELDER_ROOT_PIN;
    } else if (pins_have_brief(&heap->pins, object)) {
        path->root_kind = ELDER_ROOT_AMBIGUOUS;
    } else {
        struct root_search search = {.scan = {.heap = heap, .visit = compare_root},
                                     .object = object};
        roots_scan(&search.scan);
        path->root = search.root;
        path->root_kind = kind_of_root(heap, search.root);
    }
}

static const struct reached *holder_of(const struct reach *reach, const struct reached *reached)
{
    return reached->holder != NO_HOLDER ? &reach->queue[reached->holder] : nullptr;
}

static elder_step step_to(const struct reach *reach, const struct reached *reached)
{
    const struct layout *const layout = &reach->scan.heap->memory.layout;
    elder_step step = {.object = (elder_object *)reached->object};
    const struct reached *const holder = holder_of(reach, reached);
    if (holder == nullptr || is_internal(holder->object) || is_owner(holder->object))
        return step;
    if (*holder->object & ELDER_HEADER_EPHEMERON) {
        step.key = (elder_object *)target_of(layout, holder->object[EPHEMERON_KEY]);
        return step;
    }
    while (target_of(layout, *(holder->object - 1 - step.slot)) != reached->object)
        step.slot++;
    return step;
}

/* The finalizers' objects come only at a trail's start, and are left out. */
static elder_path *path_to(struct reach *reach, const struct reached *end)
{
    size_t length = 0;
    const struct reached *start = nullptr;
    for (const struct reached *at = end; at != nullptr; at = holder_of(reach, at)) {
        length += !is_internal(at->object);
        start = at;
    }
    elder_path *const path = os_allocate(1, sizeof *path + length * sizeof(elder_step));
    if (path == nullptr) {
        reach->failed = true;
        return nullptr;
    }
    elder_step *const steps = (elder_step *)(path + 1);
    *path = (elder_path){.root_kind = ELDER_ROOT_NONE, .length = length, .steps = steps};
    if (start != nullptr)
        name_root(reach->scan.heap, start->object, path);
    for (const struct reached *at = end; length != 0; at = holder_of(reach, at))
        steps[--length] = step_to(reach, at);
    return path;
}

/* Null if it is not reachable. */
static const struct reached *reach_for(struct reach *reach, elder_heap *heap,
                                       const elder_value *object)
{
    *reach = (struct reach){.keeps_trail = true};
    reach_begin(reach, heap);
    const struct reached *reached;
    while ((reached = reach_next(reach)) != nullptr && reached->object != object)
        continue;
    return reached;
}

elder_path *elder_why_alive(elder_mutator *mutator, elder_value reference)
{
    elder_heap *const heap = mutator->heap;
    if (target_of(&heap->memory.layout, reference) == nullptr) {
        (void)fail(thread_error(), ELDER_ERROR_MISUSE,
                   "cannot find a path to %#zx: not a reference", (size_t)reference);
        return nullptr;
    }
    /* Another thread may collect before this one can stop the world. */
    elder_value *const held = mutator_may(mutator, "find a path") && NOTE_STACK(mutator)
                                  ? elder_push_roots(mutator, 1)
                                  : nullptr;
    if (held == nullptr)
        return nullptr;
    *held = reference;
    stop_world(mutator);
    const elder_value *const object = target_of(&heap->memory.layout, *held);
    elder_pop_roots(mutator, 1);

    /* The caller's stack is likely to hold it, which explains nothing. */
    const bool is_held = pins_have_brief(&heap->pins, object);
    if (is_held)
        pins_set_brief(&heap->pins, object, false);
    struct reach reach;
    const struct reached *reached = reach_for(&reach, heap, object);
    if (reached == nullptr && is_held && !reach.failed) {
        reach_end(&reach);
        pins_set_brief(&heap->pins, object, true);
        reached = reach_for(&reach, heap, object);
    }
    elder_path *const path = reach.failed ? nullptr : path_to(&reach, reached);
    (void)finish(mutator, &reach);
    return path;
}
