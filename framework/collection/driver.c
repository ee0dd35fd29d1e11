/* The policy driver. See driver.h. */
#include "framework/collection/driver.h"

#include "framework/base/os.h"
#include "framework/runtime/events.h"
#include "framework/runtime/parking.h"

#include <stdlib.h>
#include <string.h>

enum {
    LEAST_TIMER_NS = 1000000 /* so that a foolish policy cannot keep the lock from the mutators */
};

struct driver {
    elder_view view;
    elder_generation_view generations[ELDER_MAX_GENERATIONS];
    void *state;                  /* the policy's */
    size_t granted, allowance;    /* the last allowance, and what is left of it */
    size_t traced, traced_before; /* bytes that the last two markings read */
    size_t least_external;        /* bytes, since they last brought a consultation */
    size_t final_limit;           /* for the end of the compaction under way; or 0 */
    uint64_t most_backlog_ns;
    uint64_t timer_ns, deadline_ns;
    bool nominates;
    bool timer_due;
    bool resting; /* the timer is stopped until a mutator allocates */
    bool external_due;
    bool exact;
};

static bool can_fill_holes(const elder_heap *heap)
{
    const size_t count = heap->settings.generation_count;
    return heap->settings.generations[count - 1].collect == ELDER_COMPACTED &&
           !heap->parts.barrier->constraints.protects;
}

