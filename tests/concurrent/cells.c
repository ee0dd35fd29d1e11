#include "cells.h"

#include <stdlib.h>

enum {
    TURNS_PER_PLAY = 50
};

struct fields {
    uint64_t index, count;
};

static elder_value load(const struct cells *cells, elder_value holder, size_t slot)
{
    return cells->omission == OMITS_LOADS ? *elder_slot(elder_deref(holder), slot)
                                          : get(cells->vm, holder, slot);
}

static void store(const struct cells *cells, elder_value holder, size_t slot, elder_value value)
{
    if (cells->omission == OMITS_STORES)
        *elder_slot(elder_deref(holder), slot) = value;
    else
        set(cells->vm, holder, slot, value);
}

static struct fields *fields_of(const struct cells *cells, elder_value cell)
{
    return cells->omission == OMITS_BYTES ? (struct fields *)((elder_value *)cell + 1)
                                          : elder_data(elder_deref(cell));
}

elder_value cell_at(const struct cells *cells, size_t index)
{
    return load(cells, cells->vm.roots[ROOT_TABLE], index);
}

/* The counts are immediates. */
static void count(struct cells *cells, elder_value cell, size_t index)
{
    REQUIRE(load(cells, cell, FIELD_COUNT) == 2 * cells->counts[index] + 1);
    store(cells, cell, FIELD_COUNT, 2 * ++cells->counts[index] + 1);
    /* Half never have their bytes used, which would make the barriers for slots needless. */
    if (index % 2 != 0)
        return;
    REQUIRE(fields_of(cells, cell)->index == index);
    REQUIRE(++fields_of(cells, cell)->count == cells->counts[index]);
}

struct cells *cells_open(const char *options)
{
    struct cells *const cells = calloc(1, sizeof *cells);
    REQUIRE(cells != nullptr);
    const struct vm vm = cells->vm = vm_open(
        "heap.max=64M,heap.sizing=fixed,heap.window=64K,heap.timer=none,workers.background=0,"
        "debug.verify=true",
        options);
    vm.roots[ROOT_TABLE] = new_object(vm, CELLS, 0);
    for (size_t i = 0; i < CELLS; i++) {
        const elder_value cell = new_numbered(vm, FIELDS, sizeof(struct fields), i);
        set(vm, cell, FIELD_LINK, cell);
        set(vm, cell, FIELD_COUNT, 1);
        set(vm, vm.roots[ROOT_TABLE], i, cell);
        cells->links[i] = (uint32_t)i;
        (void)new_object(vm, FIELDS, sizeof(struct fields));
    }
    vm.roots[ROOT_HELD] = cell_at(cells, 0);
    cells->omission = options_have(options, "test.omits=loads")    ? OMITS_LOADS
                      : options_have(options, "test.omits=stores") ? OMITS_STORES
                      : options_have(options, "test.omits=bytes")  ? OMITS_BYTES
                                                                   : OMITS_NOTHING;
    return cells;
}

void cells_play(struct cells *cells)
{
    elder_value *const held = &cells->vm.roots[ROOT_HELD];
    count(cells, *held, cells->held);
    for (size_t turn = 0; turn < TURNS_PER_PLAY; turn++) {
        const size_t index = (size_t)rand_r(&cells->seed) % CELLS;
        const size_t other = (size_t)rand_r(&cells->seed) % CELLS;
        const elder_value cell = cell_at(cells, index);
        *held = load(cells, cell, FIELD_LINK);
        cells->held = cells->links[index];
        REQUIRE(elder_same(cells->vm.mutator, *held, cell_at(cells, cells->held)));
        count(cells, *held, cells->held);
        store(cells, cell, FIELD_LINK, cell_at(cells, other));
        cells->links[index] = (uint32_t)other;
    }
}

void cells_close(struct cells *cells)
{
    cells->omission = OMITS_NOTHING;
    for (size_t i = 0; i < CELLS; i++) {
        count(cells, cell_at(cells, i), i);
        REQUIRE(elder_same(cells->vm.mutator, load(cells, cell_at(cells, i), FIELD_LINK),
                           cell_at(cells, cells->links[i])));
    }
    collect_fully(cells->vm);
    vm_close(cells->vm);
    free(cells);
}

void cycle_begin(struct vm vm)
{
    elder_collect(vm.mutator, ELDER_COLLECT_START);
}

bool cycle_advance(struct vm vm)
{
    (void)cycle_step(vm.heap, true);
    return heap_is_cycling(vm.heap);
}

void cycle_flip(struct vm vm)
{
    cycle_begin(vm);
    while (!heap_is_moving(vm.heap))
        REQUIRE(cycle_advance(vm));
}

void cycle_finish(struct vm vm)
{
    while (cycle_advance(vm))
        continue;
}

bool is_old_address(struct vm vm, elder_value reference)
{
    return refers_to_from_space(vm.heap, reference);
}
