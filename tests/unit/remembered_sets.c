/* What the barrier schemes do when they run out of frames or of room, or share a table word. */
#include "search.h"

#include <sched.h>

enum {
    TARGETS = 8
};

/* An old object that fills one card, and a young one in each of the windows of rising stamps. */
static struct vm open_frames(const char *options, elder_value **young)
{
    const struct vm vm = rig_open("barrier.scheme=frames,barrier.card=512", options);
    vm.roots[0] = new_object(vm, 63, 0);
    promote_all(vm);
    *young = push_roots(vm, TARGETS);
    for (size_t i = 0; i < TARGETS; i++) {
        (*young)[i] = new_numbered(vm, 0, WORD, i);
        close_window(vm);
    }
    return vm;
}

static void a_frame_is_read_only_when_its_target_is_due(const char *options)
{
    elder_value *young;
    const struct vm vm = open_frames(options, &young);
    set(vm, vm.roots[0], 10, young[1]);
    set(vm, vm.roots[0], 30, young[5]);
    set(vm, vm.roots[0], 34, young[5]);
    assert_int_equal(search_up_to(vm, young[0]).words, 0);
    assert_int_equal(search_up_to(vm, young[4]).words, 1);
    assert_int_equal(search_up_to(vm, young[5]).words, 1 + 5);
    /* A scan narrows a frame to the slots that are still interesting. */
    set(vm, vm.roots[0], 30, 0);
    assert_int_equal(search_up_to(vm, young[5]).roots, 2);
    assert_int_equal(search_up_to(vm, young[5]).words, 2);
    vm_close(vm);
}

static void a_target_with_no_frame_joins_the_nearest_under_the_lower_label(const char *options)
{
    elder_value *young;
    const struct vm vm = open_frames(options, &young);
    set(vm, vm.roots[0], 10, young[0]);
    set(vm, vm.roots[0], 30, young[7]);
    set(vm, vm.roots[0], 39, young[5]);
    assert_int_equal(search_up_to(vm, young[4]).words, 1);
    const struct found found = search_up_to(vm, young[5]);
    assert_int_equal(found.words, 1 + 10);
    assert_int_equal(found.roots, 2);
    vm_close(vm);
}

static void merged_frames_are_never_late(const char *options)
{
    elder_value *young;
    const struct vm vm = open_frames(options, &young);
    for (size_t slot = 0; slot < 7 * TARGETS; slot++)
        set(vm, vm.roots[0], slot, young[slot * 5 % TARGETS]);
    for (size_t i = 0; i < TARGETS; i++)
        assert_int_equal(search_up_to(vm, young[i]).roots, 7 * (i + 1));
    vm_close(vm);
}

/* An exact set lists a window as dirty only when it has overflowed. */
static bool has_overflowed(struct vm vm)
{
    stop_the_world(vm);
    const bool overflowed = vm.heap->dirty.count != 0;
    start_the_world(vm);
    return overflowed;
}

static void stores_to_one_slot_take_one_entry(const char *options)
{
    const struct vm vm = rig_open("heap.max=4M", options);
    vm.roots[0] = new_object(vm, 100, 0);
    promote_all(vm);
    const elder_value young = vm.roots[1] = new_object(vm, 0, 0);
    for (size_t i = 0; i < 100000; i++)
        set(vm, vm.roots[0], 50 * (i % 2), young);
    assert_false(has_overflowed(vm));
    assert_int_equal(search_up_to(vm, young).words, 2);
    vm_close(vm);
}

static void a_full_set_loses_nothing_and_recovers(const char *options)
{
    enum {
        SLOTS = 30000
    };
    const struct vm vm = rig_open("heap.max=4M", options);
    vm.roots[0] = new_object(vm, SLOTS, 0);
    promote_all(vm);
    for (size_t slot = 0; slot < SLOTS; slot++)
        set_numbered(vm, &vm.roots[0], slot, slot);
    assert_true(has_overflowed(vm));
    /* The survivors are still young, so the set overflows again while it is being read. */
    collect_young(vm);
    assert_true(has_overflowed(vm));
    promote_all(vm);
    assert_false(has_overflowed(vm));
    for (size_t slot = 0; slot < SLOTS; slot++)
        assert_int_equal(number_of(get(vm, vm.roots[0], slot)), slot);

    set_numbered(vm, &vm.roots[0], 7, 0);
    assert_int_equal(search_up_to(vm, get(vm, vm.roots[0], 7)).words, 1);
    vm_close(vm);
}

