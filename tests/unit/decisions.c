/* The built-in policies' rules, on made-up views. The cases lie far from every threshold, so
   tuning a constant should not change an answer. */
#include "rig.h"

#include <stdlib.h>
#include <string.h>

/* A heap lends its policy and its first view; it is never used itself. */
struct oracle {
    struct vm vm;
    void *state; /* the policy's */
    elder_view *view;
    elder_generation_view *nursery, *oldest;
    size_t allowance;
};

static elder_plan ask(struct oracle *oracle, enum elder_occasion occasion, unsigned step)
{
    const elder_heap *const heap = oracle->vm.heap;
    elder_view *const view = oracle->view;
    view->occasion = occasion;
    view->step = step;
    view->now_ns += 1000000;
    elder_plan plan = {.allowance = oracle->allowance, .limit = view->limit};
    heap->parts.policy.decide(heap->parts.policy.context, oracle->state, view, &plan);
    view->limit = min_size(plan.limit, view->capacity);
    if (plan.action == ELDER_ACTION_RESUME) {
        assert_in_range(plan.allowance, 1, view->capacity);
        oracle->allowance = plan.allowance;
    }
    return plan;
}

static struct oracle open_oracle(const char *options)
{
    const struct vm vm = vm_open("heap.max=1G,heap.sizing=fixed", options);
    elder_view *const view = malloc(sizeof *view);
    elder_generation_view *const generations = calloc(ELDER_MAX_GENERATIONS, sizeof *generations);
    void *const state = calloc(1, vm.heap->parts.policy.state_size);
    REQUIRE(view != nullptr && generations != nullptr && state != nullptr);
    heap_lock(vm.heap);
    *view = *driver_view(vm.heap);
    heap_unlock(vm.heap);
    for (size_t i = 0; i < view->generation_count; i++) {
        generations[i] = *view->generations[i];
        view->generations[i] = &generations[i];
    }
    struct oracle oracle = {vm, state, view, generations, &generations[view->generation_count - 1],
                            1};
    ask(&oracle, ELDER_OCCASION_START, 0);
    return oracle;
}

static void close_oracle(struct oracle oracle)
{
    free(oracle.state);
    free(oracle.view);
    free(oracle.nursery);
    vm_close(oracle.vm);
}

static void fill_oldest(const struct oracle *oracle, unsigned percent)
{
    oracle->view->used = oracle->view->capacity / 100 * percent;
    oracle->oldest->windows = oracle->view->used / oracle->view->window;
}

static void note_marking(const struct oracle *oracle, size_t fragmented)
{
    elder_view *const view = oracle->view;
    view->traces++;
    view->trace_ns = 10000000;
    view->fragmented = fragmented;
    view->retained = view->live = view->used - fragmented;
    view->last = (elder_outcome){ELDER_ACTION_MARK, view->used, view->used, view->trace_ns};
}

/* One whole pause in an otherwise empty heap. Returns what was done with the nursery. */
static enum elder_action spend_allowance(struct oracle *oracle, unsigned survival,
                                         uint64_t ns_per_kib)
{
    elder_view *const view = oracle->view;
    view->used = oracle->allowance;
    oracle->nursery->windows = divide_up(view->used, view->window);
    const elder_plan plan = ask(oracle, ELDER_OCCASION_ALLOWANCE, 0);
    assert_at_least(plan.condemn[0], 1);
    assert_int_equal(plan.condemn[view->generation_count - 1], 0);
    const size_t survived = view->used / 100 * survival;
    view->last = (elder_outcome){plan.action, view->used, survived, survived / KIB * ns_per_kib};
    view->used = oracle->nursery->windows = 0;
    assert_int_equal(ask(oracle, ELDER_OCCASION_ALLOWANCE, 1).action, ELDER_ACTION_RESUME);
    return plan.action;
}

