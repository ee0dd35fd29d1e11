/* The tables of identity hashes, with linear probing. See hashes.h. */
#include "framework/runtime/identity/hashes.h"

#include <stdlib.h>

enum {
    LEAST_SIZE = 8, /* entries */
    SEED_BITS = 48,
};

/* An object's word index and the seed of its hash, in 48 bits each. A seed of 0 is no entry. */
struct entry {
    uint32_t index_low, seed_low;
    uint16_t index_high, seed_high;
};

/* An orphans' table is not hashed: its first `count` entries are all there is. */
struct hash_table {
    struct hash_table *next; /* among the orphans' */
    uint32_t size, count;
    struct entry entries[];
};

static size_t index_of(struct entry entry)
{
    return (size_t)entry.index_high << 32 | entry.index_low;
}

static uint64_t seed_of(struct entry entry)
{
    return (uint64_t)entry.seed_high << 32 | entry.seed_low;
}

static struct entry entry_of(size_t index, uint64_t seed)
{
    return (struct entry){(uint32_t)index, (uint32_t)seed, (uint16_t)(index >> 32),
                          (uint16_t)(seed >> 32)};
}

static uint64_t hash_of(uint64_t seed)
{
    return mix_bits(seed * 0x9E3779B97F4A7C15U);
}

/* ---- One table ---- */

static size_t table_bytes(size_t size)
{
    return sizeof(struct hash_table) + size * sizeof(struct entry);
}

static void table_free(struct hashes *hashes, struct hash_table *table)
{
    RELAXED_STORE(&hashes->bytes, hashes->bytes - table_bytes(table->size));
    free(table);
}

/* The index's entry, or the empty one where it would go. The size is mixed in so that entries taken
   in one table's order do not cluster in another. */
static struct entry *probe(struct hash_table *table, size_t index)
{
    size_t at = (mix_bits(index << 32 | table->size) >> 32) * table->size >> 32;
    while (seed_of(table->entries[at]) != 0 && index_of(table->entries[at]) != index)
        at = at + 1 < table->size ? at + 1 : 0;
    return &table->entries[at];
}

static void put(struct hash_table *table, struct entry entry)
{
    *probe(table, index_of(entry)) = entry;
    table->count++;
}

/* By half, which keeps a table between 53% and 80% full. Does nothing if memory ran out. */
static void grow(struct hashes *hashes, struct hash_table **table)
{
    struct hash_table *const old = *table;
    const uint32_t size = old != NULL ? old->size + old->size / 2 : LEAST_SIZE;
    struct hash_table *const grown = os_allocate(1, table_bytes(size));
    if (grown == NULL)
        return;
    grown->size = size;
    RELAXED_STORE(&hashes->bytes, hashes->bytes + table_bytes(size));
    *table = grown;
    if (old == NULL)
        return;
    for (size_t i = 0; i < old->size; i++) {
        if (seed_of(old->entries[i]) != 0)
            put(grown, old->entries[i]);
    }
    table_free(hashes, old);
}

/* ---- All the tables ---- */

static size_t window_of(const struct hashes *hashes, struct entry entry)
{
    return index_of(entry) >> hashes->memory->layout.window_bits;
}

/* False if memory ran out. One entry always stays empty, to end each search. */
static bool insert(struct hashes *hashes, struct entry entry)
{
    struct hash_table **const table = &hashes->tables[window_of(hashes, entry)];
    if (*table == NULL || (*table)->count >= (*table)->size / 5 * 4)
        grow(hashes, table);
    if (*table == NULL || (*table)->count + 1 >= (*table)->size)
        return false;
    put(*table, entry);
    return true;
}

uint64_t hashes_find(const struct hashes *hashes, const elder_value *object)
{
    CHECK(mutex_is_held(&hashes->lock));
    const size_t index = word_index(&hashes->memory->layout, object);
    struct hash_table *const table = hashes->tables[index >> hashes->memory->layout.window_bits];
    const uint64_t seed = table != NULL ? seed_of(*probe(table, index)) : 0;
    for (const struct hash_table *orphans = hashes->orphans; seed == 0 && orphans != NULL;
         orphans = orphans->next) {
        for (size_t i = 0; i < orphans->count; i++) {
            if (index_of(orphans->entries[i]) == index)
                return hash_of(seed_of(orphans->entries[i]));
        }
    }
    return hash_of(seed);
}

