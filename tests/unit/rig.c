#include "rig.h"

#include "framework/base/os.h"
#include "framework/collection/evacuation.h"
#include "framework/collection/full.h"
#include "framework/collection/pause.h"

#include <stdlib.h>
#include <sys/mman.h>

/* A cycle that the test has started goes on to compact, if there is much to gain. */
static void never_collect(const void *, void *, const elder_view *view, elder_plan *plan)
{
    plan->allowance = plan->limit = view->capacity;
    if (view->occasion == ELDER_OCCASION_MARKED && view->fragmented > view->used / 8)
        plan->action = ELDER_ACTION_CYCLE;
}

struct vm rig_open(const char *defaults, const char *options)
{
    static const elder_policy idle = {.size = sizeof idle, .name = "idle", .decide = never_collect};
    prepare_process(options);
    if (options_have(defaults, "compactor.mode=concurrent"))
        skip_without_traps();
    elder_config *const config =
        config_of("preset=gof-compressor,policy=idle,heap.max=64M,heap.window=64K,"
                  "heap.huge_pages=false,workers.background=0,debug.verify=true",
                  defaults);
    elder_error error;
    elder_heap *const heap =
        elder_config_add_policy(config, &idle, &error) && options_apply(config, options, &error)
            ? elder_heap_new(config, nullptr, &error)
            : nullptr;
    elder_config_free(config);
    if (heap == nullptr)
        FAIL("%s", error.message);
    return vm_attach(heap);
}

struct window *window_of(struct vm vm, elder_value reference)
{
    return heap_window_of(vm.heap, header_of(reference));
}

elder_value *push_roots(struct vm vm, size_t count)
{
    elder_value *const roots = elder_push_roots(vm.mutator, count);
    REQUIRE(roots != nullptr);
    return roots;
}

static elder_value raw_word(uint64_t number, size_t place)
{
    return place == 1 ? number : 6 | elder_header_fields(0, number % 256, place % 256 * WORD);
}

elder_value new_sized(struct vm vm, size_t slots, size_t words, uint64_t number)
{
    const elder_value reference = new_object(vm, slots, (words - slots - 1) * WORD);
    for (size_t place = 1; place < words - slots; place++)
        header_of(reference)[place] = raw_word(number, place);
    return reference;
}

void check_sized(elder_value reference, size_t words, uint64_t number)
{
    REQUIRE(reference != 0);
    assert_int_equal(object_bytes(header_of(reference)), words * WORD);
    const size_t slots = elder_slot_count(elder_deref(reference));
    for (size_t place = 1; place < words - slots; place++)
        REQUIRE(header_of(reference)[place] == raw_word(number, place));
}

size_t last_live(struct vm vm)
{
    heap_lock(vm.heap);
    const size_t live = driver_view(vm.heap)->live;
    heap_unlock(vm.heap);
    return live;
}

size_t resident_in(const struct space *space)
{
    const size_t pages = space->window_count * space->window_bytes / os_page_size();
    unsigned char *const present = malloc(pages);
    REQUIRE(present != nullptr && mincore(space->base, pages * os_page_size(), present) == 0);
    size_t count = 0;
    for (size_t i = 0; i < pages; i++)
        count += present[i] & 1;
    free(present);
    return count * os_page_size();
}

static void lock_running(struct vm vm)
{
    heap_lock(vm.heap);
    safepoint_yield(&vm.heap->safepoint);
}

void stop_the_world(struct vm vm)
{
    lock_running(vm);
    pause_begin(vm.heap);
}

void start_the_world(struct vm vm)
{
    pause_end(vm.heap);
    heap_unlock(vm.heap);
}

void close_window(struct vm vm)
{
    stop_the_world(vm);
    generation_close(&vm.heap->memory.generations[0]);
    start_the_world(vm);
}

void promote_all(struct vm vm)
{
    stop_the_world(vm);
    elder_plan plan;
    driver_condemn_young(vm.heap, vm.heap->settings.generation_count, &plan);
    plan.action = ELDER_ACTION_PROMOTE;
    evacuation_run(vm.heap, &plan);
    start_the_world(vm);
}

void mark_all(struct vm vm)
{
    stop_the_world(vm);
    full_mark(vm.heap, false);
    start_the_world(vm);
}

void start_cycle(struct vm vm, enum cycle_goal goal)
{
    lock_running(vm);
    cycle_start(vm.heap, goal);
    heap_unlock(vm.heap);
}

static bool held;

void hold_phase(struct vm vm)
{
    REQUIRE(!__atomic_exchange_n(&vm.heap->cycle->driven, true, __ATOMIC_ACQUIRE));
    held = true;
}

static void take_step(struct vm vm)
{
    if (!cycle_step(vm.heap, true))
        os_yield();
    elder_poll(vm.mutator);
}

void step_until(struct vm vm, enum elder_phase phase)
{
    if (held)
        __atomic_store_n(&vm.heap->cycle->driven, false, __ATOMIC_RELEASE);
    held = false;
    while (heap_phase(vm.heap) != phase) {
        REQUIRE(heap_is_cycling(vm.heap));
        take_step(vm);
    }
}

void step_past(struct vm vm, enum elder_phase phase)
{
    while (heap_phase(vm.heap) == phase)
        take_step(vm);
}

void count_up(unsigned *counter) /* NOLINT(readability-non-const-parameter): it is written */
{
    __atomic_fetch_add(counter, 1, __ATOMIC_SEQ_CST);
}

unsigned count_of(const unsigned *counter)
{
    return __atomic_load_n(counter, __ATOMIC_SEQ_CST);
}

void await_count(const unsigned *counter, unsigned value)
{
    while (count_of(counter) < value)
        os_yield();
}