static size_t promotions_in(struct oracle *oracle, size_t pauses, unsigned survival)
{
    size_t promotions = 0;
    for (size_t i = 0; i < pauses; i++)
        promotions += spend_allowance(oracle, survival, 500) == ELDER_ACTION_PROMOTE;
    return promotions;
}

static void a_nursery_that_dies_is_just_copied(const char *options)
{
    struct oracle oracle = open_oracle(options);
    for (size_t i = 0; i < 50; i++)
        assert_int_equal(spend_allowance(&oracle, 1, 500), ELDER_ACTION_COPY);
    close_oracle(oracle);
}

static void only_the_adaptive_policy_stops_useless_copying_and_it_looks_again(const char *options)
{
    struct oracle oracle = open_oracle(options);
    if (options_have(options, "policy=static")) {
        assert_int_equal(promotions_in(&oracle, 200, 100), 0);
    } else {
        assert_in_range(promotions_in(&oracle, 200, 100), 100, 199);
        assert_at_most(promotions_in(&oracle, 500, 1), 499);
        assert_int_equal(promotions_in(&oracle, 50, 1), 0);
    }
    close_oracle(oracle);
}

static size_t settled_allowance(const char *options, unsigned survival, uint64_t ns_per_kib)
{
    struct oracle oracle = open_oracle(options);
    for (size_t i = 0; i < 100; i++)
        spend_allowance(&oracle, survival, ns_per_kib);
    close_oracle(oracle);
    return oracle.allowance;
}

static void a_pause_target_shrinks_the_nursery_when_copying_costs_more(const char *options)
{
    const size_t usual = settled_allowance(options, 30, 500);
    assert_at_most(usual / 100 * 30 / KIB * 500, 10000000);
    assert_at_most(settled_allowance(options, 30, 2000), usual - 1);
    assert_at_most(settled_allowance(options, 60, 500), usual - 1);
}

static void with_no_target_the_nursery_grows_while_much_survives(const char *options)
{
    assert_at_least(settled_allowance(options, 30, 500), settled_allowance(options, 0, 500) + 1);
}

static void with_no_room_nothing_young_is_kept_back(const char *options)
{
    struct oracle oracle = open_oracle(options);
    fill_oldest(&oracle, 99);
    for (elder_generation_view *young = oracle.nursery; young < oracle.oldest; young++)
        young->windows = 3;
    const elder_plan plan = ask(&oracle, ELDER_OCCASION_NO_ROOM, 0);
    assert_int_equal(plan.action, ELDER_ACTION_COPY);
    for (size_t i = 0; i + 1 < oracle.view->generation_count; i++)
        assert_at_least(plan.condemn[i], 3);
    close_oracle(oracle);
}

static void a_full_heap_is_traced_and_concurrently_if_it_can_be(const char *options)
{
    struct oracle oracle = open_oracle(options);
    fill_oldest(&oracle, 5);
    assert_int_equal(ask(&oracle, ELDER_OCCASION_ALLOWANCE, 1).action, ELDER_ACTION_RESUME);
    fill_oldest(&oracle, 99);
    assert_int_equal(ask(&oracle, ELDER_OCCASION_ALLOWANCE, 1).action,
                     oracle.view->can_cycle ? ELDER_ACTION_CYCLE : ELDER_ACTION_MARK);
    oracle.view->cycling = oracle.view->can_cycle;
    if (!oracle.view->cycling)
        note_marking(&oracle, 0);
    assert_int_equal(ask(&oracle, ELDER_OCCASION_ALLOWANCE, 2).action, ELDER_ACTION_RESUME);
    close_oracle(oracle);
}

