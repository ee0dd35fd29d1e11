/* Identity hashes: bits, tables with linear probing, and orphans. See hashes.h. */
#include "framework/runtime/identity/hashes.h"

#include "framework/base/os.h"

#include <stdlib.h>
#include <string.h>

enum {
    LEAST_SIZE = 8, /* entries */
    CREDIT = 256,   /* hashes */
    LEAST_ORPHAN_CAPACITY = 4096,
    BYTES_PER_HASH = 14, /* in a table that is between 53% and 80% full */
};

/* A hash's seed, above the place of its object in the window. A seed is never 0. */
typedef uint64_t entry;

enum {
    EMPTY,
    STRUCK_OUT
};

struct hash_table {
    uint32_t size;
    uint32_t occupied, live; /* with and without those that are struck out */
    entry entries[];
};

struct orphan {
    size_t index; /* of the object's header */
    uint64_t seed;
};

static unsigned place_bits(const struct hashes *hashes)
{
    return hashes->memory->layout.window_bits;
}

static size_t place_of(const struct hashes *hashes, uint64_t index_or_entry)
{
    return index_or_entry & low_bits(place_bits(hashes));
}

static uint64_t seed_of(const struct hashes *hashes, entry filed)
{
    return filed >> place_bits(hashes);
}

static struct window_hashes *window_of(const struct hashes *hashes, size_t index)
{
    return &hashes->windows[index >> place_bits(hashes)];
}

/* Of an object whose bit is set. Those of one word of the bitmap are consecutive. */
static uint64_t seed_at(const struct hashes *hashes, size_t index)
{
    const uint64_t first_seed = RELAXED_LOAD(&window_of(hashes, index)->first_seed);
    return ((first_seed + place_of(hashes, index)) & UINT64_MAX >> place_bits(hashes) >> 1) + 1;
}

/* ---- One table ---- */

static size_t table_bytes(size_t size)
{
    return sizeof(struct hash_table) + size * sizeof(entry);
}

static void table_free(struct hashes *hashes, struct hash_table *table)
{
    RELAXED_STORE(&hashes->table_bytes, hashes->table_bytes - table_bytes(table->size));
    RELAXED_STORE(&hashes->filed, hashes->filed - table->live);
    free(table);
}

/* The size is mixed in so that entries taken in one table's order do not cluster in another. */
static size_t home_of(const struct hash_table *table, size_t place)
{
    return (mix_bits(place << 32 | table->size) >> 32) * table->size >> 32;
}

static size_t after(const struct hash_table *table, size_t at)
{
    return at + 1 < table->size ? at + 1 : 0;
}

/* 0 if it is not there. */
static uint64_t table_find(const struct hashes *hashes, const struct hash_table *table,
                           size_t place)
{
    for (size_t at = home_of(table, place);; at = after(table, at)) {
        const entry filed = RELAXED_LOAD(&table->entries[at]);
        if (filed == EMPTY || (filed != STRUCK_OUT && place_of(hashes, filed) == place))
            return seed_of(hashes, filed);
    }
}

static void put(struct hashes *hashes, struct hash_table *table, entry filed)
{
    size_t at = home_of(table, place_of(hashes, filed));
    while (table->entries[at] != EMPTY)
        at = after(table, at);
    table->entries[at] = filed;
    table->occupied++;
    table->live++;
    RELAXED_STORE(&hashes->filed, hashes->filed + 1);
}

/* Does nothing if memory ran out. */
static void grow(struct hashes *hashes, struct hash_table **table)
{
    struct hash_table *const old = *table;
    const uint32_t size = LEAST_SIZE + (old != nullptr ? 2 * old->live - old->live / 8 : 0);
    struct hash_table *const grown = os_allocate(1, table_bytes(size));
    if (grown == nullptr)
        return;
    grown->size = size;
    RELAXED_STORE(&hashes->table_bytes, hashes->table_bytes + table_bytes(size));
    *table = grown;
    if (old == nullptr)
        return;
    for (size_t i = 0; i < old->size; i++) {
        if (old->entries[i] > STRUCK_OUT)
            put(hashes, grown, old->entries[i]);
    }
    table_free(hashes, old);
}

/* ---- For mutators ---- */

/* With the lock. Null if it is not one. */
static struct orphan *orphan_at(const struct hashes *hashes, size_t index)
{
    for (size_t i = 0; i < hashes->orphan_count; i++) {
        if (hashes->orphans[i].index == index)
            return &hashes->orphans[i];
    }
    return nullptr;
}

