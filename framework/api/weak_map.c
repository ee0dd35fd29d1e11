/* A weak map: an open-addressed table of ephemerons, with linear probing, all in the heap.
 *
 * The table's raw bytes hold each entry's hash, or 0 where there has never been one. So a search
 * reads only keys that are likely to match; reading a key keeps it alive through a marking. An
 * entry that is removed or cleared keeps its place until the table is rebuilt. */
#define ELDER_ACCESS_BARRIERS /* it uses objects as a program does */
#include "framework/api/weak.h"
#include "framework/base/error.h"
#include "framework/runtime/mutator.h"

#include <elder/weak_map.h>

typedef uint32_t short_hash;

/* A map's raw bytes. Its one slot is the table, or 0. */
struct map {
    uint64_t signature;
    size_t used; /* places with a hash */
};
static constexpr uint64_t SIGNATURE = 0x70614D6B61655745;
static constexpr size_t NOWHERE = SIZE_MAX;

enum {
    LEAST_PLACES = 8,
    PLACES_BETWEEN_POLLS = 4096,
};

/* What an insertion keeps across its safepoints. */
enum root {
    ROOT_MAP,
    ROOT_KEY,
    ROOT_ENTRY,
    ROOT_TABLE, /* the one being built */
    ROOT_COUNT,
};

struct table {
    elder_object *object; /* Null if there are no places */
    size_t places;
    short_hash *hashes;
};

static elder_object *object_in(elder_value reference)
{
    return (elder_object *)address_in(reference);
}

static elder_value reference_of(const elder_mutator *mutator, const elder_object *object)
{
    return object != nullptr
               ? reference_to(&mutator->heap->memory.layout, (const elder_value *)object)
               : 0;
}

static struct map *state_of(elder_object *map)
{
    return elder_data(map);
}

static bool is_map(const elder_mutator *mutator, elder_object *map, const char *action)
{
    return mutator_may(mutator, action) &&
           ((elder_contains(mutator->heap, map) && elder_slot_count(map) == 1 &&
             elder_byte_count(map) == sizeof(struct map) &&
             state_of(map)->signature == SIGNATURE) ||
            fail(thread_error(), ELDER_ERROR_MISUSE, "cannot %s: this heap has none at %p", action,
                 (void *)map));
}

static struct table table_in(elder_value reference)
{
    elder_object *const object = object_in(reference);
    return object != nullptr ? (struct table){object, elder_slot_count(object), elder_data(object)}
                             : (struct table){};
}

static struct table table_of(elder_mutator *mutator, const elder_object *map)
{
    return table_in(elder_load(mutator, map, 0));
}

/* Null unless the place has an entry whose key is alive. */
static elder_object *entry_at(elder_mutator *mutator, struct table table, size_t place)
{
    assert(table.object != nullptr);
    elder_object *const entry = object_in(elder_load(mutator, table.object, place));
    return entry != nullptr && !ephemeron_is_cleared(mutator, entry) ? entry : nullptr;
}

/* ---- Searching ---- */

/* The references to one object may differ in their tags. */
static elder_value identity_of(const elder_mutator *mutator, elder_value key)
{
    const elder_value *const object = target_of(&mutator->heap->memory.layout, key);
    return object != nullptr ? reference_of(mutator, (const elder_object *)object) : key;
}

/* 0 only if memory ran out. */
static short_hash hash_of(elder_mutator *mutator, elder_value key)
{
    elder_value *const object = target_of(&mutator->heap->memory.layout, key);
    const uint64_t hash =
        object != nullptr ? elder_hash(mutator, (elder_object *)object) : mix_bits(key);
    return hash == 0 && object != nullptr ? 0 : (short_hash)max_size((short_hash)hash, 1);
}

static size_t find(elder_mutator *mutator, struct table table, elder_value key, short_hash hash)
{
    if (table.places == 0)
        return NOWHERE;
    const size_t mask = table.places - 1;
    for (size_t place = hash & mask; table.hashes[place] != 0; place = (place + 1) & mask) {
        const elder_object *const entry =
            table.hashes[place] == hash ? entry_at(mutator, table, place) : nullptr;
        if (entry != nullptr &&
            elder_same(mutator, identity_of(mutator, elder_ephemeron_key(mutator, entry)),
                       identity_of(mutator, key)))
            return place;
    }
    return NOWHERE;
}

/* Null if there is none. */
static elder_object *entry_for(elder_mutator *mutator, const elder_object *map, elder_value key)
{
    const struct table table = table_of(mutator, map);
    const size_t place = find(mutator, table, key, hash_of(mutator, key));
    return place != NOWHERE ? entry_at(mutator, table, place) : nullptr;
}

/* ---- Inserting ---- */

static void add(elder_mutator *mutator, struct table table, elder_value entry, short_hash hash)
{
    size_t place = hash & (table.places - 1);
    while (table.hashes[place] != 0)
        place = (place + 1) & (table.places - 1);
    table.hashes[place] = hash;
    elder_store(mutator, table.object, place, entry);
}

static size_t count_entries(elder_mutator *mutator, const elder_value *map, bool polls)
{
    size_t count = 0;
    for (size_t place = 0; place < table_of(mutator, object_in(*map)).places; place++) {
        count += entry_at(mutator, table_of(mutator, object_in(*map)), place) != nullptr;
        if (polls && (place + 1) % PLACES_BETWEEN_POLLS == 0)
            elder_poll(mutator);
    }
    return count;
}

