/* The check functions notice damage, and a checking build notices a broken locking rule. */
#include "framework/collection/verify.h"

#include "rig.h"

#include <signal.h>
#include <sys/wait.h>

static elder_error last_report;

static void keep_report(void *, const elder_error *error)
{
    last_report = *error;
}

/* The damage is a flipped bit, which is mended before anything else can meet it. */
static void assert_noticed(struct vm vm, uint8_t *byte, uint8_t bit, const char *structure)
{
    const uint64_t before = vm_stat(vm, ELDER_STAT_VERIFY_FAILURES);
    *byte ^= bit;
    verify_heap(vm.heap);
    *byte ^= bit;
    verify_heap(vm.heap);
    assert_int_equal(vm_stat(vm, ELDER_STAT_VERIFY_FAILURES), before + 1);
    assert_int_equal(last_report.code, ELDER_ERROR_CORRUPT);
    assert_contains(last_report.message, structure);
}

static void the_verifier_names_the_damaged_structure(const char *options)
{
    const struct vm vm = rig_open("", options);
    vm.heap->embedder.verify_failed = keep_report;
    vm.roots[0] = new_object(vm, 1, 0);
    vm.roots[1] = new_object(vm, 0, RIG_WINDOW);
    struct memory *const memory = &vm.heap->memory;
    struct window *const small = window_of(vm, vm.roots[0]);
    stop_the_world(vm);
    assert_noticed(vm, (uint8_t *)&memory->space.used, WORD, "the space");
    assert_noticed(vm, (uint8_t *)&memory->space.zones[ZONE_COMMON].taken, 1, "the space");
    assert_noticed(vm, (uint8_t *)&memory->marks.concurrent, 1, "the cycle");
    assert_noticed(vm, (uint8_t *)&memory->young_large.count, 4, "a queue");
    assert_noticed(vm, (uint8_t *)&small->start, WORD, "window->start");
    assert_noticed(vm, (uint8_t *)&memory->space.stamps[space_index(&memory->space, small)], 64,
                   "a generation");
    assert_noticed(vm, (uint8_t *)&vm.mutator->satb_count, 1, "a mutator");
    start_the_world(vm);
    vm_close(vm);
}

static void break_a_rule(const char *options)
{
    const struct vm vm = rig_open("", options);
    if (options_have(options, "test.rule=order")) {
        mutex_lock(&vm.heap->barrier_lock);
        heap_lock(vm.heap);
    } else if (options_have(options, "test.rule=held")) {
        (void)space_take(&vm.heap->memory.space, ANY_TAKER);
    } else {
        heap_lock(vm.heap);
        remembered_scan(&(struct scan){.heap = vm.heap});
    }
}

static void a_broken_locking_rule_aborts(const char *options)
{
    if (!CHECKING_BUILD)
        skip_because("this is not a checking build");
    const int status = status_of_child(break_a_rule, options);
    assert_true(WIFSIGNALED(status) && WTERMSIG(status) == SIGABRT);
}

RUN_TESTS(TEST(the_verifier_names_the_damaged_structure, ""),
          TEST(a_broken_locking_rule_aborts, "test.rule={order|held|stopped}"))
