/* What threads do without the locks, and what those that sleep or zero cost the others. */
#include "framework/base/crowd.h"
#include "framework/runtime/parking.h"

#include "../unit/rig.h"

#include <elder/observe.h>
#include <sched.h>
#include <semaphore.h>
#include <string.h>

enum {
    SLEEPERS = 50
};

static elder_heap *heap;
static unsigned progress, may_go_on;

static void *block_and_hash(void *unused)
{
    const struct vm vm = vm_attach(heap);
    vm.roots[0] = new_object(vm, 0, 0);
    const uint64_t hash = elder_hash(vm.mutator, elder_deref(vm.roots[0]));
    count_up(&progress);
    await_count(&may_go_on, 1);
    for (size_t i = 0; i < 20; i++) {
        elder_blocking_begin(vm.mutator);
        elder_blocking_end(vm.mutator);
        assert_int_equal(elder_hash(vm.mutator, elder_deref(vm.roots[0])), hash);
        assert_int_not_equal(elder_hash(vm.mutator, elder_deref(new_object(vm, 0, 0))), 0);
    }
    count_up(&progress);
    return unused;
}

/* It would hang if it took either lock. */
static void blocking_and_hashing_take_no_lock(const char *options)
{
    const struct vm vm = rig_open("", options);
    heap = vm.heap;
    const pthread_t thread = start_thread(block_and_hash, nullptr);
    await_count(&progress, 1);
    heap_lock(heap);
    mutex_lock(&heap->hashes.lock);
    count_up(&may_go_on);
    await_count(&progress, 2);
    mutex_unlock(&heap->hashes.lock);
    heap_unlock(heap);
    join_thread(vm, thread);
    vm_close(vm);
}

static sem_t alarms[SLEEPERS];
static elder_value *sleepers_roots[SLEEPERS];

static void *sleep_twice(void *alarm)
{
    const struct vm vm = vm_attach(heap);
    const size_t number = (size_t)((sem_t *)alarm - alarms);
    sleepers_roots[number] = vm.roots;
    for (size_t i = 0; i < 2; i++) {
        vm.roots[0] = new_numbered(vm, 0, WORD, number);
        elder_blocking_begin(vm.mutator);
        count_up(&progress);
        REQUIRE(sem_wait(alarm) == 0);
        elder_blocking_end(vm.mutator);
        assert_int_equal(number_of(vm.roots[0]), number);
        assert_int_equal(number_of(vm.roots[1]), number + 1);
    }
    return nullptr;
}

static void wake_all(void)
{
    for (size_t i = 0; i < SLEEPERS; i++)
        sem_post(&alarms[i]);
}

static void sleepers_leave_the_list_and_take_small_buffers(const char *options)
{
    const struct vm vm = rig_open("", options);
    heap = vm.heap;
    pthread_t threads[SLEEPERS];
    for (size_t i = 0; i < SLEEPERS; i++) {
        REQUIRE(sem_init(&alarms[i], 0, 0) == 0);
        threads[i] = start_thread(sleep_twice, &alarms[i]);
    }
    await_count(&progress, SLEEPERS);
    collect_young(vm);
    assert_ptr_equal(heap->mutators, vm.mutator);
    assert_null(vm.mutator->next);
    assert_false(is_crowded());
    /* Their roots are still roots, whoever writes them. */
    for (size_t i = 0; i < SLEEPERS; i++)
        sleepers_roots[i][1] = new_numbered(vm, 0, WORD, i + 1);
    collect_young(vm);
    const uint64_t before = vm_stat(vm, ELDER_STAT_ALLOCATED_BYTES);
    wake_all();
    await_count(&progress, 2 * SLEEPERS);
    assert_at_most(vm_stat(vm, ELDER_STAT_ALLOCATED_BYTES) - before, SLEEPERS * KIB);
    assert_true(is_crowded() == (heap->settings.workers.processors <= SLEEPERS));
    collect_fully(vm);
    wake_all();
    for (size_t i = 0; i < SLEEPERS; i++)
        join_thread(vm, threads[i]);
    vm_close(vm);
}

static void scan_own_root(void *root, elder_visitor *visitor)
{
    elder_visit_roots(visitor, root, 1);
}