static uint64_t find_orphan(struct hashes *hashes, size_t index)
{
    if (RELAXED_LOAD(&hashes->orphan_count) == 0)
        return 0;
    mutex_lock(&hashes->lock);
    const struct orphan *const orphan = orphan_at(hashes, index);
    const uint64_t seed = orphan != nullptr ? orphan->seed : 0;
    mutex_unlock(&hashes->lock);
    return seed;
}

static uint64_t find_in_table(const struct hashes *hashes, size_t index)
{
    const struct hash_table *const table = window_of(hashes, index)->table;
    return table != nullptr ? table_find(hashes, table, place_of(hashes, index)) : 0;
}

/* 0 if it has none. */
static uint64_t find_filed(struct hashes *hashes, size_t index)
{
    const bool grows = hashes_are_awaited(hashes, index >> place_bits(hashes));
    if (grows)
        mutex_lock(&hashes->lock);
    const uint64_t seed = find_in_table(hashes, index);
    if (grows)
        mutex_unlock(&hashes->lock);
    return seed != 0 ? seed : find_orphan(hashes, index);
}

/* A bit that is set already takes none of the credit. */
static void publish(const struct hashes *hashes, struct hash_account *account)
{
    if (account->added != 0) {
        uint64_t *const word = &hashes->bits[account->word];
        uint64_t found = RELAXED_LOAD(word);
        if (account->added & ~found)
            found = __atomic_fetch_or(word, account->added, __ATOMIC_RELAXED);
        account->credit += count_bits(account->added & found);
    }
    account->added = 0;
    account->is_direct = false;
}

/* Threads that race here agree, since a hash follows from its window's one first seed. */
uint64_t hashes_get(struct hashes *hashes, const elder_value *object, struct hash_account *account)
{
    const size_t index = word_index(&hashes->memory->layout, object);
    const uint64_t seed = find_filed(hashes, index);
    if (seed != 0)
        return mix_bits(seed);
    struct window_hashes *const window = window_of(hashes, index);
    if (RELAXED_LOAD(&window->first_seed) == 0) {
        const uint64_t fresh =
            __atomic_add_fetch(&hashes->seeds, (uint64_t)1 << place_bits(hashes), __ATOMIC_RELAXED);
        (void)__atomic_compare_exchange_n(&window->first_seed, &(uint64_t){}, fresh, false,
                                          __ATOMIC_RELAXED, __ATOMIC_RELAXED);
    }
    publish(hashes, account);
    account->word = index / 64;
    account->first_seed = seed_at(hashes, account->word * 64);
    account->is_direct = !hashes_are_awaited(hashes, index >> place_bits(hashes)) &&
                         window->table == nullptr && RELAXED_LOAD(&hashes->orphan_count) == 0;
    if (bitmap_test(hashes->bits, index))
        return mix_bits(account->first_seed + index % 64);
    return account->credit != 0 ? hash_by_address(account, index) : 0;
}

/* The orphans' pages are not touched until there are any. */
static bool make_room_for_orphans(struct hashes *hashes, size_t count)
{
    if (count <= hashes->orphan_capacity)
        return true;
    const size_t capacity = max_size(2 * count, LEAST_ORPHAN_CAPACITY);
    struct orphan *const orphans = os_map(capacity * sizeof *orphans, 0);
    if (orphans == nullptr)
        return false;
    if (hashes->orphan_count != 0)
        memcpy(orphans, hashes->orphans, hashes->orphan_count * sizeof *orphans);
    os_unmap(hashes->orphans, hashes->orphan_capacity * sizeof *orphans);
    hashes->orphans = orphans;
    RELAXED_STORE(&hashes->orphan_capacity, capacity);
    return true;
}

static void forget(struct hashes *hashes, size_t count)
{
    if (count != 0)
        (void)__atomic_fetch_sub(&hashes->promised, count, __ATOMIC_RELAXED);
}

bool hashes_lend(struct hashes *hashes, struct hash_account *account)
{
    const size_t promised = __atomic_add_fetch(&hashes->promised, CREDIT, __ATOMIC_RELAXED);
    bool has_room = promised <= RELAXED_LOAD(&hashes->orphan_capacity);
    if (!has_room) {
        mutex_lock(&hashes->lock);
        has_room = make_room_for_orphans(hashes, promised);
        mutex_unlock(&hashes->lock);
    }
    if (has_room)
        account->credit += CREDIT;
    else
        forget(hashes, CREDIT);
    return has_room;
}

void hashes_settle(struct hashes *hashes, struct hash_account *account)
{
    publish(hashes, account);
    forget(hashes, account->credit);
    account->credit = 0;
}

