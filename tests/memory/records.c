/* The live data of the memory tests: records that can be checked, and tables of them. */
#include "records.h"

#include "../graph/choices.h"

#include <inttypes.h>

size_t random_below(size_t bound)
{
    static struct seeded_choices source;
    if (source.choices.draw == nullptr)
        source = seeded_choices(test_seed(), 0);
    return choose_below(&source.choices, bound);
}

void record_fill(elder_object *record, uint64_t number)
{
    uint64_t *const words = elder_data(record);
    for (size_t i = 0, count = elder_byte_count(record) / WORD; i < count; i++)
        words[i] = number + i;
}

elder_value record_new(struct vm vm, size_t slots, size_t bytes, uint64_t number)
{
    const elder_value record = new_object(vm, slots, bytes);
    record_fill(elder_deref(record), number);
    return record;
}

void record_check(elder_value record, uint64_t number)
{
    REQUIRE(record != 0);
    const uint64_t *const words = elder_data(elder_deref(record));
    const size_t count = elder_byte_count(elder_deref(record)) / WORD;
    REQUIRE(count > 0);
    for (size_t i = 0; i < count; i++) {
        if (words[i] != number + i)
            FAIL("word %zu of record %" PRIu64 " holds %" PRIu64, i, number, words[i]);
    }
}

static void renew(struct vm vm, const elder_value *root, size_t index)
{
    const elder_value record = record_new(vm, 0, RECORD_BYTES, index);
    set(vm, *root, index, record);
}

void table_build(struct vm vm, elder_value *root, size_t bytes)
{
    *root = new_object(vm, bytes / ENTRY_BYTES, 0);
    for (size_t i = 0; i < bytes / ENTRY_BYTES; i++)
        renew(vm, root, i);
}

size_t table_length(elder_value table)
{
    REQUIRE(table != 0);
    return elder_slot_count(elder_deref(table));
}

void table_check(struct vm vm, elder_value table)
{
    for (size_t i = 0; i < table_length(table); i++)
        record_check(get(vm, table, i), i);
}

void table_serve(struct vm vm, const elder_value *root, size_t bytes)
{
    const size_t length = table_length(*root), record = RECORD_BYTES + WORD;
    for (size_t done = 0; done < bytes; done += 4 * record) {
        new_object(vm, 2, 3 * record - 3 * WORD);
        renew(vm, root, random_below(length));
    }
}

void table_keep_tenth(struct vm vm, elder_value *root)
{
    const size_t length = table_length(*root) / 10;
    const elder_value kept = new_object(vm, length, 0);
    for (size_t i = 0; i < length; i++) {
        const elder_value record = get(vm, *root, 10 * i);
        record_check(record, 10 * i);
        record_fill(elder_deref(record), i);
        set(vm, kept, i, record);
    }
    *root = kept;
}

void leave_old_garbage(struct vm vm, size_t bytes)
{
    elder_value *const root = elder_push_roots(vm.mutator, 1);
    REQUIRE(root != nullptr);
    table_build(vm, root, bytes);
    collect_fully(vm);
    elder_pop_roots(vm.mutator, 1);
    assert_at_least(vm_stat(vm, ELDER_STAT_COMMITTED_BYTES), bytes);
}
