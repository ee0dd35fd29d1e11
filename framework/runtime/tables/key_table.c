/* The table of waiting ephemerons. See key_table.h. */
#include "framework/runtime/tables/key_table.h"

#include "framework/base/os.h"

#include <stdlib.h>

enum {
    FEW = 8,             /* share the one bucket */
    BUCKETS_PASSED = 64, /* in one step of draining */
    /* A table of more buckets than this is mapped, and is given back in pieces of this many. */
    PIECE = 32 << 10,
    NEIGHBOURHOOD_BITS = 12, /* of an address */
};

static size_t bytes_of(size_t buckets)
{
    return buckets * sizeof(struct chain);
}

bool key_table_outgrow(const struct key_table *full, struct key_table *larger)
{
    if (full->count < max_size(full->size, FEW))
        return false;
    const size_t size = (size_t)4 << highest_bit(full->count);
    *larger = (struct key_table){.buckets = size > PIECE ? os_map(bytes_of(size), 0)
                                                         : os_allocate(size, sizeof(struct chain)),
                                 .size = size};
    return larger->buckets != nullptr;
}

/* Keys that are neighbours tend to come together, so they get neighbouring buckets. */
static struct chain *bucket_of(struct key_table *table, const elder_value *key)
{
    if (table->buckets == nullptr)
        return &table->only;
    const uintptr_t address = (uintptr_t)key;
    return &table->buckets[(mix_bits(address >> NEIGHBOURHOOD_BITS) + address / WORD / 2) &
                           (table->size - 1)];
}

void key_table_add(struct key_table *table, elder_value *ephemeron, const elder_value *key)
{
    chain_push(bucket_of(table, key), ephemeron);
    table->count++;
}

void key_table_wake(struct key_table *table, const elder_value *key)
{
    if (table->count == 0)
        return;
    struct chain *const bucket = bucket_of(table, key);
    if (bucket->last != nullptr)
        chain_join(&table->woken, bucket);
}

elder_value *key_table_take_woken(struct key_table *table)
{
    elder_value *const ephemeron = chain_pop(&table->woken);
    table->count -= ephemeron != nullptr;
    return ephemeron;
}

void key_table_destroy(struct key_table *table)
{
    if (table->size > PIECE)
        os_unmap(table->buckets, bytes_of(table->size));
    else
        free(table->buckets);
    table->buckets = nullptr;
    table->size = table->drained = 0;
}

static void pass_bucket(struct key_table *table)
{
    if (table->buckets[table->drained].last != nullptr)
        chain_join(&table->woken, &table->buckets[table->drained]);
    if (++table->drained == table->size)
        key_table_destroy(table);
    else if (table->drained % PIECE == 0)
        os_discard(table->buckets + table->drained - PIECE, bytes_of(PIECE));
}

elder_value *key_table_drain(struct key_table *table)
{
    chain_join(&table->woken, &table->only);
    for (size_t i = 0;
         i < BUCKETS_PASSED && table->woken.last == nullptr && table->buckets != nullptr; i++)
        pass_bucket(table);
    return key_table_take_woken(table);
}
