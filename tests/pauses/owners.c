/* Objects that own slots outside the heap. */
#include "../support/lists.h"

#include <elder/observe.h>
#include <stdatomic.h>
#include <stdlib.h>

enum {
    OWNERS = 5000,
    DECLARED = 1000 /* external bytes of each */
};

static atomic_size_t scans, releases;

static void scan_slots(void *context, elder_visitor *visitor)
{
    scans++;
    elder_visit_roots(visitor, context, 2);
}

static size_t free_slots(void *context)
{
    free(context);
    releases++;
    return DECLARED;
}

static elder_value *slots_of(elder_value owner)
{
    return elder_owner_context(elder_deref(owner));
}

/* It is open, and its first slot holds a numbered object. */
static elder_value new_owner(struct vm vm, uint64_t number)
{
    elder_object *const owner =
        elder_owner_new(vm.mutator, 5, scan_slots, free_slots, calloc(2, WORD));
    REQUIRE(owner != nullptr && elder_kind(owner) == 5 && elder_slot_count(owner) == 0);
    elder_add_external(vm.heap, DECLARED);
    const elder_value numbered = new_numbered(vm, 0, CELL, number);
    slots_of(elder_ref(owner))[0] = numbered;
    return elder_ref(owner);
}

static void open_owner(struct vm vm, elder_value owner)
{
    REQUIRE(elder_owner_open(vm.mutator, elder_deref(owner)));
}

static void close_owner(struct vm vm, elder_value owner)
{
    REQUIRE(elder_owner_close(vm.mutator, elder_deref(owner)));
}

/* Root 0 holds a chain of them, through their second slots. */
static void build_chain(struct vm vm)
{
    for (size_t i = 0; i < OWNERS; i++) {
        const elder_value owner = new_owner(vm, i);
        slots_of(owner)[1] = vm.roots[0];
        vm.roots[0] = owner;
        close_owner(vm, owner);
    }
}

static void check_chain(struct vm vm)
{
    elder_value owner = vm.roots[0];
    for (size_t i = OWNERS; i-- > 0;) {
        open_owner(vm, owner);
        assert_int_equal(number_of(slots_of(owner)[0]), i);
        const elder_value next = slots_of(owner)[1];
        close_owner(vm, owner);
        owner = next;
    }
    assert_int_equal(owner, 0);
}

static void they_die_with_their_owner_and_not_before(const char *options)
{
    const struct vm vm = vm_open("heap.max=16M", options);
    build_chain(vm);
    const elder_value open = new_owner(vm, 7);
    churn(vm, 32 * MIB);
    collect_fully(vm);
    check_chain(vm);
    assert_int_equal(releases, 0);
    vm.roots[0] = 0;
    assert_at_most(live_bytes(vm), 4 * CELL);
    assert_int_equal(releases, OWNERS);
    assert_int_equal(vm_stat(vm, ELDER_STAT_EXTERNAL_BYTES), DECLARED);
    assert_int_equal(number_of(slots_of(open)[0]), 7);
    vm_close(vm);
    assert_int_equal(releases, OWNERS + 1);
}

static void young_collections_read_only_the_touched(const char *options)
{
    const struct vm vm = vm_open("heap.max=64M,heap.sizing=fixed", options);
    build_chain(vm);
    collect_fully(vm);
    collect_young(vm);
    scans = 0;
    for (size_t i = 0; i < 10; i++) {
        churn(vm, 64 * KIB);
        collect_young(vm);
    }
    assert_int_equal(scans, 0);
    open_owner(vm, vm.roots[0]);
    const elder_value young = new_numbered(vm, 0, WORD, OWNERS - 1);
    slots_of(vm.roots[0])[0] = young;
    close_owner(vm, vm.roots[0]);
    collect_young(vm);
    assert_in_range(scans, 1, 3);
    check_chain(vm);
    vm_close(vm);
}

static void reading_one_does_not_touch_it(const char *options)
{
    const struct vm vm = vm_open("heap.max=64M,heap.sizing=fixed,debug.verify=false", options);
    vm.roots[0] = new_owner(vm, 1);
    close_owner(vm, vm.roots[0]);
    /* Its target is young, and stays remembered across a pause that finds it open. */
    open_owner(vm, vm.roots[0]);
    collect_young(vm);
    REQUIRE(elder_owner_close_unchanged(vm.mutator, elder_deref(vm.roots[0])));
    churn(vm, 16 * MIB);
    collect_fully(vm);
    collect_young(vm);
    scans = 0;
    open_owner(vm, vm.roots[0]);
    assert_int_equal(number_of(slots_of(vm.roots[0])[0]), 1);
    REQUIRE(elder_owner_close_unchanged(vm.mutator, elder_deref(vm.roots[0])));
    collect_young(vm);
    assert_int_equal(scans, 0);
    vm_close(vm);
}

enum {
    TABLE_SLOTS = 4 << 20
};

static size_t table_size;

static void scan_table(void *context, elder_visitor *visitor)
{
    scans++;
    elder_visit_roots(visitor, context, table_size);
}

static elder_value new_table(struct vm vm, size_t size)
{
    table_size = size;
    elder_object *const owner =
        elder_owner_new(vm.mutator, 0, scan_table, free_slots, calloc(TABLE_SLOTS, WORD));
    REQUIRE(owner != nullptr);
    elder_add_external(vm.heap, DECLARED);
    close_owner(vm, elder_ref(owner));
    return elder_ref(owner);
}