/* ---- For collectors ---- */

/* One entry always stays empty, to end each search. */
static void file(struct hashes *hashes, size_t index, uint64_t seed)
{
    struct hash_table **const table = &window_of(hashes, index)->table;
    if (*table == nullptr || (*table)->occupied >= (*table)->size / 5 * 4)
        grow(hashes, table);
    if (*table != nullptr && (*table)->occupied + 1 < (*table)->size) {
        put(hashes, *table, seed << place_bits(hashes) | place_of(hashes, index));
        return;
    }
    assert(hashes->orphan_count < hashes->orphan_capacity);
    hashes->orphans[hashes->orphan_count] = (struct orphan){index, seed};
    RELAXED_STORE(&hashes->orphan_count, hashes->orphan_count + 1);
}

static bool is_by_address(const struct hashes *hashes, size_t index)
{
    return RELAXED_LOAD(&window_of(hashes, index)->first_seed) != 0 &&
           RELAXED_LOAD(&hashes->bits[index / 64]) >> index % 64 & 1;
}

bool hashes_have(struct hashes *hashes, const elder_value *object)
{
    const size_t index = word_index(&hashes->memory->layout, object);
    return is_by_address(hashes, index) || find_filed(hashes, index) != 0;
}

/* The old entry is forgotten with its window, so the new one is promised too. */
void hashes_copy(struct hashes *hashes, const elder_value *object, const elder_value *copy)
{
    CHECK(mutex_is_held(&hashes->lock));
    const size_t from = word_index(&hashes->memory->layout, object);
    const size_t to = word_index(&hashes->memory->layout, copy);
    const uint64_t seed =
        is_by_address(hashes, from) ? seed_at(hashes, from) : find_in_table(hashes, from);
    if (seed == 0) {
        orphan_at(hashes, from)->index = to;
        return;
    }
    (void)__atomic_fetch_add(&hashes->promised, 1, __ATOMIC_RELAXED);
    file(hashes, to, seed);
}

static const elder_value *survivor_at(const struct hashes *hashes, size_t index,
                                      hash_forwarder *forward)
{
    return forward != nullptr ? forward(hashes->heap, hashes->memory->layout.base + index)
                              : nullptr;
}

/* Returns 1 if its object is dead, and otherwise 0. */
static size_t refile(struct hashes *hashes, size_t index, uint64_t seed, hash_forwarder *forward)
{
    const elder_value *const object = survivor_at(hashes, index, forward);
    if (object != nullptr)
        file(hashes, word_index(&hashes->memory->layout, object), seed);
    return object == nullptr;
}

/* They stay orphans. This and the next two return how many were dead. */
static size_t forward_orphans(struct hashes *hashes, const struct window_hashes *window,
                              hash_forwarder *forward)
{
    const size_t count = hashes->orphan_count;
    size_t kept = 0;
    for (size_t i = 0; i < count; i++) {
        struct orphan orphan = hashes->orphans[i];
        if (window_of(hashes, orphan.index) == window) {
            const elder_value *const object = survivor_at(hashes, orphan.index, forward);
            if (object == nullptr)
                continue;
            orphan.index = word_index(&hashes->memory->layout, object);
        }
        hashes->orphans[kept++] = orphan;
    }
    if (kept != count)
        RELAXED_STORE(&hashes->orphan_count, kept);
    return count - kept;
}

/* Clears the bits of the dead; and if the rest have `moved`, files their hashes and clears all. */
static size_t sift_bits(struct hashes *hashes, size_t first, hash_forwarder *forward, bool moved)
{
    size_t dead = 0;
    for (size_t at = first; at < first + ((size_t)1 << place_bits(hashes)); at += 64) {
        uint64_t *const word = &hashes->bits[at / 64];
        const uint64_t found = RELAXED_LOAD(word);
        uint64_t survivors = 0;
        for (uint64_t rest = found; rest != 0; rest &= rest - 1) {
            const size_t index = at + lowest_bit(rest);
            const elder_value *const object = survivor_at(hashes, index, forward);
            if (object == nullptr)
                continue;
            survivors |= rest & -rest;
            if (moved)
                file(hashes, word_index(&hashes->memory->layout, object), seed_at(hashes, index));
        }
        dead += count_bits(found ^ survivors);
        if (moved && found != 0)
            RELAXED_STORE(word, 0);
        else if (found != survivors)
            (void)__atomic_fetch_and(word, ~(found ^ survivors), __ATOMIC_RELAXED);
    }
    return dead;
}

