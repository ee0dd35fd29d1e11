/* A sleeping process gives its memory back by heap.timer, and then costs nothing. */
#include "footprint.h"
#include "records.h"

#include <elder/policy.h>

#include <dirent.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define SHORT_TIMER "heap.timer=20ms"

enum {
    LIVE = 4 << 20,
    PEAK = 100 << 20,
    LONG_SLEEP = 30 /* naps, which make 15 periods of the short timer */
};

/* The threads of the process, other than the caller. */
struct threads {
    uint64_t count, switches;
};

static uint64_t context_switches(const char *thread)
{
    char line[320];
    snprintf(line, sizeof line, "/proc/self/task/%s/status", thread);
    FILE *const file = fopen(line, "r");
    if (file == nullptr)
        return 0; /* it has just ended */
    uint64_t switches = 0;
    while (fgets(line, sizeof line, file) != nullptr) {
        const char *const field = strstr(line, "ctxt_switches:");
        if (field != nullptr)
            switches += strtoull(field + strlen("ctxt_switches:"), nullptr, 10);
    }
    fclose(file);
    return switches;
}

/* ThreadSanitizer has a thread of its own, which wakes ten times a second. */
static bool is_sanitizer_awake(void)
{
    return __has_feature(thread_sanitizer);
}

static struct threads other_threads(void)
{
    DIR *const directory = opendir("/proc/self/task");
    REQUIRE(directory != nullptr);
    struct threads threads = {};
    for (const struct dirent *entry; (entry = readdir(directory)) != nullptr;) {
        const long thread = strtol(entry->d_name, nullptr, 10);
        if (thread != 0 && thread != gettid()) {
            threads.count++;
            threads.switches += context_switches(entry->d_name);
        }
    }
    closedir(directory);
    return threads;
}

static void sleep_long(struct vm vm)
{
    for (size_t i = 0; i < LONG_SLEEP; i++)
        nap(vm);
}

static struct vm open_after_peak(const char *timer, const char *options)
{
    const struct vm vm = footprint_open(timer, options);
    table_build(vm, vm.roots, LIVE);
    leave_old_garbage(vm, PEAK);
    return vm;
}

static void memory_goes_back_after_each_peak(const char *options)
{
    const struct vm vm = open_after_peak(SHORT_TIMER, options);
    await_footprint(vm, allowance(LIVE), nap);
    sleep_long(vm);
    leave_old_garbage(vm, PEAK);
    await_footprint(vm, allowance(LIVE), nap);
    table_check(vm, vm.roots[0]);
    vm_close(vm);
}

/* The last pages may still be on their way back, so this waits for a whole sleep with no wake. */
static void no_thread_wakes_afterwards(const char *options)
{
    skip_if_emulated("the emulator has threads of its own");
    if (is_sanitizer_awake())
        skip_because("the sanitizer's own thread wakes");
    const struct vm vm = open_after_peak(SHORT_TIMER, options);
    await_footprint(vm, allowance(LIVE), nap);
    const struct patience patience = patience_begin();
    uint64_t switches;
    do {
        switches = other_threads().switches;
        sleep_long(vm);
        switches = other_threads().switches - switches;
    } while (switches != 0 && patience_lasts(patience));
    assert_int_equal(switches, 0);
    table_check(vm, vm.roots[0]);
    vm_close(vm);
}

static void no_timer_keeps_the_memory(const char *options)
{
    const struct vm vm = open_after_peak(NO_TIMER, options);
    const uint64_t collections = vm_stat(vm, ELDER_STAT_COLLECTIONS);
    const uint64_t pauses = vm_stat(vm, ELDER_STAT_PAUSES);
    sleep_long(vm);
    assert_int_equal(vm_stat(vm, ELDER_STAT_COLLECTIONS), collections);
    assert_int_equal(vm_stat(vm, ELDER_STAT_PAUSES), pauses);
    assert_at_least(footprint_now(vm), PEAK);
    table_check(vm, vm.roots[0]);
    vm_close(vm);
}

/* Pauses get no workers here, so any new thread would be the timer's. */
static void small_heap_starts_no_thread(const char *options)
{
    const uint64_t before = other_threads().count;
    const struct vm vm = vm_open(SHORT_TIMER ",workers.parallel=1", options);
    table_build(vm, vm.roots, MIB / 2);
    for (size_t i = 0; i < 4; i++) {
        table_serve(vm, vm.roots, MIB / 2);
        collect_young(vm);
    }
    sleep_long(vm);
    assert_at_most(vm_stat(vm, ELDER_STAT_PEAK_COMMITTED_BYTES), 16 * MIB);
    assert_int_equal(other_threads().count, before);
    table_check(vm, vm.roots[0]);
    vm_close(vm);
}

static atomic_bool napper_finished;

static void *nap_often(void *heap)
{
    const struct vm vm = vm_attach(heap);
    sleep_long(vm);
    elder_detach(vm.mutator);
    napper_finished = true;
    return nullptr;
}

/* This thread reaches no safepoint until the other has finished. If the timer began to stop the
   world, the other would wait at the end of a blocking region for ever. */
static void sleeper_outside_a_blocking_region_stops_no_one(const char *options)
{
    const struct vm vm = open_after_peak(SHORT_TIMER, options);
    const pthread_t napper = start_thread(nap_often, vm.heap);
    for (const struct patience patience = patience_begin(); !napper_finished; usleep(1000))
        REQUIRE(patience_lasts(patience));
    join_thread(vm, napper);
    await_footprint(vm, allowance(LIVE), nap);
    table_check(vm, vm.roots[0]);
    vm_close(vm);
}

static void compact_on_timer(const void *, void *, const elder_view *view, elder_plan *plan)
{
    plan->timer_ns = 20000000;
    plan->rest = true;
    if (view->occasion == ELDER_OCCASION_TIMER && view->step == 0)
        plan->action = ELDER_ACTION_COMPACT;
}

/* The only background thread then waits for the cycle, and so must do all of it. */
static void a_policy_may_compact_on_the_timer(const char *options)
{
    const elder_policy policy = {sizeof policy, "timed", 0, nullptr, compact_on_timer};
    elder_config *const config = elder_config_new();
    elder_error error;
    REQUIRE(config != nullptr && elder_config_add_policy(config, &policy, &error) &&
            options_apply(config, options, &error));
    elder_heap *const heap = elder_heap_new(config, nullptr, &error);
    elder_config_free(config);
    REQUIRE(heap != nullptr);
    const struct vm vm = vm_attach(heap);
    table_build(vm, vm.roots, 4 * LIVE);
    for (const struct patience patience = patience_begin();
         vm_stat(vm, ELDER_STAT_COMPACTIONS) == 0; nap(vm))
        REQUIRE(patience_lasts(patience));
    table_check(vm, vm.roots[0]);
    vm_close(vm);
}

RUN_TESTS(TEST(a_policy_may_compact_on_the_timer, "environment=false,policy=timed,heap.max=1G,"
                                                  "compactor.mode=concurrent,workers.background=1"),
          TEST(memory_goes_back_after_each_peak, EACH_COMPRESSOR_PRESET),
          TEST(no_thread_wakes_afterwards, EACH_COMPRESSOR_PRESET),
          TEST(no_timer_keeps_the_memory, EACH_COMPRESSOR_PRESET),
          TEST(small_heap_starts_no_thread, EACH_COMPRESSOR_PRESET),
          TEST(sleeper_outside_a_blocking_region_stops_no_one, EACH_COMPRESSOR_PRESET))
