#include "heap.h"

#include "failure.h"

#include <stdlib.h>
#include <string.h>

elder_heap *heap;
elder_mutator *mutator;

static struct scratch {
    struct scratch *older;
    max_align_t memory[];
} *newest_scratch;

/* Ballast, dropped when the heap is full of live data so that the error can be handled. */
static value reserve;
/* The heap's use below which there is room to take it back. */
static uint64_t reserve_fits_below = UINT64_MAX;

bool heap_open(const elder_config *config, elder_error *error)
{
    const elder_embedder embedder = {
        .size = sizeof embedder,
        .encoding = {.reference_mask = TAG_MASK & ~TAG_PAIR,
                     .address_mask = ~(value)TAG_MASK,
                     .header_mask = TAG_MASK,
                     .header_tag = TAG_HEADER},
    };
    heap = elder_heap_new(config, &embedder, error);
    if (heap == nullptr)
        return false;
    mutator = elder_attach(heap);
    if (mutator == nullptr) {
        *error = *elder_last_error();
        return false;
    }
    add_root(&reserve);
    return true;
}

void heap_close(void)
{
    elder_heap_free(heap);
}

void add_root(value *root)
{
    if (!elder_add_roots(heap, root, 1))
        fail_out_of_memory();
}

struct mark take_mark(void)
{
    return (struct mark){elder_root_count(mutator), newest_scratch};
}

value release(struct mark mark, value result)
{
    elder_pop_roots(mutator, elder_root_count(mutator) - mark.roots);
    while (newest_scratch != mark.scratch) {
        struct scratch *const block = newest_scratch;
        newest_scratch = block->older;
        free(block);
    }
    return result;
}

static value *hold_all(size_t count, const value values[])
{
    value *const roots = elder_push_roots(mutator, count);
    if (roots == nullptr)
        fail(NOTHING, "%s", elder_last_error()->message);
    return memcpy(roots, values, count * sizeof *values);
}

handle hold(value x)
{
    return hold_all(1, &x);
}

void *scratch(size_t bytes)
{
    struct scratch *const block = calloc(1, sizeof *block + bytes);
    if (block == nullptr)
        fail_out_of_memory();
    block->older = newest_scratch;
    newest_scratch = block;
    return block->memory;
}

void *scratch_extend(void *array, size_t count, size_t element_size)
{
    enum {
        FIRST_CAPACITY = 32
    };
    if (count == 0)
        return scratch(FIRST_CAPACITY * element_size);
    if (count < FIRST_CAPACITY || (count & (count - 1)) != 0)
        return array;
    return memcpy(scratch(2 * count * element_size), array, count * element_size);
}

static value checked(elder_object *object, enum kind kind)
{
    if (object == nullptr)
        fail_out_of_memory();
    return tag(object, kind);
}

static size_t reserve_bytes(void)
{
    return 2 * elder_stat(heap, ELDER_STAT_WINDOW_BYTES);
}

static value try_make_reserve(void)
{
    return tag(elder_alloc(mutator, KIND_BYTEVECTOR, 0, reserve_bytes()), KIND_BYTEVECTOR);
}

static void expect_room_after_a_drop(void)
{
    const uint64_t used = elder_stat(heap, ELDER_STAT_USED_BYTES);
    reserve_fits_below = used > 2 * reserve_bytes() ? used - 2 * reserve_bytes() : 0;
}

bool heap_recover(void)
{
    if (try_make_reserve() != NOTHING)
        return true;
    const bool had_reserve = reserve != NOTHING;
    reserve = NOTHING;
    expect_room_after_a_drop();
    return had_reserve;
}

value allocate(enum kind kind, size_t slots, size_t bytes)
{
    elder_object *const object = elder_try_alloc(mutator, kind, slots, bytes);
    if (object != nullptr)
        return tag(object, kind);
    if (reserve == NOTHING && elder_stat(heap, ELDER_STAT_USED_BYTES) < reserve_fits_below) {
        reserve = try_make_reserve();
        expect_room_after_a_drop();
    }
    return checked(elder_alloc(mutator, kind, slots, bytes), kind);
}

value allocate_pinned(enum kind kind, size_t bytes)
{
    return checked(elder_alloc_pinned(mutator, kind, 0, bytes), kind);
}

value make_ephemeron(value key, value datum)
{
    return checked(elder_ephemeron_new(mutator, KIND_EPHEMERON, key, datum), KIND_EPHEMERON);
}

value make_object(enum kind kind, size_t count, const value contents[])
{
    value result = try_make_object(kind, count, contents);
    if (result != NOTHING)
        return result;
    const value *const held = hold_all(count, contents);
    result = allocate(kind, count, 0);
    for (size_t i = 0; i < count; i++)
        elder_init(mutator, object_of(result), i, held[i]);
    elder_pop_roots(mutator, count);
    return result;
}

value make_flonum(double number)
{
    const value result = allocate(KIND_FLONUM, 0, sizeof number);
    memcpy(bytes_of(result), &number, sizeof number);
    return result;
}

value cons(value head, value tail)
{
    const value pair = try_make_object(KIND_PAIR, 2, (value[]){head, tail});
    return pair != NOTHING ? pair : make_object(KIND_PAIR, 2, (value[]){head, tail});
}
