/* A root may be reported any number of times, in any way; and derived pointers follow their bases.
 */
#include "../support/lists.h"

#include <elder/jit.h>

enum {
    LISTS = 4,
    LENGTH = 2000,
    FAR = 1 << 30
};

static elder_value lists[LISTS];
static uintptr_t inside, outside;
static elder_value *pushed;

static void scan_repeatedly(void *, elder_visitor *visitor)
{
    elder_derived_root pairs[] = {{.base = lists, .derived = lists},
                                  {.base = lists, .derived = &inside},
                                  {.base = lists, .derived = &inside},
                                  {.base = pushed, .derived = &outside}};
    elder_visit_derived(visitor, pairs, COUNT(pairs));
    elder_visit_roots(visitor, lists, LISTS);
    elder_visit_roots(visitor, pushed, 1);
    /* One temporary stands for each in turn. */
    for (size_t i = 0; i < LISTS; i++) {
        elder_value temporary = lists[i];
        elder_visit_roots(visitor, &temporary, 1);
        lists[i] = temporary;
    }
}

static void scan_again(void *context, elder_visitor *visitor)
{
    elder_visit_roots(visitor, context, 1);
    elder_visit_roots(visitor, context, 1);
}

static void check(struct vm vm, size_t length)
{
    for (size_t i = 0; i < LISTS; i++)
        list_check(vm, lists[i], length);
    list_check(vm, *pushed, length);
    assert_int_equal(inside, lists[0] + 3 * WORD);
    assert_int_equal(outside, *pushed - FAR);
}

static void each_moves_once(const char *options)
{
    const struct vm vm = vm_open("heap.max=32M,debug.verify=true,copy.order=depth-first", options);
    pushed = &vm.roots[1];
    REQUIRE(elder_add_roots(vm.heap, lists, LISTS));
    for (size_t i = 0; i < LISTS; i++)
        list_build(vm, &lists[i], LENGTH);
    list_build(vm, pushed, LENGTH);
    inside = lists[0] + 3 * WORD;
    outside = *pushed - FAR;
    elder_set_root_scanner(vm.mutator, scan_repeatedly, nullptr);
    vm.roots[2] = elder_ref(elder_owner_new(vm.mutator, 0, scan_again, nullptr, &lists[1]));
    collect_young(vm);
    check(vm, LENGTH);
    size_t moves = 0;
    for (size_t length = LENGTH; length > LENGTH / 4; length /= 2) {
        const elder_value before[] = {lists[0], lists[LISTS - 1], *pushed};
        collect_fully(vm);
        moves += lists[0] != before[0] || lists[LISTS - 1] != before[1] || *pushed != before[2];
        check(vm, length);
        for (size_t i = 0; i < LISTS; i++)
            list_halve(vm, lists[i]);
        list_halve(vm, *pushed);
    }
    elder_collect(vm.mutator, ELDER_COLLECT_START);
    collect_fully(vm);
    check(vm, LENGTH / 4);
    assert_at_least(moves, 1);
    vm_close(vm);
}

RUN_TESTS(TEST(each_moves_once, EACH_COLLECTOR),
          TEST(each_moves_once, "preset=throughput,compactor.algorithm={lisp2|jonkers|two-finger}"))