bool driver_init(elder_heap *heap)
{
    struct driver *const driver = heap->driver = os_allocate(1, sizeof *driver);
    if (driver == nullptr)
        return false;
    const struct settings *const settings = &heap->settings;
    driver->state = os_allocate(1, max_size(heap->parts.policy.state_size, 1));
    if (driver->state == nullptr)
        return false;
    driver->view = (elder_view){.window = heap->memory.space.window_bytes,
                                .capacity = heap->memory.space.capacity,
                                .limit = heap->memory.space.capacity,
                                .pause_target_ns = settings->pause_target_ns,
                                .processors = settings->workers.processors,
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
    heap->memory.holes.allowed = driver->view.can_fill_holes;
    driver->granted = heap->memory.space.capacity / 4;
    driver->nominates = true;
    elder_plan plan;
    driver_ask(heap, ELDER_OCCASION_START, 0, 0, &plan);
    return true;
}

void driver_destroy(elder_heap *heap)
{
    if (heap->driver != nullptr)
        free(heap->driver->state);
    free(heap->driver);
}

static void check_condemned(const elder_heap *heap, elder_plan *plan)
{
    const size_t count = heap->settings.generation_count;
    for (size_t i = 0; i < count; i++) {
        const enum elder_discipline discipline = heap->settings.generations[i].collect;
        if (discipline == ELDER_COMPACTED || (i == count - 1 && heap_is_cycling(heap)))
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
    if (heap->settings.compactor.never_moves && plan->action == ELDER_ACTION_COPY_ALL)
        plan->action = ELDER_ACTION_COMPACT;
    check_condemned(heap, plan);

    plan->densities = min_size(plan->densities, ELDER_DENSITIES);
    /* It must be a string, and keep the log to one line. */
    plan->reason[ELDER_REASON_SIZE - 1] = 0;
    plan->reason[strcspn(plan->reason, "\n")] = 0;
}

static void set_limit(elder_heap *heap, size_t limit)
{
    elder_view *const view = &heap->driver->view;
    view->limit = min_size(limit, view->capacity);
    stat_set(&heap->statistics, ELDER_STAT_LIMIT_BYTES, view->limit);
}

static void start_timer(struct driver *driver, uint64_t now_ns)
{
    driver->deadline_ns = now_ns + clamp_size(driver->timer_ns, LEAST_TIMER_NS, UINT64_MAX / 2);
}

static void set_timer(struct driver *driver, const elder_plan *plan)
{
    if (plan->timer_ns != driver->timer_ns) {
        driver->timer_ns = plan->timer_ns;
        start_timer(driver, driver->view.now_ns);
    }
    if (driver->view.occasion == ELDER_OCCASION_TIMER)
        driver->resting = plan->rest || (driver->resting && driver->view.step != 0);
}

static void set_increments(elder_heap *heap, const elder_plan *plan)
{
    for (size_t i = 0; i < heap->settings.generation_count; i++) {
        if (heap->settings.generations[i].collect == ELDER_OLDER_FIRST)
            heap->memory.generations[i].increment = max_size(plan->increments[i], 1);
    }
}

/* Whether the answer comes with a new allowance. */
static bool grants(enum elder_occasion occasion, unsigned step, enum elder_action action)
{
    if (occasion == ELDER_OCCASION_MARKED || (occasion == ELDER_OCCASION_TIMER && step == 0))
        return false;
    return occasion == ELDER_OCCASION_START || action == ELDER_ACTION_RESUME ||
           step + 1 == ELDER_MAX_STEPS;
}

void driver_ask(elder_heap *heap, enum elder_occasion occasion, unsigned step, size_t request,
                elder_plan *plan)
{
    struct driver *const driver = heap->driver;
    CHECK_GUARDED(&heap->memory.space);
    elder_view *const view = &driver->view;
    view->occasion = occasion;
    view->step = step;
    view->request = request;
    (void)hashes_charge(&heap->hashes, &heap->memory.space);
    view->used = heap->memory.space.used;
    view->hashes = heap->hashes.charged;
    view->gaps = memory_gap_bytes(&heap->memory);
    view->large = heap->memory.large.bytes;
    view->young_large = heap->memory.large.young.count;
    view->holes = heap->memory.holes.bytes;
    view->threads = heap->parking->attached - heap->parking->ends[WITHOUT_ROOTS];
    view->roots = heap->root_words * WORD;
    view->stop_ns = heap->stop_ns;
    view->allocated = stat_get(&heap->statistics, ELDER_STAT_ALLOCATED_BYTES);
    view->help_ns = stat_get(&heap->statistics, ELDER_STAT_HELP_NS);
    view->now_ns = os_now();
    view->cycling = heap_is_cycling(heap);
    for (size_t i = 0; i < view->generation_count; i++)
        driver->generations[i].windows = heap->memory.generations[i].windows.count;
    driver->generations[view->generation_count - 1].windows += heap->memory.tenured.count;

    *plan = (elder_plan){.allowance = driver->granted,
                         .limit = view->limit,
                         .pretenure = heap->memory.holes.for_mutators,
                         .refill = heap->memory.holes.for_survivors,
                         .timer_ns = driver->timer_ns,
                         .most_backlog_ns = driver->most_backlog_ns,
                         .tenure = heap->memory.tenures,

                         .nominates = driver->nominates,
                         .densities = ELDER_DENSITIES - 2};
    for (size_t i = 0; i < view->generation_count; i++)
        plan->increments[i] = max_size(heap->memory.generations[i].increment, 1);
    memcpy(plan->classes, heap->memory.classes.by_shape, sizeof plan->classes);
    heap->parts.policy.decide(heap->parts.policy.context, driver->state, view, plan);
    check_action(heap, plan);

    holes_want(&heap->memory.holes, plan->pretenure && view->can_fill_holes,
               plan->refill && view->can_fill_holes);
    set_limit(heap, plan->limit);
    set_timer(driver, plan);
    set_increments(heap, plan);
    driver->most_backlog_ns = plan->most_backlog_ns;
    driver->nominates = plan->nominates;
    heap->memory.tenures = plan->tenure && view->can_fill_holes;
    if (view->can_fill_holes)
        memory_set_classes(&heap->memory, plan->classes);
    if (occasion == ELDER_OCCASION_MARKED)
        driver->final_limit = plan->final_limit;
    if (grants(occasion, step, plan->action))
        driver->allowance = driver->granted = clamp_size(plan->allowance, 1, view->capacity);
}

void driver_condemn_young(const elder_heap *heap, size_t count, elder_plan *plan)
{
    *plan = (elder_plan){.action = ELDER_ACTION_COPY};
    for (size_t i = 0; i < count; i++)
        plan->condemn[i] = SIZE_MAX;
    check_action(heap, plan);
}

const elder_view *driver_view(const elder_heap *heap)
{
    CHECK_LOCKED(heap);
    return &heap->driver->view;
}

size_t driver_granted(const elder_heap *heap)
{
    CHECK_LOCKED(heap);
    return heap->driver->granted;
}

uint64_t driver_most_backlog_ns(const elder_heap *heap)
{
    CHECK_LOCKED(heap);
    return heap->driver->most_backlog_ns;
}

bool driver_nominates(const elder_heap *heap)
{
    CHECK_LOCKED(heap);
    return heap->driver->nominates;
}

size_t driver_commit_limit(const elder_heap *heap)
{
    const struct retention *const retention = heap->parts.rules.retention;
    const size_t used = heap->memory.space.used;
    return heap->driver->resting ? retention->commit_limit_after_full(used)
                                 : retention->commit_limit(driver_view(heap)->limit, used);
}

struct pacing_view driver_pacing_view(const elder_heap *heap)
{
    const struct driver *const driver = heap->driver;
    const struct holes *const holes = &heap->memory.holes;
    const struct space *const space = &heap->memory.space;
    return (struct pacing_view){
        .window = space->window_bytes,
        .used = space->used - heap->to_space,
        .limit = min_size(driver_view(heap)->limit, space->capacity - heap->to_space),
        .allowance = heap->settings.generation_count > 1 ? driver->granted : 0,
        .holes = holes->bytes,
        .wanted_holes = holes_wanted_bytes(holes),
        .traced = driver->traced,
        .traced_before = driver->traced_before};
}

/* ---- What brings a consultation ---- */

void driver_spend(elder_heap *heap, size_t bytes)
{
    CHECK_LOCKED(heap);
    struct driver *const driver = heap->driver;
    driver->exact = false;
    driver->allowance = excess(driver->allowance, bytes);
    if (driver->resting) {
        driver->resting = false;
        start_timer(driver, os_now());
    }
}

uint64_t driver_deadline(const elder_heap *heap)
{
    CHECK_LOCKED(heap);
    const struct driver *const driver = heap->driver;
    return driver->timer_ns != 0 && !driver->resting ? driver->deadline_ns : 0;
}

bool driver_expire(elder_heap *heap)
{
    CHECK_LOCKED(heap);
    struct driver *const driver = heap->driver;
    start_timer(driver, os_now());
    if (heap_is_cycling(heap))
        return false;
    /* No thread has come to a safepoint for a whole period. The free memory can go back even so. */
    driver->resting = driver->timer_due;
    driver->timer_due = true;
    return true;
}

bool driver_is_timer_due(const elder_heap *heap)
{
    CHECK_LOCKED(heap);
    return heap->driver->timer_due;
}

static void set_external(elder_heap *heap, size_t bytes)
{
    struct driver *const driver = heap->driver;
    stat_set(&heap->statistics, ELDER_STAT_EXTERNAL_BYTES, bytes);
    driver->least_external = min_size(driver->least_external, bytes);
    if (!heap->parts.rules.is_external_due(driver_view(heap), driver->least_external, bytes))
        return;
    driver->least_external = bytes;
    driver->external_due = true;
    mutators_take_slow_path(heap);
}

void driver_add_external(elder_heap *heap, size_t bytes)
{
    const size_t before = stat_get(&heap->statistics, ELDER_STAT_EXTERNAL_BYTES);
    set_external(heap, before + min_size(bytes, SIZE_MAX - before));
}

void driver_release_external(elder_heap *heap, size_t bytes)
{
    if (bytes != 0)
        set_external(heap, excess(stat_get(&heap->statistics, ELDER_STAT_EXTERNAL_BYTES), bytes));
}

bool driver_take_occasion(elder_heap *heap, size_t request, enum elder_occasion *occasion)
{
    CHECK_LOCKED(heap);
    struct driver *const driver = heap->driver;
    if (driver->timer_due) {
        driver->timer_due = false;
        parking_dismiss(heap, SUMMONS_TIMER);
        *occasion = ELDER_OCCASION_TIMER;
        return true;
    }
    const bool external = driver->external_due;
    driver->external_due = false;
    *occasion = external ? ELDER_OCCASION_EXTERNAL : ELDER_OCCASION_ALLOWANCE;
    return external || driver->allowance < request;
}

/* ---- What the policy is told ---- */

void driver_note_action(elder_heap *heap, elder_outcome outcome)
{
    CHECK_LOCKED(heap);
    heap->driver->view.last = outcome;
    events_collected(heap, &outcome);
}

void driver_note_roots(elder_heap *heap, uint64_t ns)
{
    CHECK_LOCKED(heap);
    heap->driver->view.roots_ns = ns;
}

elder_sample *driver_samples(elder_heap *heap)
{
    CHECK_LOCKED(heap);
    return heap->driver->view.samples;
}

void driver_restore_action(elder_heap *heap, elder_outcome outcome)
{
    CHECK_LOCKED(heap);
    heap->driver->view.last = outcome;
}

void driver_note_trace(elder_heap *heap, const struct census *census, uint64_t ns)
{
    struct driver *const driver = heap->driver;
    CHECK_LOCKED(heap);
    driver->view.live = census->live;
    driver->view.retained =
        excess(census->live, census->unread + census->resurrected + census->inherited_live);
    driver->view.inherited = census->inherited;
    driver->view.fragmented = census->fragmented;
    driver->view.splinters = census->splinters;
    driver->view.has_candidates =
        heap->settings.compactor.needs_access_barriers ||
        (incoming_is_kept(&heap->memory.incoming) && !heap->memory.incoming.is_lost);
    memcpy(driver->view.densities, census->densities, sizeof census->densities);
    driver->view.trace_ns = ns;
    driver->view.traces++;
    driver->traced_before = driver->traced;
    driver->traced = excess(census->live, census->unread);
    holes_reconsider(&heap->memory.holes);
}

void driver_note_compaction(elder_heap *heap, uint64_t ns)
{
    CHECK_LOCKED(heap);
    heap->driver->view.fragmented = 0;
    heap->driver->view.trace_ns += ns;
    if (heap->driver->final_limit != 0)
        set_limit(heap, heap->driver->final_limit);
    heap->driver->final_limit = 0;
}

void driver_note_inheritance(elder_heap *heap, size_t bytes)
{
    CHECK_LOCKED(heap);
    heap->driver->view.inherited = bytes;
    heap->driver->view.retained = heap->driver->view.fragmented = 0;
}

void driver_note_cycle_growth(elder_heap *heap, size_t bytes)
{
    CHECK_LOCKED(heap);
    heap->driver->view.cycle_growth = bytes;
}

bool driver_is_exact(const elder_heap *heap)
{
    CHECK_LOCKED(heap);
    return heap->driver->exact;
}

void driver_set_exact(elder_heap *heap, bool exact)
{
    CHECK_LOCKED(heap);
    heap->driver->exact = exact;
}