/* Raw words that look like references come to lie where remembered slots were. */
static void dead_slots_are_forgotten_before_their_words_are_reused(const char *options)
{
    enum {
        HOLDERS = 3000,
        SLOTS = 15,
        BUFFERS = 2 * HOLDERS
    };
    const struct vm vm = rig_open("mark.concurrent=true,compactor.mode=stop-the-world", options);
    elder_value *const objects = push_roots(vm, BUFFERS);
    vm.roots[1] = new_object(vm, 0, 8 * MIB); /* so that the gaps are not worth compacting */
    for (size_t i = 0; i < HOLDERS; i++)
        objects[i] = new_object(vm, SLOTS, 0);
    promote_all(vm);
    const elder_value young = vm.roots[0] = new_numbered(vm, 0, WORD, 7);
    for (size_t i = 0; i < HOLDERS; i++) {
        set(vm, objects[i], SLOTS / 2, young);
        /* Some windows die whole, and the others keep a few. */
        if (i < HOLDERS / 2 || i % 16 != 0)
            objects[i] = 0;
    }
    vm.heap->memory.holes.surveys = true;
    start_cycle(vm, CYCLE_MARKS);
    step_until(vm, ELDER_PHASE_SWEEPING);
    if (options_have(options, "test.scan=yes"))
        (void)search_up_to(vm, young);
    step_until(vm, ELDER_PHASE_IDLE);
    vm.heap->memory.holes.for_mutators = vm.heap->memory.holes.allowed;
    for (size_t i = HOLDERS; i < BUFFERS; i++) {
        objects[i] = new_object(vm, 0, SLOTS * WORD);
        for (size_t word = 1; word <= SLOTS; word++)
            header_of(objects[i])[word] = young;
    }
    assert_int_equal(search_up_to(vm, young).roots, HOLDERS / 2 / 16 + 1);
    vm_close(vm);
}

static unsigned recording, enough;

/* The race needs both threads on processors at once. */
static void keep_apart(pthread_t one, pthread_t other)
{
    cpu_set_t rest, first;
    REQUIRE(sched_getaffinity(0, sizeof rest, &rest) == 0);
    if (CPU_COUNT(&rest) == 1)
        skip_because("there is only one processor");
    CPU_ZERO(&first);
    CPU_SET((size_t)sched_getcpu(), &first);
    CPU_XOR(&rest, &rest, &first);
    REQUIRE(pthread_setaffinity_np(one, sizeof first, &first) == 0);
    REQUIRE(pthread_setaffinity_np(other, sizeof rest, &rest) == 0);
}

static void *record_first_slot(void *argument)
{
    const struct vm *const vm = argument;
    elder_value *const slot = first_slot(header_of(vm->roots[0]));
    for (count_up(&recording); count_of(&enough) == 0;) {
        mutex_lock(&vm->heap->barrier_lock);
        for (size_t i = 0; i < 100; i++)
            vm->heap->parts.barrier->record(vm->heap, slot, STAMP_YOUNGEST);
        mutex_unlock(&vm->heap->barrier_lock);
    }
    return nullptr;
}

/* A bulk store records slots while mutators, who take no lock, dirty cards in the same table word.
 */
static void recording_leaves_the_mutators_cards_alone(const char *options)
{
    struct vm vm = rig_open("barrier.card=512", options);
    vm.roots[0] = new_object(vm, 100, 0);
    promote_all(vm);
    const elder_value young = vm.roots[1] = new_object(vm, 0, 0);
    elder_value *const slot = elder_slot(elder_deref(vm.roots[0]), 0);
    const size_t width = options_have(options, "barrier.scheme=cards") ? 8 : 1;
    const size_t bit = word_index(&vm.heap->memory.layout, slot) / 64 * width;
    const pthread_t recorder = start_thread(record_first_slot, &vm);
    keep_apart(pthread_self(), recorder);
    await_count(&recording, 1);
    for (size_t i = 0; i < scaled(300000); i++) {
        __atomic_fetch_and(&vm.heap->barrier->cards.words[bit / 64], ~((uint64_t)1 << bit % 64),
                           __ATOMIC_RELAXED);
        elder_store_at(vm.mutator, slot, young);
        count_up(&recording); /* a fence, so that the store is not just read back */
        REQUIRE(bitmap_test(vm.heap->barrier->cards.words, bit));
    }
    count_up(&enough);
    join_thread(vm, recorder);
    vm_close(vm);
}

#define EACH_EXACT_SET "barrier.scheme={buffer|hash}"

RUN_TESTS(TEST(a_frame_is_read_only_when_its_target_is_due, "barrier.frames=2"),
          TEST(a_target_with_no_frame_joins_the_nearest_under_the_lower_label, "barrier.frames=2"),
          TEST(merged_frames_are_never_late, "barrier.frames={1|2|3|16}"),
          TEST(recording_leaves_the_mutators_cards_alone, "barrier.scheme={cards|card-bits}"),
          TEST(dead_slots_are_forgotten_before_their_words_are_reused,
               EACH_BARRIER ",test.scan={yes|no}"),
          TEST(stores_to_one_slot_take_one_entry, EACH_EXACT_SET),
          TEST(a_full_set_loses_nothing_and_recovers,
               EACH_EXACT_SET ",copy.order={depth-first|breadth-first}"))
