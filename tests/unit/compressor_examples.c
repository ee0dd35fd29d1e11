/* The worked examples of Kermany and Petrank, "The Compressor: Concurrent, Incremental, and
   Parallel Compaction". Where the text does not place an object, the place is ours. */
#include "cells.h"

#include "collectors/compressor/sliding.h"

/* The paper's blocks are 100 bytes, and ours 64 words. */
static size_t words_for(size_t bytes)
{
    return bytes * BLOCK_WORDS / 100;
}

static void new_address_of_figure_2(const char *options)
{
    static const struct {
        size_t address, size;
    } objects[] = {{1000, 25}, {1050, 25}, {1100, 50}, {1175, 25}, {1250, 50},
                   {1325, 25}, {1400, 75}, {1525, 25}, {1575, 25}};
    const struct vm vm = rig_open("", options);
    elder_value *const live = push_roots(vm, COUNT(objects));
    for (size_t i = 0, end = 1000; i < COUNT(objects); i++) {
        if (objects[i].address > end)
            new_sized(vm, 0, words_for(objects[i].address - end), UINT64_MAX);
        live[i] = new_sized(vm, 0, words_for(objects[i].size), i);
        end = objects[i].address + objects[i].size;
    }
    mark_all(vm);
    const struct window *const from = window_of(vm, live[0]);
    assert_ptr_equal(header_of(live[8]), from->start + words_for(575));

    const struct relocation *const relocation = &vm.heap->compactor_state->relocation;
    elder_value *const to = space_end(&vm.heap->memory.space, from);
    assert_false(relocation_place(vm.heap, relocation, from, &(struct placement){to, to + 1000}));
    const size_t block = word_index(&vm.heap->memory.layout, from->start) / BLOCK_WORDS + 5;
    assert_int_equal(relocation->offsets[block] / 2, words_for(275));
    assert_ptr_equal(relocation_survivor(relocation, header_of(live[8])), to + words_for(300));
    vm_close(vm);
}

/* Four objects to a page. We give up from-space by the window, so here a window is the page. */
static void trap_of_figure_6(const char *options)
{
    enum {
        WORDS = RIG_WORDS / 4
    };
    const struct vm vm = rig_open(
        "compactor.flips=whole,compactor.pages_per_trap=1024,large.threshold=window", options);
    elder_value *const now = push_roots(vm, 10);
    elder_value before[10];
    for (const char *place = "012.3.4.5.678.9"; *place != '\0'; place++) {
        const elder_value object = new_sized(vm, 1, WORDS, (uint64_t)(*place - '0'));
        if (*place != '.')
            before[*place - '0'] = now[*place - '0'] = object;
    }
    set(vm, now[4], 0, now[2]);
    set(vm, now[8], 0, now[7]);
    promote_all(vm);
    step_until_flipped(vm);

    /* State A: the roots are fixed, and nothing has moved. */
    const struct compaction *const compaction = vm.heap->compaction;
    assert_int_equal(compaction->unit_count, 3);
    for (size_t i = 0; i < 10; i++)
        assert_ptr_equal(header_of(now[i]), compaction->base + i * WORDS + 1);
    assert_int_equal(units_built(vm), 0);

    /* State B: touching 6 has moved 4 to 7, and 4 refers to where 2 will be. */
    check_sized(now[6], WORDS, 6);
    for (size_t i = 0; i < 10; i++)
        assert_int_equal(is_built(vm, now[i]), 4 <= i && i <= 7);
    assert_int_equal(get(vm, now[4], 0), now[2]);
    assert_int_equal(vm_stat(vm, ELDER_STAT_TRAPS), 1);

    /* State C: the page of 5 to 7 is gone, that of 3 and 4 is not, and 8 is not yet updated. */
    while (vm.heap->parts.concurrent_compactor->recycle(vm.heap))
        continue;
    for (size_t i = 0; i < 10; i++)
        assert_int_equal(window_of(vm, before[i])->use == WINDOW_FREE, 5 <= i && i <= 7);
    check_sized(before[3], WORDS, 3);
    assert_int_equal(get(vm, before[8], 0), before[7]);

    assert_int_equal(get(vm, now[8], 0), now[7]);
    assert_int_equal(vm_stat(vm, ELDER_STAT_TRAPS), 2);
    vm_close(vm);
}

RUN_TESTS(TEST(new_address_of_figure_2, ""), TEST(trap_of_figure_6, EACH_TRAP))