static void one_that_has_grown_since_its_first_close_is_a_burst(const char *options)
{
    const struct vm vm = vm_open("heap.max=64M,heap.sizing=fixed,workers.background=0", options);
    churn(vm, 8 * MIB);
    vm.roots[0] = new_table(vm, 1);
    open_owner(vm, vm.roots[0]);
    table_size = TABLE_SLOTS;
    close_owner(vm, vm.roots[0]);
    scans = 0;
    run_until(vm, ELDER_STAT_COLLECTIONS, vm_stat(vm, ELDER_STAT_COLLECTIONS) + 1);
    assert_int_equal(scans, 0);
    vm_close(vm);
}

static size_t scans_at_pause, most_in_a_pause;

static void count_scans(void *, const elder_event *event)
{
    if (event->kind == ELDER_EVENT_PAUSE_BEGAN)
        scans_at_pause = scans;
    else if (event->kind == ELDER_EVENT_PAUSE_ENDED && scans - scans_at_pause > most_in_a_pause)
        most_in_a_pause = scans - scans_at_pause;
}

static void a_cycle_marks_and_updates_them_outside_its_pauses(const char *options)
{
    const struct vm vm = vm_open(STEPWISE, options);
    list_build(vm, &vm.roots[1], 1000);
    build_chain(vm);
    collect_fully(vm);
    vm.roots[1] = 0;
    const elder_value before = slots_of(vm.roots[0])[0];
    REQUIRE(elder_add_observer(vm.heap, count_scans, nullptr));
    scans = 0;
    elder_collect(vm.mutator, ELDER_COLLECT_START);
    run_until(vm, ELDER_STAT_COMPACTIONS, vm_stat(vm, ELDER_STAT_COMPACTIONS) + 1);
    /* For bounded flips they are also read to be listed. */
    assert_int_equal(scans, (options_have(options, "compactor.flips=whole") ? 2 : 3) * OWNERS);
    assert_int_equal(most_in_a_pause, 0);
    assert_int_not_equal(slots_of(vm.roots[0])[0], before);
    check_chain(vm);
    vm_close(vm);
}

static void a_disowned_one_is_left_alone(const char *options)
{
    const struct vm vm = vm_open("heap.max=16M", options);
    vm.roots[0] = new_owner(vm, 1);
    elder_value *const slots = slots_of(vm.roots[0]);
    elder_owner_disown(vm.mutator, elder_deref(vm.roots[0]));
    free(slots);
    scans = 0;
    collect_young(vm);
    assert_at_most(live_bytes(vm), CELL);
    vm_close(vm);
    assert_int_equal(scans + releases, 0);
}

static void *leave_open(void *first)
{
    const struct vm *const main = first;
    const struct vm vm = vm_attach(main->heap);
    main->roots[0] = new_owner(vm, 42);
    (void)new_owner(vm, 43);
    return nullptr;
}

static void a_thread_that_exits_closes_them(const char *options)
{
    struct vm vm = vm_open("heap.max=16M,debug.verify=true", options);
    join_thread(vm, start_thread(leave_open, &vm));
    collect_young(vm);
    collect_fully(vm);
    assert_int_equal(releases, 1);
    open_owner(vm, vm.roots[0]);
    assert_int_equal(number_of(slots_of(vm.roots[0])[0]), 42);
    vm_close(vm);
}

static void misuse_is_refused(const char *options)
{
    const struct vm vm = vm_open("heap.max=16M", options);
    assert_null(elder_owner_new(vm.mutator, 0, nullptr, nullptr, nullptr));
    assert_last_error(ELDER_ERROR_MISUSE, "cannot be NULL");
    assert_false(elder_owner_open(vm.mutator, elder_deref(new_object(vm, 0, 0))));
    assert_last_error(ELDER_ERROR_MISUSE, "has none there");
    vm.roots[0] = new_owner(vm, 1);
    close_owner(vm, vm.roots[0]);
    assert_false(elder_owner_close(vm.mutator, elder_deref(vm.roots[0])));
    assert_last_error(ELDER_ERROR_MISUSE, "does not have it open");
    elder_blocking_begin(vm.mutator);
    assert_false(elder_owner_open(vm.mutator, elder_deref(vm.roots[0])));
    assert_last_error(ELDER_ERROR_MISUSE, "blocking region");
    elder_blocking_end(vm.mutator);
    vm_close(vm);
}

static elder_error report;

static void keep_report(void *, const elder_error *error)
{
    report = *error;
}

static void the_verifier_names_a_write_to_a_closed_one(const char *options)
{
    const elder_embedder embedder = {.size = sizeof embedder, .verify_failed = keep_report};
    const struct vm vm = vm_open_for("heap.max=16M,debug.verify=true", options, &embedder);
    vm.roots[0] = new_owner(vm, 1);
    close_owner(vm, vm.roots[0]);
    collect_fully(vm);
    collect_young(vm);
    const elder_value young = new_numbered(vm, 0, WORD, 2);
    slots_of(vm.roots[0])[1] = young;
    collect_young(vm);
    assert_contains(report.message, "was it written while closed?");
    assert_int_equal(number_of(slots_of(vm.roots[0])[1]), 2);
    vm_close(vm);
}

RUN_TESTS(TEST(they_die_with_their_owner_and_not_before, EACH_COLLECTOR),
          TEST(young_collections_read_only_the_touched, EACH_COMPRESSOR_PRESET),
          TEST(a_cycle_marks_and_updates_them_outside_its_pauses, EACH_FLIP),
          TEST(reading_one_does_not_touch_it, EACH_COMPRESSOR_PRESET),
          TEST(one_that_has_grown_since_its_first_close_is_a_burst, ""),
          TEST(a_disowned_one_is_left_alone, EACH_COMPRESSOR_PRESET),
          TEST(a_thread_that_exits_closes_them, EACH_COMPRESSOR_PRESET),
          TEST(misuse_is_refused, ""),
          TEST(the_verifier_names_a_write_to_a_closed_one, EACH_COMPRESSOR_PRESET))
