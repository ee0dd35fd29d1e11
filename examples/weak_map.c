/* A map that keeps each value only as long as something else keeps its key. */
#include "must.h"

enum kind {
    KIND_PLAIN,
    KIND_MAP, /* a slot for each bucket */
    KIND_LINK,
    KIND_ENTRY,
};
enum link_slot {
    LINK_ENTRY,
    LINK_NEXT,
    LINK_SLOTS,
};

static size_t bucket_of(elder_mutator *self, const elder_object *map, elder_value key)
{
    const uint64_t hash = elder_hash(self, elder_deref(key));
    must(hash != 0);
    return hash % elder_slot_count(map);
}

/* `map` and `key` are roots, since they are needed after an allocation. */
static void put(elder_mutator *self, const elder_value *map, const elder_value *key,
                elder_value value)
{
    elder_value *const entry = must_push_roots(self, 1);
    *entry = elder_ref(elder_ephemeron_new(self, KIND_ENTRY, *key, value));
    must(*entry != 0);
    elder_object *const link = must_alloc(self, KIND_LINK, LINK_SLOTS, 0);
    const size_t bucket = bucket_of(self, elder_deref(*map), *key);
    elder_store(self, link, LINK_ENTRY, *entry);
    elder_store(self, link, LINK_NEXT, elder_load(self, elder_deref(*map), bucket));
    elder_store(self, elder_deref(*map), bucket, elder_ref(link));
    elder_pop_roots(self, 1);
}

/* 0 if there is none. Unlinks the dead entries that it passes, and counts them. */
static elder_value get(elder_mutator *self, elder_object *map, elder_value key, int *dropped)
{
    elder_value *place = elder_slot(map, bucket_of(self, map, key));
    for (elder_object *link; (link = elder_deref(elder_load_at(self, place))) != NULL;) {
        const elder_object *const entry = elder_deref(elder_load(self, link, LINK_ENTRY));
        const elder_value found = elder_ephemeron_key(self, entry);
        if (found == key)
            return elder_ephemeron_value(self, entry);
        if (found == 0) {
            elder_store_at(self, place, elder_load(self, link, LINK_NEXT));
            ++*dropped;
        } else {
            place = elder_slot(link, LINK_NEXT);
        }
    }
    return 0;
}

int main(void)
{
    elder_heap *const heap = must_make_heap(NULL, NULL);
    elder_mutator *const self = must_attach(heap);
    elder_value *const map = must_push_roots(self, 3), *const key = map + 1, *const kept = map + 2;
    *map = elder_ref(must_alloc(self, KIND_MAP, 1, 0));
    for (int i = 0; i < 10; i++) {
        *key = elder_ref(must_alloc(self, KIND_PLAIN, 0, 0));
        elder_object *const value = must_alloc(self, KIND_PLAIN, 1, sizeof i);
        elder_store(self, value, 0, *key); /* which does not keep the key alive */
        *(int *)elder_data(value) = i;
        put(self, map, key, elder_ref(value));
        if (i == 3)
            *kept = *key;
    }
    *key = 0;
    elder_collect(self, ELDER_COLLECT_FULL);

    int dropped = 0;
    elder_object *const value = elder_deref(get(self, elder_deref(*map), *kept, &dropped));
    if (value != NULL)
        printf("found %d, past %d dead entries\n", *(int *)elder_data(value), dropped);
    elder_heap_free(heap);
}