/* After two traces that found those percentages live, the second in a cycle that took 3%. */
static enum elder_action at_three_quarters(const char *options, unsigned first, unsigned second)
{
    struct oracle oracle = open_oracle(options);
    const unsigned percents[] = {first, second};
    oracle.view->cycle_growth = oracle.view->capacity / 100 * 3;
    for (size_t i = 0; i < COUNT(percents); i++) {
        fill_oldest(&oracle, percents[i]);
        note_marking(&oracle, 0);
        ask(&oracle, ELDER_OCCASION_MARKED, 0);
    }
    fill_oldest(&oracle, 75);
    oracle.view->last = (elder_outcome){};
    assert_int_equal(ask(&oracle, ELDER_OCCASION_ALLOWANCE, 0).action, ELDER_ACTION_COPY);
    oracle.view->last.action = ELDER_ACTION_COPY;
    const enum elder_action action = ask(&oracle, ELDER_OCCASION_ALLOWANCE, 1).action;
    close_oracle(oracle);
    return action;
}

static void a_cycle_starts_sooner_while_the_data_grows_fast(const char *options)
{
    assert_int_not_equal(at_three_quarters(options, 10, 10), ELDER_ACTION_CYCLE);
    assert_int_equal(at_three_quarters(options, 2, 10), ELDER_ACTION_CYCLE);
}

static void a_cycle_compacts_only_a_fragmented_heap(const char *options)
{
    struct oracle oracle = open_oracle(options);
    fill_oldest(&oracle, 95);
    note_marking(&oracle, 0);
    assert_int_equal(ask(&oracle, ELDER_OCCASION_MARKED, 0).action, ELDER_ACTION_RESUME);
    note_marking(&oracle, oracle.view->used / 2);
    assert_int_equal(ask(&oracle, ELDER_OCCASION_MARKED, 0).action, ELDER_ACTION_CYCLE);
    close_oracle(oracle);
}

/* Windows that take that many hundredths of the capacity, in the middle of the class. */
static void add_candidates(const struct oracle *oracle, size_t density, unsigned percent)
{
    elder_view *const view = oracle->view;
    const size_t bytes = view->capacity / 100 * percent,
                 live = bytes / 2 / ELDER_DENSITIES * (2 * density + 1);
    view->has_candidates = true;
    view->densities[density] = (elder_density){live, bytes - live};
    view->fragmented += bytes - live;
    view->retained = view->live -= bytes - live;
}

static void assert_verdict(struct oracle oracle, const char *reason, size_t densities)
{
    const elder_plan plan = ask(&oracle, ELDER_OCCASION_MARKED, 0);
    assert_memory_equal(plan.reason, reason, strlen(reason));
    assert_int_equal(plan.action, densities != 0 ? ELDER_ACTION_CYCLE : ELDER_ACTION_RESUME);
    assert_true(densities == 0 || plan.densities == densities);
    close_oracle(oracle);
}

static struct oracle open_marked(const char *options, unsigned percent)
{
    const struct oracle oracle = open_oracle(options);
    fill_oldest(&oracle, percent);
    note_marking(&oracle, 0);
    return oracle;
}

static void the_model_moves_what_is_worth_its_cost_and_says_why(const char *options)
{
    struct oracle oracle = open_marked(options, 70);
    add_candidates(&oracle, 1, 30);
    add_candidates(&oracle, 12, 30);
    assert_verdict(oracle, "compacts for time", 2);

    oracle = open_marked(options, 30);
    add_candidates(&oracle, 10, 25);
    assert_verdict(oracle, "stays: marking again is cheaper", 0);

    oracle = open_marked(options, 99);
    add_candidates(&oracle, 10, 60);
    assert_verdict(oracle, "compacts for memory", 11);

    oracle = open_marked(options, 99);
    add_candidates(&oracle, 1, 1);
    assert_verdict(oracle, "stays: little to gain", 0);

    oracle = open_marked(options, 70);
    add_candidates(&oracle, 4, 30);
    oracle.view->holes = oracle.view->fragmented;
    assert_verdict(oracle, "stays: holes serve", 0);
}

