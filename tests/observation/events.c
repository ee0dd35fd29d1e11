/* What observers are told agrees with the statistics, and comes in order. */
#include "../support/lists.h"

#include <elder/observe.h>

struct notes {
    uint64_t events, pauses, pause_ns, cycles, number, last_ns;
    bool paused;
    enum elder_phase phase;
    unsigned phases_seen; /* a bit for each */
    elder_event collection;
};

static bool may_follow(enum elder_phase before, enum elder_phase phase)
{
    switch (phase) {
    case ELDER_PHASE_IDLE:
        return before == ELDER_PHASE_SWEEPING || before == ELDER_PHASE_STOPPING ||
               before == ELDER_PHASE_FINISHING;
    case ELDER_PHASE_STOPPING:
        return before == ELDER_PHASE_SWEEPING || before == ELDER_PHASE_PLANNING;
    case ELDER_PHASE_PLANNING:
        return before == ELDER_PHASE_SWEEPING;
    default:
        return before + 1 == phase;
    }
}

static void note_collection(struct notes *notes, const elder_event *event)
{
    assert_in_range(event->number, notes->number, notes->number + 1);
    notes->number = event->number;
    notes->cycles += event->action == ELDER_ACTION_CYCLE;
    assert_true(notes->paused || event->action == ELDER_ACTION_CYCLE);
    notes->collection = *event;
}

static void note(void *context, const elder_event *event)
{
    struct notes *const notes = context;
    notes->events++;
    assert_at_least(event->now_ns, notes->last_ns);
    notes->last_ns = event->now_ns;
    size_t in_generations = 0;
    for (size_t i = 0; i < event->generation_count; i++)
        in_generations += event->generations[i];
    assert_in_range(event->used, in_generations, event->committed);

    if (event->kind == ELDER_EVENT_COLLECTED) {
        note_collection(notes, event);
    } else if (event->kind == ELDER_EVENT_PHASE_BEGAN) {
        assert_true(may_follow(notes->phase, event->phase));
        notes->phase = event->phase;
        notes->phases_seen |= 1U << event->phase;
    } else {
        assert_int_equal(notes->paused, event->kind == ELDER_EVENT_PAUSE_ENDED);
        notes->paused = !notes->paused;
        notes->pauses += !notes->paused;
        notes->pause_ns += event->ns;
    }
    assert_int_equal(event->phase, notes->phase);
}

static void events_agree_with_the_statistics(const char *options)
{
    const struct vm vm = vm_open("heap.max=16M", options);
    struct notes notes = {};
    assert_true(elder_add_observer(vm.heap, note, &notes));
    for (int round = 0; round < 20; round++) {
        vm.roots[0] = 0;
        list_build(vm, vm.roots, 2 * MIB / CELL);
        churn(vm, MIB);
        if (round % 7 == 0)
            elder_collect(vm.mutator, ELDER_COLLECT_START);
    }
    collect_fully(vm);
    elder_remove_observer(vm.heap, note, &notes);
    assert_false(notes.paused);
    assert_at_least(notes.pauses, 5);
    assert_int_equal(notes.pauses, vm_stat(vm, ELDER_STAT_PAUSES));
    assert_int_equal(notes.pause_ns, vm_stat(vm, ELDER_STAT_PAUSE_NS));
    assert_int_equal(notes.number, vm_stat(vm, ELDER_STAT_COLLECTIONS));
    assert_int_equal(notes.cycles, vm_stat(vm, ELDER_STAT_CYCLES));
    vm_close(vm);
}

static void a_concurrent_compaction_passes_through_its_phases(const char *options)
{
    const struct vm vm = vm_open(STEPWISE, options);
    list_build_fragmented(vm, vm.roots, 4 * MIB / CELL);
    struct notes notes = {.number = vm_stat(vm, ELDER_STAT_COLLECTIONS)};
    assert_true(elder_add_observer(vm.heap, note, &notes));
    collect_fully(vm);
    assert_int_equal(notes.phases_seen, 0xFFU & ~(1U << ELDER_PHASE_STOPPING));
    assert_int_equal(notes.cycles, 1);
    vm_close(vm);
}

static void a_collection_reports_its_survivors(const char *options)
{
    const struct vm vm = vm_open("heap.max=64M", options);
    struct notes notes = {};
    assert_true(elder_add_observer(vm.heap, note, &notes));
    list_build(vm, vm.roots, 100);
    churn(vm, 100 * KIB);
    collect_young(vm);
    assert_string_equal(elder_action_name(notes.collection.action), "copy");
    assert_int_equal(notes.collection.survived, 100 * CELL);
    assert_at_least(notes.collection.examined, 100 * KIB);
    assert_int_equal(notes.collection.generations[0], 0);
    assert_int_equal(notes.collection.generations[1], vm_stat(vm, ELDER_STAT_WINDOW_BYTES));
    vm_close(vm);
}

static void only_the_removed_observer_falls_silent(const char *options)
{
    const struct vm vm = vm_open("heap.max=16M", options);
    struct notes kept = {}, removed = {};
    assert_true(elder_add_observer(vm.heap, note, &kept));
    assert_true(elder_add_observer(vm.heap, note, &removed));
    collect_young(vm);
    elder_remove_observer(vm.heap, note, &removed);
    collect_young(vm);
    assert_int_equal(removed.pauses, 1);
    assert_int_equal(kept.pauses, 2);
    elder_remove_observer(vm.heap, note, &removed);
    assert_last_error(ELDER_ERROR_MISUSE, "no such observer");
    assert_false(elder_add_observer(vm.heap, nullptr, nullptr));
    assert_last_error(ELDER_ERROR_MISUSE, "NULL");
    vm_close(vm);
}

static void every_action_and_phase_has_a_name(const char *)
{
    for (enum elder_action i = 0; i <= ELDER_ACTION_CYCLE + 1; i++)
        assert_int_equal(elder_action_name(i) == nullptr, i > ELDER_ACTION_CYCLE);
    for (enum elder_phase i = 0; i <= ELDER_PHASE_FINISHING + 1; i++)
        assert_int_equal(elder_phase_name(i) == nullptr, i > ELDER_PHASE_FINISHING);
}

RUN_TESTS(TEST(events_agree_with_the_statistics, EACH_COLLECTOR),
          TEST(a_concurrent_compaction_passes_through_its_phases, EACH_TRAP),
          TEST(a_collection_reports_its_survivors, EACH_GENERATIONAL_PRESET),
          TEST(only_the_removed_observer_falls_silent, ""),
          TEST(every_action_and_phase_has_a_name, ""))