uint64_t hashes_add(struct hashes *hashes, const elder_value *object)
{
    CHECK(mutex_is_held(&hashes->lock));
    const uint64_t seed = hashes->seeds++ % low_bits(SEED_BITS) + 1;
    return insert(hashes, entry_of(word_index(&hashes->memory->layout, object), seed))
               ? hash_of(seed)
               : 0;
}

/* False if its object is dead. */
static bool forward_entry(const struct hashes *hashes, struct entry *entry, hash_forwarder *forward)
{
    const struct layout *const layout = &hashes->memory->layout;
    const elder_value *const object =
        forward != NULL ? forward(hashes->heap, layout->base + index_of(*entry)) : NULL;
    if (object != NULL)
        *entry = entry_of(word_index(layout, object), seed_of(*entry));
    return object != NULL;
}

/* Rekeys the window's entries among the table's first `count`. The table is left as an orphans',
   with the others and with those for which there was no memory. */
static void rekey_table(struct hashes *hashes, struct hash_table *table, size_t count,
                        size_t window, hash_forwarder *forward)
{
    table->count = 0;
    for (size_t i = 0; i < count; i++) {
        struct entry entry = table->entries[i];
        if (seed_of(entry) == 0)
            continue;
        if (window_of(hashes, entry) != window ||
            (forward_entry(hashes, &entry, forward) && !insert(hashes, entry)))
            table->entries[table->count++] = entry;
    }
}

void hashes_rekey(struct hashes *hashes, const struct window *window, hash_forwarder *forward)
{
    const size_t index = space_index(&hashes->memory->space, window);
    struct hash_table *const table = hashes->tables[index];
    if (table != NULL)
        hashes->tables[index] = NULL;
    for (struct hash_table **link = &hashes->orphans, *orphans; (orphans = *link) != NULL;) {
        rekey_table(hashes, orphans, orphans->count, index, forward);
        if (orphans->count != 0) {
            link = &orphans->next;
            continue;
        }
        *link = orphans->next;
        table_free(hashes, orphans);
    }
    if (table == NULL)
        return;
    rekey_table(hashes, table, table->size, index, forward);
    if (table->count == 0) {
        table_free(hashes, table);
        return;
    }
    table->next = hashes->orphans;
    hashes->orphans = table;
}

static bool has_dead(const struct hashes *hashes, const struct hash_table *table,
                     hash_forwarder *if_alive)
{
    for (size_t i = 0; table != NULL && i < table->size; i++) {
        struct entry entry = table->entries[i];
        if (seed_of(entry) != 0 && !forward_entry(hashes, &entry, if_alive))
            return true;
    }
    return false;
}

void hashes_prune(struct hashes *hashes, const struct window *window, hash_forwarder *if_alive)
{
    /* Whatever has died was hashed before the last pause. */
    if (RELAXED_LOAD(&hashes->bytes) == 0)
        return;
    mutex_lock(&hashes->lock);
    if (hashes->orphans != NULL ||
        has_dead(hashes, hashes->tables[space_index(&hashes->memory->space, window)], if_alive))
        hashes_rekey(hashes, window, if_alive);
    mutex_unlock(&hashes->lock);
}

size_t hashes_charge(struct hashes *hashes, struct space *space)
{
    const size_t bytes = RELAXED_LOAD(&hashes->bytes);
    if (bytes == hashes->charged)
        return 0;
    space_refund(space, hashes->charged);
    const size_t paid = min_size(bytes, space_room(space));
    (void)space_charge(space, paid);
    RELAXED_STORE(&hashes->charged, paid);
    return bytes - paid;
}

bool hashes_init(struct hashes *hashes, const elder_heap *heap, struct memory *memory)
{
    mutex_init(&hashes->lock, RANK_TABLES);
    hashes->heap = heap;
    hashes->memory = memory;
    hashes->tables = space_table(&memory->space, sizeof(struct hash_table *), TABLE_KEPT);
    return hashes->tables != NULL;
}

void hashes_destroy(struct hashes *hashes)
{
    if (hashes->bytes == 0)
        return;
    const struct space *const space = &hashes->memory->space;
    const size_t end = space->window_count;
    for (size_t i = 0; (i = bitmap_find(space->taken, i, end, true)) < end; i++)
        free(hashes->tables[i]);
    for (struct hash_table *next; hashes->orphans != NULL; hashes->orphans = next) {
        next = hashes->orphans->next;
        free(hashes->orphans);
    }
}