/* The waste is all in windows that are too dense to be worth moving. */
static void harmless_fragmentation_stops_the_nominations_until_it_grows(const char *options)
{
    struct oracle oracle = open_marked(options, 80);
    add_candidates(&oracle, ELDER_DENSITIES - 2, 80);

    unsigned nominations = 0;
    for (unsigned cycle = 0; cycle < 20; cycle++) {
        note_marking(&oracle, oracle.view->used / 7);
        const elder_plan plan = ask(&oracle, ELDER_OCCASION_MARKED, 0);

        assert_int_equal(plan.action, ELDER_ACTION_RESUME);
        oracle.view->has_candidates = plan.nominates;
        nominations += plan.nominates;
    }
    assert_at_most(nominations, 5);
    note_marking(&oracle, oracle.view->used / 4);
    assert_true(ask(&oracle, ELDER_OCCASION_MARKED, 0).nominates);
    close_oracle(oracle);
}

static void a_heap_that_is_filling_up_has_candidates_ready(const char *options)
{
    struct oracle oracle = open_marked(options, 70);
    elder_plan plan = {};
    for (unsigned cycle = 0; cycle < 10; cycle++) {
        note_marking(&oracle, 0);
        plan = ask(&oracle, ELDER_OCCASION_MARKED, 0);
    }
    assert_false(plan.nominates);
    fill_oldest(&oracle, 82);
    note_marking(&oracle, 0);
    assert_true(ask(&oracle, ELDER_OCCASION_MARKED, 0).nominates);
    close_oracle(oracle);
}

static void a_whole_flip_is_paced_within_the_room_that_there_is(const char *options)
{
    const struct vm vm = vm_open("", options);
    const struct pacing_view view = {
        .limit = 100 * MIB, .used = 90 * MIB, .traced = 40 * MIB, .window = MIB / 16};
    const struct pace pace = vm.heap->parts.rules.pacer->moving(
        &view, (struct compaction_work){.to_build = 40 * MIB, .to_free = 50 * MIB});
    assert_at_most(pace.last_used + pace.tolerance, view.limit);
    vm_close(vm);
}

static void useless_increments_give_way_to_one_marking_or_a_compaction(const char *options)
{
    struct oracle oracle = open_oracle(options);
    elder_view *const view = oracle.view;
    fill_oldest(&oracle, 99);
    unsigned increments = 0, markings = 0;
    elder_plan plan;
    for (unsigned step = 0;; step++) {
        plan = ask(&oracle, ELDER_OCCASION_ALLOWANCE, step);
        if (plan.action == ELDER_ACTION_RESUME || plan.action == ELDER_ACTION_COMPACT)
            break;
        REQUIRE(step + 1 < ELDER_MAX_STEPS);
        if (plan.action == ELDER_ACTION_MARK) {
            markings++;
            note_marking(&oracle, 0);
            continue;
        }
        assert_int_equal(plan.action, ELDER_ACTION_COPY);
        assert_in_range(plan.condemn[0], 1, oracle.oldest->windows - 1);
        const size_t bytes = plan.condemn[0] * view->window;
        view->last = (elder_outcome){ELDER_ACTION_COPY, bytes, bytes, 1000};
        increments++;
    }
    const bool may_mark = !options_have(options, "mark.when=never");
    assert_int_equal(markings, may_mark);
    assert_true(may_mark || plan.action == ELDER_ACTION_COMPACT);
    /* Only the thesis's rule marks before it has tried one. */
    assert_true(increments != 0 || options_have(options, "mark.when=round"));
    close_oracle(oracle);
}

static size_t limit_after_marking(struct oracle *oracle, unsigned percent)
{
    fill_oldest(oracle, percent);
    note_marking(oracle, 0);
    ask(oracle, ELDER_OCCASION_COLLECTED, 0);
    return oracle->view->limit;
}

static void the_limit_follows_the_live_data_unless_it_is_fixed(const char *options)
{
    struct oracle oracle = open_oracle(options);
    const size_t capacity = oracle.view->capacity;
    const size_t least = options_have(options, "heap.sizing=fixed") ? capacity : 64 * MIB;
    assert_int_equal(oracle.view->limit, least);
    assert_in_range(limit_after_marking(&oracle, 30), capacity / 3, capacity);
    assert_int_equal(limit_after_marking(&oracle, 95), capacity);
    for (size_t i = 0; i < 20; i++)
        limit_after_marking(&oracle, 0);
    assert_int_equal(oracle.view->limit, least);
    close_oracle(oracle);
}

