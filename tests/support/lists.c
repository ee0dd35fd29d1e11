#include "lists.h"

#include <inttypes.h>
#include <sched.h>

enum {
    RAW_WORDS = CELL / WORD - 2,
    MOST_STEPS = 1 << 22
};

static void number_cell(elder_object *cell, uint64_t number)
{
    uint64_t *const words = elder_data(cell);
    for (size_t i = 0; i < RAW_WORDS; i++)
        words[i] = number + i;
}

size_t list_grow(struct vm vm, elder_value *root, size_t length)
{
    size_t count = *root != 0 ? number_of(*root) + 1 : 0;
    for (elder_object *cell;
         count < length && (cell = elder_alloc(vm.mutator, 1, 1, RAW_WORDS * WORD)) != nullptr;) {
        number_cell(cell, count++);
        elder_store(vm.mutator, cell, 0, *root);
        *root = elder_ref(cell);
    }
    return count;
}

void list_build(struct vm vm, elder_value *root, size_t length)
{
    *root = 0;
    assert_int_equal(list_grow(vm, root, length), length);
}

void list_check(struct vm vm, elder_value list, size_t length)
{
    for (; length > 0; list = get(vm, list, 0)) {
        length--;
        REQUIRE(list != 0 && elder_kind(elder_deref(list)) == 1);
        const uint64_t *const words = elder_data(elder_deref(list));
        for (size_t i = 0; i < RAW_WORDS; i++) {
            if (words[i] != length + i)
                FAIL("word %zu of cell %zu holds %" PRIu64, i, length, words[i]);
        }
    }
    assert_int_equal(list, 0);
}

void list_halve(struct vm vm, elder_value list)
{
    for (; list != 0; list = get(vm, list, 0)) {
        number_cell(elder_deref(list), number_of(list) / 2);
        if (get(vm, list, 0) != 0)
            set(vm, list, 0, get(vm, get(vm, list, 0), 0));
    }
}

void list_build_fragmented(struct vm vm, elder_value *root, size_t length)
{
    list_build(vm, root, 2 * length);
    collect_fully(vm);
    list_halve(vm, *root);
}

static void step(struct vm vm, size_t steps)
{
    REQUIRE(steps < MOST_STEPS);
    churn(vm, KIB);
    if (steps % 32 == 0)
        sched_yield();
}

void run_until_moved(struct vm vm, const elder_value *root)
{
    const elder_value before = *root;
    const uint64_t compactions = vm_stat(vm, ELDER_STAT_COMPACTIONS);
    elder_collect(vm.mutator, ELDER_COLLECT_START);
    for (size_t steps = 0; *root == before; steps++)
        step(vm, steps);
    assert_int_equal(vm_stat(vm, ELDER_STAT_COMPACTIONS), compactions);
}

void run_until(struct vm vm, enum elder_statistic statistic, uint64_t value)
{
    for (size_t steps = 0; vm_stat(vm, statistic) < value; steps++)
        step(vm, steps);
}
