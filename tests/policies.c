/* An embedder's own policy, and the settings that steer the built-in ones. */
#include "support/lists.h"

#include <elder/policy.h>

enum {
    ALLOWANCE = 256 << 10
};

static size_t decisions;

/* Empties the youngest generation after each allowance. */
static void decide(const void *context, void *state, const elder_view *view, elder_plan *plan)
{
    assert_ptr_equal(context, &decisions);
    assert_int_equal((*(size_t *)state)++, decisions++);
    assert_int_equal(view->occasion == ELDER_OCCASION_START, decisions == 1);
    assert_int_equal(view->window, 16 * KIB);
    assert_in_range(view->capacity, view->used, 16 * MIB);
    assert_int_equal(plan->action, ELDER_ACTION_RESUME);
    plan->allowance = ALLOWANCE;
    plan->limit = view->capacity;
    if (view->occasion == ELDER_OCCASION_ALLOWANCE && view->step == 0) {
        plan->action = ELDER_ACTION_COPY;
        plan->condemn[0] = view->generations[0]->windows;
    } else if (view->occasion == ELDER_OCCASION_ALLOWANCE) {
        REQUIRE(view->last.action == ELDER_ACTION_COPY ||
                view->last.action == ELDER_ACTION_COPY_ALL);
        assert_at_most(view->last.survived, view->last.examined);
    }
}

static void decide_nothing(const void *, void *, const elder_view *, elder_plan *plan)
{
    plan->allowance = SIZE_MAX;
}

static void decide_without_end(const void *context, void *state, const elder_view *view,
                               elder_plan *plan)
{
    decide_nothing(context, state, view, plan);
    assert_at_most(view->step, ELDER_MAX_STEPS - 1);
    plan->action = ELDER_ACTION_MARK;
}

static struct vm open_under(elder_policy policy, const char *options)
{
    elder_config *const config = config_of("heap.max=16M,heap.window=16K", options);
    policy.size = sizeof policy;
    policy.name = "own";
    REQUIRE(elder_config_add_policy(config, &policy, nullptr));
    REQUIRE(elder_config_set(config, "policy", "own", nullptr));
    elder_error error;
    elder_heap *const heap = elder_heap_new(config, nullptr, &error);
    elder_config_free(config);
    if (heap == nullptr)
        give_up_on_heap(&error);
    return vm_attach(heap);
}

/* Returns how many collections it took. */
static uint64_t churn_under(elder_policy policy, const char *options)
{
    const struct vm vm = open_under(policy, options);
    list_build(vm, vm.roots, 100);
    churn(vm, 100 * ALLOWANCE);
    list_check(vm, vm.roots[0], 100);
    const uint64_t collections = vm_stat(vm, ELDER_STAT_COLLECTIONS);
    vm_close(vm);
    return collections;
}

static void own_policy_is_obeyed(const char *options)
{
    const elder_policy policy = {
        .state_size = sizeof(size_t), .context = &decisions, .decide = decide};
    assert_in_range(churn_under(policy, options), 98, 102);
}

static void foolish_policies_are_only_slow(const char *options)
{
    assert_at_least(churn_under((elder_policy){.decide = decide_nothing}, options), 1);
    assert_at_least(churn_under((elder_policy){.decide = decide_without_end}, options),
                    ELDER_MAX_STEPS);
}

static void decide_eagerly(const void *context, void *, const elder_view *view, elder_plan *plan)
{
    plan->allowance = ALLOWANCE;
    REQUIRE(!plan->eager);
    if (view->occasion != ELDER_OCCASION_ALLOWANCE || view->step != 0)
        return;
    plan->action = ELDER_ACTION_COPY;
    plan->condemn[0] = plan->condemn[1] = SIZE_MAX;
    plan->eager = *(const bool *)context;
}

static void run_until_collected(struct vm vm)
{
    run_until(vm, ELDER_STAT_COLLECTIONS, vm_stat(vm, ELDER_STAT_COLLECTIONS) + 1);
}

static void check_second_copies(bool eager, const char *options)
{
    const struct vm vm =
        open_under((elder_policy){.context = &eager, .decide = decide_eagerly}, options);
    elder_value *const old = &vm.roots[0], *const rooted = &vm.roots[1], *const held = &vm.roots[2];
    *old = new_object(vm, 1, 0);
    collect_fully(vm);
    list_build(vm, rooted, 2);
    list_build(vm, held, 2);
    set(vm, *old, 0, *held);
    run_until_collected(vm);
    const elder_value rooted_tail = get(vm, *rooted, 0), held_tail = get(vm, *held, 0);
    run_until_collected(vm);
    REQUIRE(get(vm, *rooted, 0) != rooted_tail);
    REQUIRE((get(vm, *held, 0) == held_tail) == eager);
    list_check(vm, get(vm, *old, 0), 2);
    vm_close(vm);
}

static void eager_plans_copy_once_what_the_old_hold(const char *options)
{
    check_second_copies(true, options);
    check_second_copies(false, options);
}

/* Every cell survives for a while, and then dies. */
static struct vm after_turnover(const char *options)
{
    const struct vm vm = vm_open("heap.max=8M,heap.sizing=fixed,mark.concurrent=false,"
                                 "compactor.mode=stop-the-world",
                                 options);
    for (size_t i = 0; i < 400; i++)
        list_build(vm, &vm.roots[i % VM_ROOTS], 1000);
    return vm;
}

static void full_collection_every_n(const char *options)
{
    const struct vm vm = after_turnover(options);
    const uint64_t full = vm_stat(vm, ELDER_STAT_FULL_COLLECTIONS);
    assert_at_least(full, 2);
    assert_at_most(vm_stat(vm, ELDER_STAT_COLLECTIONS), (full + 1) * 4);
    assert_int_equal(vm_stat(vm, ELDER_STAT_COMPACTIONS),
                     options_have(options, "full.by=compactor") ? full : 0);
    vm_close(vm);
}

static void marking_as_set(const char *options)
{
    const struct vm vm = after_turnover(options);
    const uint64_t marks = vm_stat(vm, ELDER_STAT_MARKS);
    const uint64_t full = vm_stat(vm, ELDER_STAT_FULL_COLLECTIONS);
    assert_at_least(vm_stat(vm, ELDER_STAT_COLLECTIONS), 5);
    if (options_have(options, "mark.when=never"))
        assert_at_most(marks, full);
    else
        assert_at_least(marks, full + 2);
    vm_close(vm);
}

RUN_TESTS(TEST(own_policy_is_obeyed, EACH_PRESET),
          TEST(foolish_policies_are_only_slow, EACH_PRESET),
          TEST(eager_plans_copy_once_what_the_old_hold, "debug.verify=true," EACH_BARRIER),
          TEST(full_collection_every_n,
               "preset={generational|older-first|gof},full.every=3,full.by={copying|compactor}"),
          TEST(marking_as_set, "preset=older-first,mark.when={round|never}"))
