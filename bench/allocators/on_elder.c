#include "allocators/interface.h"
#include "harness/report.h"

#include <stdlib.h>

static elder_heap *heap;
static bool has_access_barriers;

void refused_by_elder(void)
{
    quit(EXIT_OUT_OF_MEMORY, "out of memory: %s", elder_last_error()->message);
}

mutator *attach_thread(void)
{
    mutator *const m = elder_attach(heap);
    if (!m)
        refused_by_elder();
    return m;
}

static size_t stack_bytes(size_t slots)
{
    return sizeof(struct owned_stack) + slots * sizeof(ref);
}

static void scan_stack(void *context, elder_visitor *visitor)
{
    struct owned_stack *const stack = context;
    elder_visit_roots(visitor, stack->slots, stack->count);
}

static size_t free_stack(void *context)
{
    const size_t bytes = stack_bytes(((struct owned_stack *)context)->count);
    free(context);
    return bytes;
}

ref stack_new(mutator *m, size_t slots)
{
    struct owned_stack *const stack = allocate_zeroed(1, stack_bytes(slots));
    stack->count = slots;
    elder_object *const owner = elder_owner_new(m, 0, scan_stack, free_stack, stack);
    if (!owner)
        refused_by_elder();
    elder_owner_close(m, owner);
    elder_add_external(heap, (ptrdiff_t)stack_bytes(slots));
    return elder_ref(owner);
}

static bool try_to_open(const struct job *job, elder_error *error)
{
    const unsigned access = has_access_barriers ? ELDER_HAS_ACCESS_BARRIERS : 0;
    heap = elder_heap_new_checked(job->config, nullptr, ELDER_LAYOUT | access,
                                  job->allocator->compiled, error);
    return heap != nullptr;
}

static void open_heap(const struct job *job, size_t)
{
    elder_error error;
    if (!try_to_open(job, &error))
        quit_with(&error);
}

static void open_with_access_barriers(const struct job *job, size_t heap_bytes)
{
    has_access_barriers = true;
    open_heap(job, heap_bytes);
}

/* A config that is refused for another reason is refused again. */
static void open_as_needed(const struct job *job, size_t heap_bytes)
{
    if (!try_to_open(job, nullptr))
        open_with_access_barriers(job, heap_bytes);
}

static void close_heap(json_t *report)
{
    static const double percents[] = {50, 90, 99, 99.9};
    report_add_count(report, "heap_bytes", elder_stat(heap, ELDER_STAT_MAX_BYTES));
    json_t *const pauses = report_add_section(report, "pauses");
    for (size_t i = 0; i < sizeof percents / sizeof *percents; i++)
        report_add_percentile(pauses, percents[i], elder_pause_percentile(heap, percents[i]));

    json_t *const statistics = report_add_section(report, "statistics");
    for (enum elder_statistic statistic = 0; elder_stat_name(statistic); statistic++)
        report_add_count(statistics, elder_stat_name(statistic), elder_stat(heap, statistic));
    elder_heap_free(heap);
}

#define DECLARE_BUILD(build)                                                                       \
    extern const struct workload *const workloads_on_##build[];                                    \
    void run_threads_on_##build(const struct job *job, struct outcome *outcome)

DECLARE_BUILD(no_barrier);
DECLARE_BUILD(log);
DECLARE_BUILD(cards);
DECLARE_BUILD(card_bits);
DECLARE_BUILD(card_words);
DECLARE_BUILD(access);

static void run_as_needed(const struct job *job, struct outcome *outcome)
{
    if (!has_access_barriers) {
        run_threads_on_elder(job, outcome);
        return;
    }
    struct job rebuilt = *job;
    for (size_t i = 0; workloads_on_elder[i]; i++)
        if (workloads_on_elder[i] == job->workload)
            rebuilt.workload = workloads_on_access[i];
    run_threads_on_access(&rebuilt, outcome);
}

#define ON_ELDER(label, barrier, build, description)                                               \
    {.name = (label),                                                                              \
     .summary = (description),                                                                     \
     .workloads = workloads_on_##build,                                                            \
     .on_elder = true,                                                                             \
     .compiled = ELDER_BARRIER_##barrier,                                                          \
     .open = open_heap,                                                                            \
     .run = run_threads_on_##build,                                                                \
     .close = close_heap}
#define COMPILED_IN(scheme, barrier, build)                                                        \
    ON_ELDER("elder-" scheme, barrier, build, "Elder, compiled for the scheme " scheme)

/* The stores of the schemes that log compile to the same code, so those share a build. */
const struct allocator allocator_on_elder = {
    .name = "elder",
    .summary = "The barrier scheme is chosen at run time, and elder-access runs if it must",
    .workloads = workloads_on_elder,
    .on_elder = true,
    .open = open_as_needed,
    .run = run_as_needed,
    .close = close_heap};
const struct allocator allocator_on_no_barrier =
    ON_ELDER("elder-none", NONE, no_barrier, "Elder, compiled with no barrier");
const struct allocator allocator_on_frames = COMPILED_IN("frames", FRAMES, log);
const struct allocator allocator_on_cards = COMPILED_IN("cards", CARDS, cards);
const struct allocator allocator_on_card_bits = COMPILED_IN("card-bits", CARD_BITS, card_bits);
const struct allocator allocator_on_card_words = COMPILED_IN("card-words", CARD_WORDS, card_words);
const struct allocator allocator_on_buffer = COMPILED_IN("buffer", BUFFER, log);
const struct allocator allocator_on_hash = COMPILED_IN("hash", HASH, log);
/* Its stores are plain, and the config must name the scheme. */
const struct allocator allocator_on_pages = COMPILED_IN("pages", NONE, no_barrier);
const struct allocator allocator_on_access = {.name = "elder-access",
                                              .summary = "Elder, compiled with access barriers",
                                              .workloads = workloads_on_access,
                                              .on_elder = true,
                                              .open = open_with_access_barriers,
                                              .run = run_threads_on_access,
                                              .close = close_heap};
