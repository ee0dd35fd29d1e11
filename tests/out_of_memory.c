/* The embedder's out-of-memory callback, again and again. */
#include "support/lists.h"

enum {
    ROUNDS = 4
};

struct rescue {
    struct vm vm;
    enum {
        GIVE_UP,
        INSIST,
        DROP_THE_LIST,
        JUMP
    } way;
    size_t calls;
    jmp_buf escape;
};

static bool out_of_memory(void *context, elder_mutator *mutator, size_t bytes)
{
    struct rescue *const rescue = context;
    assert_ptr_equal(mutator, rescue->vm.mutator);
    assert_int_equal(bytes, CELL);
    rescue->calls++;
    if (rescue->way == JUMP)
        longjmp(rescue->escape, 1);
    if (rescue->way == DROP_THE_LIST) {
        rescue->vm.roots[0] = 0;
        collect_fully(rescue->vm);
        rescue->vm.roots[1] = new_numbered(rescue->vm, 0, WORD, rescue->calls);
    }
    return rescue->way != GIVE_UP;
}

static struct rescue rescue;

static struct vm open_rescued(const char *options)
{
    const elder_embedder embedder = {
        .size = sizeof embedder, .context = &rescue, .out_of_memory = out_of_memory};
    return rescue.vm = vm_open_for("heap.max=1M", options, &embedder);
}

static void returning_without_room_gives_null(const char *options)
{
    const struct vm vm = open_rescued(options);
    for (size_t round = 1; round <= ROUNDS; round++) {
        rescue.way = round % 2 == 0 ? GIVE_UP : INSIST;
        const size_t length = list_grow(vm, vm.roots, SIZE_MAX);
        assert_int_equal(rescue.calls, round);
        assert_last_error(ELDER_ERROR_MEMORY, "out of memory");
        list_check(vm, vm.roots[0], length);
    }
    vm_close(vm);
}

static void making_room_saves_the_allocation(const char *options)
{
    const struct vm vm = open_rescued(options);
    rescue.way = DROP_THE_LIST;
    while (rescue.calls < ROUNDS) {
        const elder_value cell = new_object(vm, 1, CELL - 2 * WORD);
        set(vm, cell, 0, vm.roots[0]);
        vm.roots[0] = cell;
    }
    assert_int_equal(number_of(vm.roots[1]), ROUNDS);
    assert_int_equal(live_bytes(vm), CELL + 2 * WORD);
    vm_close(vm);
}

static void fill_until_it_jumps(void)
{
    if (setjmp(rescue.escape) == 0) {
        list_grow(rescue.vm, rescue.vm.roots, SIZE_MAX);
        FAIL("the callback did not run");
    }
}

static void leaving_by_longjmp(const char *options)
{
    const struct vm vm = open_rescued(options);
    rescue.way = JUMP;
    for (size_t round = 1; round <= ROUNDS; round++) {
        fill_until_it_jumps();
        assert_int_equal(rescue.calls, round);
        assert_int_equal(elder_root_count(vm.mutator), VM_ROOTS);
        list_check(vm, vm.roots[0], number_of(vm.roots[0]) + 1);
        list_halve(vm, vm.roots[0]);
        churn(vm, MIB);
    }
    vm_close(vm);
}

RUN_TESTS(TEST(returning_without_room_gives_null, EACH_COLLECTOR),
          TEST(making_room_saves_the_allocation, EACH_COLLECTOR),
          TEST(leaving_by_longjmp, EACH_COLLECTOR))