/* Gives the map a table that is at most half full. False if memory ran out. */
static bool rebuild(elder_mutator *mutator, elder_value *roots)
{
    const size_t count = count_entries(mutator, &roots[ROOT_MAP], true);
    const size_t used = state_of(object_in(roots[ROOT_MAP]))->used;
    const size_t places = max_size(LEAST_PLACES, (size_t)2 << highest_bit(2 * count + 1));
    roots[ROOT_TABLE] =
        reference_of(mutator, elder_alloc(mutator, elder_kind(object_in(roots[ROOT_MAP])), places,
                                          places * sizeof(short_hash)));
    /* The out-of-memory callback may have added to the map. The caller then looks again. */
    if (roots[ROOT_TABLE] == 0 || state_of(object_in(roots[ROOT_MAP]))->used != used)
        return roots[ROOT_TABLE] != 0;
    size_t kept = 0;
    for (size_t place = 0; place < table_of(mutator, object_in(roots[ROOT_MAP])).places; place++) {
        const struct table old = table_of(mutator, object_in(roots[ROOT_MAP]));
        const elder_object *const entry = entry_at(mutator, old, place);
        if (entry != nullptr)
            add(mutator, table_in(roots[ROOT_TABLE]), reference_of(mutator, entry),
                old.hashes[place]);
        kept += entry != nullptr;
        if ((place + 1) % PLACES_BETWEEN_POLLS == 0)
            elder_poll(mutator);
    }
    elder_store(mutator, object_in(roots[ROOT_MAP]), 0, roots[ROOT_TABLE]);
    state_of(object_in(roots[ROOT_MAP]))->used = kept;
    return true;
}

/* Three quarters of its places may be used. */
static bool has_room(elder_mutator *mutator, elder_object *map)
{
    return state_of(map)->used < table_of(mutator, map).places / 4 * 3;
}

static bool insert(elder_mutator *mutator, elder_value *roots, short_hash hash)
{
    while (!has_room(mutator, object_in(roots[ROOT_MAP]))) {
        if (!rebuild(mutator, roots))
            return false;
    }
    elder_object *const map = object_in(roots[ROOT_MAP]);
    const struct table table = table_of(mutator, map);
    assert(table.object != nullptr);
    const size_t place = find(mutator, table, roots[ROOT_KEY], hash);
    if (place != NOWHERE) {
        elder_store(mutator, table.object, place, roots[ROOT_ENTRY]);
    } else {
        add(mutator, table, roots[ROOT_ENTRY], hash);
        state_of(map)->used++;
    }
    return true;
}

/* ---- The interface ---- */

elder_object *elder_weak_map_new(elder_mutator *mutator, unsigned kind)
{
    elder_object *const map = elder_alloc(mutator, kind, 1, sizeof(struct map));
    if (map != nullptr)
        state_of(map)->signature = SIGNATURE;
    return map;
}

bool elder_weak_map_put(elder_mutator *mutator, elder_object *map, elder_value key,
                        elder_value value)
{
    if (!is_map(mutator, map, "put in a weak map"))
        return false;
    if (key == 0)
        return fail(thread_error(), ELDER_ERROR_MISUSE, "a weak map's key cannot be 0");
    elder_object *const entry = entry_for(mutator, map, key);
    if (entry != nullptr) {
        elder_ephemeron_set_value(mutator, entry, value);
        return true;
    }
    const short_hash hash = hash_of(mutator, key);
    elder_value *const roots = hash != 0 ? elder_push_roots(mutator, ROOT_COUNT) : nullptr;
    if (roots == nullptr)
        return false;
    roots[ROOT_MAP] = reference_of(mutator, map);
    roots[ROOT_KEY] = key;
    roots[ROOT_ENTRY] =
        reference_of(mutator, elder_ephemeron_new(mutator, elder_kind(map), key, value));
    const bool inserted = roots[ROOT_ENTRY] != 0 && insert(mutator, roots, hash);
    elder_pop_roots(mutator, ROOT_COUNT);
    return inserted;
}

bool elder_weak_map_get(elder_mutator *mutator, elder_object *map, elder_value key,
                        elder_value *value)
{
    const elder_object *const entry =
        is_map(mutator, map, "read a weak map") ? entry_for(mutator, map, key) : nullptr;
    if (value != nullptr)
        *value = entry != nullptr ? elder_ephemeron_value(mutator, entry) : 0;
    return entry != nullptr;
}

bool elder_weak_map_remove(elder_mutator *mutator, elder_object *map, elder_value key)
{
    if (!is_map(mutator, map, "remove from a weak map"))
        return false;
    const struct table table = table_of(mutator, map);
    const size_t place = find(mutator, table, key, hash_of(mutator, key));
    if (place != NOWHERE)
        elder_store(mutator, table.object, place, 0);
    return place != NOWHERE;
}

size_t elder_weak_map_count(elder_mutator *mutator, elder_object *map)
{
    if (!is_map(mutator, map, "count a weak map"))
        return 0;
    return count_entries(mutator, &(elder_value){reference_of(mutator, map)}, false);
}

bool elder_weak_map_next(elder_mutator *mutator, elder_object *map, elder_weak_entry *entry)
{
    if (!is_map(mutator, map, "walk a weak map"))
        return false;
    for (const struct table table = table_of(mutator, map); entry->place < table.places;) {
        const elder_object *const found = entry_at(mutator, table, entry->place++);
        if (found != nullptr) {
            entry->key = elder_ephemeron_key(mutator, found);
            entry->value = elder_ephemeron_value(mutator, found);
            return true;
        }
    }
    return false;
}