/* Its number gives its kind, so the kinds arrive and leave mixed. */
static void *sleep_as_a_kind(void *alarm)
{
    const struct vm vm = vm_attach(heap);
    const size_t number = (size_t)((sem_t *)alarm - alarms);
    const enum sleeper_kind kind = number % SLEEPER_KINDS;
    elder_value scanned = new_numbered(vm, 0, WORD, number);
    vm.roots[0] = scanned;
    if (kind != WITH_PUSHED_ROOTS)
        elder_pop_roots(vm.mutator, elder_root_count(vm.mutator));
    if (kind == WITH_OTHER_ROOTS)
        elder_set_root_scanner(vm.mutator, scan_own_root, &scanned);
    elder_blocking_begin(vm.mutator);
    count_up(&progress);
    REQUIRE(sem_wait(alarm) == 0);
    elder_blocking_end(vm.mutator);
    if (kind != WITHOUT_ROOTS)
        assert_int_equal(number_of(kind == WITH_OTHER_ROOTS ? scanned : vm.roots[0]), number);
    elder_detach(vm.mutator);
    return nullptr;
}

static void pauses_walk_only_the_sleepers_with_roots(const char *options)
{
    const struct vm vm = rig_open("", options);
    heap = vm.heap;
    pthread_t threads[SLEEPERS];
    size_t asleep[SLEEPER_KINDS] = {};
    for (size_t i = 0; i < SLEEPERS; i++) {
        REQUIRE(sem_init(&alarms[i], 0, 0) == 0);
        threads[i] = start_thread(sleep_as_a_kind, &alarms[i]);
        await_count(&progress, (unsigned)i + 1);
        asleep[i % SLEEPER_KINDS]++;
    }
    for (size_t i = 0; i < SLEEPERS; i++) {
        collect_fully(vm);
        size_t walked = 0;
        heap_lock(heap);
        FOR_EACH_WITH_OTHER_ROOTS (mutator, heap)
            walked++;
        assert_int_equal(walked, 1 + asleep[WITH_OTHER_ROOTS]);
        assert_int_equal(heap->parking->ends[WITH_PUSHED_ROOTS],
                         asleep[WITH_OTHER_ROOTS] + asleep[WITH_PUSHED_ROOTS]);
        heap_unlock(heap);
        const size_t woken = i * 7 % SLEEPERS;
        sem_post(&alarms[woken]);
        join_thread(vm, threads[woken]);
        asleep[woken % SLEEPER_KINDS]--;
    }
    vm_close(vm);
}

static void note_hidden(void *, const elder_event *event)
{
    if (event->kind == ELDER_EVENT_COLLECTED && heap->memory.large.hidden.count != 0)
        count_up(&progress);
}

static void *collect_until_told(void *unused)
{
    const struct vm vm = vm_attach(heap);
    for (size_t i = 0; count_of(&may_go_on) == 0; i++) {
        elder_collect(vm.mutator, i % 8 == 0 ? ELDER_COLLECT_START : ELDER_COLLECT_YOUNG);
        sched_yield();
    }
    return unused;
}

/* Each array takes the pages of an earlier one, which are full of references and headers. */
static void others_collect_while_a_huge_object_is_zeroed(const char *options)
{
    enum {
        SLOTS = 1 << 20
    };
    const struct vm vm = vm_open("heap.max=48M,heap.sizing=fixed", options);
    heap = vm.heap;
    REQUIRE(elder_add_observer(heap, note_hidden, nullptr));
    const pthread_t collector = start_thread(collect_until_told, nullptr);
    while (count_of(&progress) < 20) {
        const elder_value array = new_object(vm, SLOTS, MIB);
        for (size_t i = 0; i < SLOTS; i += 61)
            REQUIRE(get(vm, array, i) == 0);
        assert_int_equal(elder_slot_count(elder_deref(array)), SLOTS);
        elder_fill_slots(vm.mutator, elder_deref(array), 0, SLOTS, array);
        memset(elder_data(elder_deref(array)), 0xF6, MIB);
    }
    count_up(&may_go_on);
    join_thread(vm, collector);
    assert_int_equal(live_bytes(vm), 0);
    vm_close(vm);
}

RUN_TESTS(TEST(blocking_and_hashing_take_no_lock, ""),
          TEST(sleepers_leave_the_list_and_take_small_buffers, ""),
          TEST(pauses_walk_only_the_sleepers_with_roots, ""),
          TEST(others_collect_while_a_huge_object_is_zeroed,
               "{" EACH_COMPRESSOR_PRESET "|" EACH_TRAP "}"))
