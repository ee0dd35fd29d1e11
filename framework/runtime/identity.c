/* The tables of hashes and pins. See identity.h. */
#include "framework/runtime/identity.h"

#include "framework/base/os.h"

#include <stdlib.h>

/* Up to this many entries share one chain. */
enum {
    FEW = 4
};

struct identity_table {
    struct identity **buckets; /* NULL: one chain, `only` */
    struct identity *only;
    uint32_t size, count;
};

/* Steele, Lea and Flood's SplitMix64 finalizer: a bijection that maps only 0 to 0. */
static uint64_t mix(uint64_t word)
{
    word = (word ^ word >> 30) * 0xBF58476D1CE4E5B9U;
    word = (word ^ word >> 27) * 0x94D049BB133111EBU;
    return word ^ word >> 31;
}

static struct identity **chain_of(struct identity_table *table, const elder_value *object)
{
    if (table->buckets == NULL)
        return &table->only;
    return &table->buckets[((uintptr_t)object * 0x9E3779B97F4A7C15U >> 32) & (table->size - 1)];
}

/* Empties the table into one list. */
static struct identity *take_all(struct identity_table *table)
{
    struct identity *all = table->only;
    for (size_t i = 0; i < table->size; i++) {
        for (struct identity *entry = table->buckets[i], *next; entry != NULL; entry = next) {
            next = entry->next;
            entry->next = all;
            all = entry;
        }
    }
    free(table->buckets);
    *table = (struct identity_table){0};
    return all;
}

static void link_entry(struct identity_table *table, struct identity *entry)
{
    struct identity **const chain = chain_of(table, entry->object);
    entry->next = *chain;
    *chain = entry;
    table->count++;
}

static void insert(struct identity_table *table, struct identity *entry)
{
    if (table->count >= max_size(table->size, FEW)) {
        const uint32_t size = (uint32_t)4 << highest_bit(table->count);
        struct identity **const buckets = os_allocate(size, sizeof(struct identity *));
        if (buckets != NULL) {
            struct identity *all = take_all(table);
            *table = (struct identity_table){.buckets = buckets, .size = size};
            for (struct identity *next; all != NULL; all = next) {
                next = all->next;
                link_entry(table, all);
            }
        }
    }
    link_entry(table, entry);
}

static struct identity_table *table_of(const struct identities *identities,
                                       const struct window *window)
{
    return &identities->tables[space_index(&identities->memory->space, window)];
}

static struct identity_table *table_for(const struct identities *identities,
                                        const elder_value *object)
{
    return table_of(identities, memory_window_of(identities->memory, object));
}

void identity_rekey(struct identities *identities, const struct window *window,
                    identity_forwarder *forward)
{
    struct identity_table *const table = table_of(identities, window);
    if (table->count == 0 && table->buckets == NULL)
        return;
    for (struct identity *entry = take_all(table), *next; entry != NULL; entry = next) {
        next = entry->next;
        entry->object = forward != NULL ? forward(identities->heap, entry->object) : NULL;
        if (entry->object == NULL)
            free(entry);
        else
            insert(table_for(identities, entry->object), entry);
    }
}

void identity_drop(struct identities *identities, const struct window *window)
{
    identity_rekey(identities, window, NULL);
}

bool identity_init(struct identities *identities, const elder_heap *heap, struct memory *memory)
{
    mutex_init(&identities->lock, RANK_TABLES);
    identities->heap = heap;
    identities->memory = memory;
    identities->tables = space_table(&memory->space, sizeof *identities->tables, TABLE_KEPT);
    return identities->tables != NULL;
}

void identity_destroy(struct identities *identities)
{
    if (!identities->ever_used)
        return;
    const struct space *const space = &identities->memory->space;
    const size_t end = space->window_count;
    for (size_t i = 0; (i = bitmap_find(space->taken, i, end, true)) < end; i++)
        identity_drop(identities, &space->windows[i]);
}

/* The link that holds the object's entry, or ends its chain. */
static struct identity **find(const struct identities *identities, const elder_value *object)
{
    CHECK(mutex_is_held(&identities->lock));
    struct identity **link = chain_of(table_for(identities, object), object);
    while (*link != NULL && (*link)->object != object)
        link = &(*link)->next;
    return link;
}

static struct identity *find_or_add(struct identities *identities, elder_value *object)
{
    struct identity *entry = *find(identities, object);
    if (entry != NULL || (entry = os_allocate(1, sizeof *entry)) == NULL)
        return entry;
    entry->object = object;
    identities->ever_used = true;
    insert(table_for(identities, object), entry);
    return entry;
}

uint64_t identity_hash(struct identities *identities, elder_value *object)
{
    struct identity *const entry = find_or_add(identities, object);
    if (entry != NULL && entry->hash == 0)
        entry->hash = mix(++identities->hashes * 0x9E3779B97F4A7C15U);
    return entry != NULL ? entry->hash : 0;
}

bool identity_pin(struct identities *identities, elder_value *object)
{
    struct identity *const entry = find_or_add(identities, object);
    if (entry == NULL || entry->pins++ != 0)
        return entry != NULL;
    memory_window_of(identities->memory, object)->pins++;
    entry->next_pinned = identities->pinned;
    entry->pinned_link = &identities->pinned;
    if (identities->pinned != NULL)
        identities->pinned->pinned_link = &entry->next_pinned;
    identities->pinned = entry;
    return true;
}

bool identity_unpin(struct identities *identities, const elder_value *object)
{
    struct identity **const link = find(identities, object);
    struct identity *const entry = *link;
    if (entry == NULL || entry->pins == 0)
        return false;
    if (--entry->pins != 0)
        return true;
    memory_window_of(identities->memory, object)->pins--;
    *entry->pinned_link = entry->next_pinned;
    if (entry->next_pinned != NULL)
        entry->next_pinned->pinned_link = entry->pinned_link;
    if (entry->hash == 0) {
        *link = entry->next;
        table_for(identities, object)->count--;
        free(entry);
    }
    return true;
}
