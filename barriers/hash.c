/* An exact hash set of slots (Adam, chapter 2.7.1.1), on uthash, behind each mutator's log.
 *
 * Entries come from a bounded pool. When that is empty, or uthash cannot have its buckets, the
 * slot's window is noted, and scanned whole. */
#include "barriers/schemes.h"
#include "framework/base/os.h"
#include "framework/runtime/scan.h"

#include <stdlib.h>

/* By default uthash exits when memory runs out, and hashes its keys byte by byte. */
#define HASH_NONFATAL_OOM 1
#define uthash_malloc(bytes) os_allocate(1, bytes)
#define HASH_FUNCTION(key, length, hash)                                                           \
    ((hash) = (unsigned)((uintptr_t)*(const elder_value *const *)(key) * 0x9E3779B97F4A7C15U >> 32))
#include <uthash.h>

enum {
    BYTES_PER_ENTRY = 2048
}; /* of the heap */

struct entry {
    union {
        elder_value *slot;
        struct entry *next_free;
    };
    UT_hash_handle hh;
};

struct hash {
    struct barrier barrier;
    struct entry *set;
    struct entry *pool, *free;
    size_t used, capacity;
    struct entry *unpruned;
    /* Always in the set: uthash frees its buckets with the last entry, only to grow them again. */
    struct entry keeper;
};

static struct hash *hash_of(const elder_heap *heap)
{
    return CONTAINER_OF(heap->barrier, struct hash, barrier);
}

/* NOLINTBEGIN(readability-function-cognitive-complexity): it counts uthash's macros. */
static bool add(struct hash *hash, struct entry *entry)
{
    HASH_ADD_PTR(hash->set, slot, entry);
    return entry->hh.tbl != nullptr;
}

static bool contains(const struct hash *hash, const elder_value *slot)
{
    const struct entry *found;
    HASH_FIND_PTR(hash->set, &slot, found);
    return found != nullptr;
}

static void delete_entry(struct hash *hash, struct entry *entry)
{
    HASH_DEL(hash->set, entry);
}
/* NOLINTEND(readability-function-cognitive-complexity) */

static bool init(elder_heap *heap)
{
    struct hash *const hash = hash_of(heap);
    const size_t per_window = heap->memory.space.window_bytes / BYTES_PER_ENTRY;
    hash->capacity =
        min_size(heap->settings.heap.max / heap->memory.space.window_bytes * per_window, INT32_MAX);
    /* The table's unused part stands for the buckets, so that heap.max covers them. */
    hash->pool =
        space_table(&heap->memory.space,
                    per_window * (sizeof(struct entry) + sizeof(UT_hash_bucket)), TABLE_KEPT);
    return hash->pool != nullptr && add(hash, &hash->keeper);
}

static void destroy(elder_heap *heap)
{
    HASH_CLEAR(hh, hash_of(heap)->set);
}

static void give_back(struct hash *hash, struct entry *entry)
{
    entry->next_free = hash->free;
    hash->free = entry;
}

static bool insert(struct hash *hash, elder_value *slot)
{
    struct entry *entry = hash->free;
    if (entry != nullptr)
        hash->free = entry->next_free;
    else if (hash->used < hash->capacity)
        entry = &hash->pool[hash->used++];
    else
        return false;
    entry->slot = slot;
    if (add(hash, entry))
        return true;
    give_back(hash, entry);
    return false;
}

static void record(elder_heap *heap, elder_value *slot, elder_stamp)
{
    struct hash *const hash = hash_of(heap);
    if (!contains(hash, slot) && !insert(hash, slot))
        dirty_add(&heap->dirty, window_index(&heap->memory.layout, slot));
}

static void scan_set(elder_heap *heap, struct scan *scan)
{
    struct hash *const hash = hash_of(heap);
    hash->barrier.other_bytes =
        hash->used * sizeof(struct entry) + hash->set->hh.tbl->num_buckets * sizeof(UT_hash_bucket);
    /* The set is in the order of insertion, so what copying adds comes after these. */
    struct entry *entry = hash->keeper.hh.next;
    for (size_t count = HASH_COUNT(hash->set) - 1; count > 0; count--) {
        struct entry *const next = entry->hh.next;
        if (!scan_slot(scan, entry->slot)) {
            delete_entry(hash, entry);
            give_back(hash, entry);
        }
        entry = next;
    }
    hash->barrier.pruned = SIZE_MAX; /* it has dropped the dead too */
    dirty_rescan(scan);
}

static bool prune(elder_heap *heap)
{
    struct hash *const hash = hash_of(heap);
    if (hash->barrier.pruned++ == 0)
        hash->unpruned = hash->keeper.hh.next;
    for (size_t done = 0; done < PRUNED_AT_ONCE && hash->unpruned != nullptr; done++) {
        struct entry *const entry = hash->unpruned;
        hash->unpruned = entry->hh.next;
        if (!marks_spared(&heap->memory.marks, entry->slot)) {
            delete_entry(hash, entry);
            give_back(hash, entry);
        }
    }
    return hash->unpruned != nullptr;
}

static struct backlog backlog(const elder_heap *heap)
{
    return dirty_backlog(heap, HASH_COUNT(hash_of(heap)->set) - 1);
}

static bool knows(const elder_heap *heap, const elder_value *slot, elder_stamp)
{
    return contains(hash_of(heap), slot) ||
           heap->dirty.flags[window_index(&heap->memory.layout, slot)];
}

const struct barrier_scheme hash_scheme = {.recording = ELDER_RECORD_LOG,
                                           .state_size = sizeof(struct hash),
                                           .init = init,
                                           .destroy = destroy,
                                           .record = record,
                                           .scan = scan_set,
                                           .prune = prune,
                                           .backlog = backlog,
                                           .knows = knows};