static size_t strike_out_dead(struct hashes *hashes, struct hash_table *table, size_t first,
                              hash_forwarder *if_alive)
{
    uint32_t dead = 0;
    for (entry *filed = table->entries; filed < table->entries + table->size; filed++) {
        if (*filed > STRUCK_OUT &&
            survivor_at(hashes, first + place_of(hashes, *filed), if_alive) == nullptr) {
            RELAXED_STORE(filed, STRUCK_OUT);
            dead++;
        }
    }
    table->live -= dead;
    RELAXED_STORE(&hashes->filed, hashes->filed - dead);
    return dead;
}

void hashes_drop_uncopied(struct hashes *hashes, const struct window *window)
{
    const struct layout layout = hashes->memory->layout;
    const size_t first = word_index(&layout, window->start), end = word_index(&layout, window->top);
    if (RELAXED_LOAD(&window_of(hashes, first)->first_seed) == 0)
        return;
    size_t dead = 0;
    for (size_t word = first / 64; word * 64 < end; word++) {
        const uint64_t found = RELAXED_LOAD(&hashes->bits[word]);
        uint64_t uncopied = 0;
        for (uint64_t rest = found; rest != 0; rest &= rest - 1) {
            if (is_header(&layout, layout.base[word * 64 + lowest_bit(rest)]))
                uncopied |= rest & -rest;
        }
        dead += count_bits(uncopied);
        if (uncopied != 0)
            RELAXED_STORE(&hashes->bits[word], found ^ uncopied);
    }
    forget(hashes, dead);
}

/* Objects that stay are filed too, so that the window's addresses can have new seeds. */
void hashes_rekey(struct hashes *hashes, const struct window *window, hash_forwarder *forward)
{
    const size_t first = space_index(&hashes->memory->space, window) << place_bits(hashes);
    struct window_hashes *const own = window_of(hashes, first);
    struct hash_table *const table = own->table;
    size_t dead = forward_orphans(hashes, own, forward);
    if (table != nullptr) {
        own->table = nullptr;
        for (const entry *filed = table->entries; filed < table->entries + table->size; filed++) {
            if (*filed > STRUCK_OUT)
                dead += refile(hashes, first + place_of(hashes, *filed), seed_of(hashes, *filed),
                               forward);
        }
        table_free(hashes, table);
    }
    if (RELAXED_LOAD(&own->first_seed) != 0) {
        dead += sift_bits(hashes, first, forward, true);
        RELAXED_STORE(&own->first_seed, 0);
    }
    forget(hashes, dead);
}

void hashes_prune(struct hashes *hashes, const struct window *window, hash_forwarder *if_alive)
{
    /* Whatever has died was hashed before the last pause. */
    if (RELAXED_LOAD(&hashes->promised) == 0 && RELAXED_LOAD(&hashes->table_bytes) == 0)
        return;
    const size_t first = space_index(&hashes->memory->space, window) << place_bits(hashes);
    const struct window_hashes *const own = window_of(hashes, first);
    mutex_lock(&hashes->lock);
    if (if_alive == nullptr) {
        hashes_rekey(hashes, window, nullptr);
    } else {
        forget(hashes, forward_orphans(hashes, own, if_alive));
        if (own->table != nullptr)
            forget(hashes, strike_out_dead(hashes, own->table, first, if_alive));
        if (RELAXED_LOAD(&own->first_seed) != 0)
            forget(hashes, sift_bits(hashes, first, if_alive, false));
    }
    mutex_unlock(&hashes->lock);
}

size_t hashes_bytes(const struct hashes *hashes)
{
    return RELAXED_LOAD(&hashes->table_bytes) +
           excess(RELAXED_LOAD(&hashes->promised), RELAXED_LOAD(&hashes->filed)) * BYTES_PER_HASH;
}

size_t hashes_charge(struct hashes *hashes, struct space *space)
{
    const size_t bytes = hashes_bytes(hashes);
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
    hashes->windows = space_table(&memory->space, sizeof *hashes->windows, TABLE_KEPT);
    hashes->bits = space_table(&memory->space, memory->space.window_bytes / WORD / 8, TABLE_SPARSE);
    return hashes->windows != nullptr && hashes->bits != nullptr;
}

void hashes_destroy(struct hashes *hashes)
{
    os_unmap(hashes->orphans, hashes->orphan_capacity * sizeof *hashes->orphans);
    if (hashes->table_bytes == 0)
        return;
    const struct space *const space = &hashes->memory->space;
    const size_t end = space->window_count;
    for (size_t i = 0; (i = bitmap_find(space->taken, i, end, true)) < end; i++)
        free(hashes->windows[i].table);
}