static void a_given_max_is_reached_in_few_traces_and_kept_through_a_dip(const char *options)
{
    struct oracle oracle = open_oracle(options);
    const size_t capacity = oracle.view->capacity;
    assert_at_least(limit_after_marking(&oracle, 4), capacity / 100 * 4 * 3);
    assert_int_equal(limit_after_marking(&oracle, 20), capacity);
    assert_int_equal(limit_after_marking(&oracle, 40), capacity);
    assert_int_equal(limit_after_marking(&oracle, 22), capacity);
    assert_at_most(limit_after_marking(&oracle, 5), capacity / 4);
    close_oracle(oracle);
}

static void large_objects_leave_room_for_what_first_fit_wastes(const char *options)
{
    for (size_t large = 0; large < 2; large++) {
        struct oracle oracle = open_oracle(options);
        (void)limit_after_marking(&oracle, 20);
        fill_oldest(&oracle, 92);
        oracle.view->large = large * oracle.view->used;
        ask(&oracle, ELDER_OCCASION_COLLECTED, 0);
        assert_int_equal(ask(&oracle, ELDER_OCCASION_ALLOWANCE, 1).action == ELDER_ACTION_MARK,
                         large);
        close_oracle(oracle);
    }
}

static void a_crowd_of_threads_gets_larger_batches(const char *options)
{
    struct oracle oracle = open_oracle(options);
    oracle.view->threads = 8 * oracle.view->processors;
    for (size_t i = 0; i < 100; i++)
        spend_allowance(&oracle, 0, 500);
    assert_at_least(oracle.allowance, 4 * settled_allowance(options, 0, 500));
    close_oracle(oracle);
}

RUN_TESTS(TEST(a_cycle_starts_sooner_while_the_data_grows_fast, "preset=gof-compressor"),
          TEST(a_crowd_of_threads_gets_larger_batches, EACH_COMPRESSOR_PRESET),
          TEST(a_nursery_that_dies_is_just_copied, EACH_GENERATIONAL_PRESET),
          TEST(only_the_adaptive_policy_stops_useless_copying_and_it_looks_again,
               EACH_COMPRESSOR_PRESET ",policy={static|adaptive}"),
          TEST(a_pause_target_shrinks_the_nursery_when_copying_costs_more, "pause_target=10ms"),
          TEST(with_no_target_the_nursery_grows_while_much_survives, "preset=throughput"),
          TEST(with_no_room_nothing_young_is_kept_back, EACH_GENERATIONAL_PRESET),
          TEST(a_full_heap_is_traced_and_concurrently_if_it_can_be,
               "preset={gof-compressor|throughput|generational}"),
          TEST(a_given_max_is_reached_in_few_traces_and_kept_through_a_dip,
               "preset=throughput,heap.sizing=adaptive"),
          TEST(large_objects_leave_room_for_what_first_fit_wastes, "preset=throughput"),
          TEST(the_model_moves_what_is_worth_its_cost_and_says_why, ""),
          TEST(a_cycle_compacts_only_a_fragmented_heap, "policy={static|adaptive}"),
          TEST(harmless_fragmentation_stops_the_nominations_until_it_grows, ""),
          TEST(a_heap_that_is_filling_up_has_candidates_ready, ""),
          TEST(a_whole_flip_is_paced_within_the_room_that_there_is, ""),
          TEST(useless_increments_give_way_to_one_marking_or_a_compaction,
               "preset=older-first,policy={static|adaptive},mark.when={round|yield|never}"),
          TEST(the_limit_follows_the_live_data_unless_it_is_fixed,
               "preset=throughput,heap.min=64M,heap.sizing={fixed|adaptive}"))
