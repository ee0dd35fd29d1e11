#include "framework/collection/driver.h"

#include "framework/base/os.h"
#include "framework/runtime/events.h"
#include "framework/runtime/heap.h"

/* A scheme that protects memory would trap on every page. */
static bool can_fill_holes(const elder_heap *heap)
{
    const size_t count = heap->settings.generation_count;
    return count > 1 && heap->settings.generations[count - 1].collect == ELDER_COMPACTED &&
           heap->parts.barrier->expose == NULL;
}

bool driver_init(elder_heap *heap)
{
    struct driver *const driver = &heap->driver;
    const struct settings *const settings = &heap->settings;
    driver->state = os_allocate(1, max_size(heap->parts.policy.state_size, 1));
    if (driver->state == NULL)
        return false;
    driver->view = (elder_view){.window = heap->space.window_bytes,
                                .capacity = heap->space.capacity,
                                .limit = heap->space.capacity,
                                .pause_target_ns = settings->pause_target_ns,
                                .can_cycle = settings->mark.concurrent,
                                .can_fill_holes = can_fill_holes(heap),
                                .generation_count = settings->generation_count};
    for (size_t i = 0; i < settings->generation_count; i++) {
        const struct generation_settings *const generation = &settings->generations[i];
        driver->generations[i] = (elder_generation_view){.discipline = generation->collect,
                                                         .size = generation->size,
                                                         .increment = generation->increment};
        driver->view.generations[i] = &driver->generations[i];
    }
    driver->granted = heap->space.capacity / 4;
    elder_plan plan;
    driver_ask(heap, ELDER_OCCASION_START, 0, 0, &plan);
    return true;
}

static void check_condemned(const elder_heap *heap, elder_plan *plan)
{
    const size_t count = heap->settings.generation_count;
    for (size_t i = 0; i < count; i++) {
        const enum elder_discipline discipline = heap->settings.generations[i].collect;
        if (discipline == ELDER_COMPACTED || (i == count - 1 && cycle_is_active(&heap->cycle)))
            plan->condemn[i] = 0;
        /* Mutators may add windows before the world stops, and those share the stamp. */
        else if (discipline == ELDER_WHOLE && plan->condemn[i] != 0)
            plan->condemn[i] = SIZE_MAX;
    }
}

static void check_action(const elder_heap *heap, elder_plan *plan)
{
    if ((unsigned)plan->action > ELDER_ACTION_CYCLE)
        plan->action = ELDER_ACTION_RESUME;
    if (plan->action == ELDER_ACTION_CYCLE && !heap->settings.mark.concurrent)
        plan->action = ELDER_ACTION_MARK;
    if (settings_whole_heap(&heap->settings) &&
        (plan->action == ELDER_ACTION_COPY || plan->action == ELDER_ACTION_PROMOTE))
        plan->action = ELDER_ACTION_COPY_ALL;
    check_condemned(heap, plan);
}

void driver_ask(elder_heap *heap, enum elder_occasion occasion, unsigned step, size_t request,
                elder_plan *plan)
{
    struct driver *const driver = &heap->driver;
    elder_view *const view = &driver->view;
    view->occasion = occasion;
    view->step = step;
    view->request = request;
    view->used = heap->space.used;
    view->large = heap->large_bytes;
    view->young_large = heap->young_large.count;
    view->holes = heap->holes.bytes;
    view->allocated = stat_get(&heap->statistics, ELDER_STAT_ALLOCATED_BYTES);
    view->now_ns = os_now();
    view->cycling = cycle_is_active(&heap->cycle);
    for (size_t i = 0; i < view->generation_count; i++)
        driver->generations[i].windows = heap->generations[i].windows.count;

    *plan = (elder_plan){.allowance = driver->granted,
                         .limit = view->limit,
                         .pretenure = heap->holes.for_mutators,
                         .refill = heap->holes.for_survivors};
    heap->parts.policy.decide(heap->parts.policy.context, driver->state, view, plan);
    check_action(heap, plan);

    holes_want(heap, plan->pretenure && view->can_fill_holes, plan->refill && view->can_fill_holes);
    view->limit = min_size(plan->limit, view->capacity);
    stat_set(&heap->statistics, ELDER_STAT_LIMIT_BYTES, view->limit);
    const bool last = plan->action == ELDER_ACTION_RESUME || step + 1 == ELDER_MAX_STEPS;
    if (occasion == ELDER_OCCASION_START || (last && occasion != ELDER_OCCASION_MARKED))
        driver->allowance = driver->granted = clamp_size(plan->allowance, 1, view->capacity);
}

void driver_condemn_young(const elder_heap *heap, size_t count, elder_plan *plan)
{
    *plan = (elder_plan){.action = ELDER_ACTION_COPY};
    for (size_t i = 0; i < count; i++)
        plan->condemn[i] = SIZE_MAX;
    check_action(heap, plan);
}

void driver_note_action(elder_heap *heap, elder_outcome outcome)
{
    heap->driver.view.last = outcome;
    events_collected(heap, &outcome);
}

void driver_note_trace(elder_heap *heap, const struct census *census, uint64_t ns)
{
    elder_view *const view = &heap->driver.view;
    view->live = census->live;
    view->fragmented = census->fragmented;
    view->trace_ns = ns;
    view->traces++;
    heap->driver.traced_before = heap->driver.traced;
    heap->driver.traced = excess(census->live, census->unread);
    RELAXED_STORE(&heap->holes.surveys, holes_are_wanted(&heap->holes));
}

size_t driver_commit_limit(const elder_heap *heap)
{
    const size_t limit = max_size(heap->driver.view.limit, heap->space.used);
    return limit + limit / 8;
}
