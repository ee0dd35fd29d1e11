#include "framework/runtime/identity.h"

#include "framework/base/error.h"
#include "framework/base/os.h"
#include "framework/runtime/heap.h"
#include "framework/runtime/write_barrier.h"

#include <stdlib.h>

/* Up to this many entries share one chain. */
enum {
    FEW = 4
};

/* Steele, Lea and Flood's SplitMix64 finalizer: a bijection that maps only 0 to 0. */
static uint64_t mix(uint64_t word)
{
    word = (word ^ word >> 30) * 0xBF58476D1CE4E5B9U;
    word = (word ^ word >> 27) * 0x94D049BB133111EBU;
    return word ^ word >> 31;
}

static struct identity **chain_of(struct identities *table, const elder_value *object)
{
    if (table->buckets == NULL)
        return &table->only;
    return &table->buckets[((uintptr_t)object * 0x9E3779B97F4A7C15U >> 32) & (table->size - 1)];
}

/* Empties the table into one list. */
static struct identity *take_all(struct identities *table)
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
    *table = (struct identities){0};
    return all;
}

static void link_entry(struct identities *table, struct identity *entry)
{
    struct identity **const chain = chain_of(table, entry->object);
    entry->next = *chain;
    *chain = entry;
    table->count++;
}

static void insert(struct identities *table, struct identity *entry)
{
    if (table->count >= max_size(table->size, FEW)) {
        const uint32_t size = (uint32_t)4 << highest_bit(table->count);
        struct identity **const buckets = os_allocate(size, sizeof(struct identity *));
        if (buckets != NULL) {
            struct identity *all = take_all(table);
            *table = (struct identities){.buckets = buckets, .size = size};
            for (struct identity *next; all != NULL; all = next) {
                next = all->next;
                link_entry(table, all);
            }
        }
    }
    link_entry(table, entry);
}

void identity_rekey(elder_heap *heap, struct window *window, identity_forwarder *forward)
{
    if (window->identities.count == 0 && window->identities.buckets == NULL)
        return;
    for (struct identity *entry = take_all(&window->identities), *next; entry != NULL;
         entry = next) {
        next = entry->next;
        entry->object = forward != NULL ? forward(heap, entry->object) : NULL;
        if (entry->object == NULL)
            free(entry);
        else
            insert(&heap_window_of(heap, entry->object)->identities, entry);
    }
}

void identity_drop(struct window *window)
{
    identity_rekey(NULL, window, NULL);
}

/* A large object's entry is in its first window. */
static struct window *holder_of(const elder_heap *heap, const elder_value *object)
{
    struct window *const window = heap_window_of(heap, object);
    return window->use == WINDOW_LARGE ? window->head : window;
}

/* The link that holds the object's entry, or ends its chain. */
static struct identity **find(elder_heap *heap, const elder_value *object)
{
    struct window *const window = holder_of(heap, object);
    if (cycle_is_moving(&heap->cycle))
        heap->parts.concurrent_compactor->rekey_into(heap, window);
    struct identity **link = chain_of(&window->identities, object);
    while (*link != NULL && (*link)->object != object)
        link = &(*link)->next;
    return link;
}

static struct identity *find_or_add(elder_heap *heap, elder_value *object)
{
    struct identity *entry = *find(heap, object);
    if (entry != NULL)
        return entry;
    entry = os_allocate(1, sizeof *entry);
    if (entry == NULL) {
        (void)fail(thread_error(), ELDER_ERROR_MEMORY, "no memory for an object's hash or pin");
        return NULL;
    }
    entry->object = object;
    heap->identity.ever_used = true;
    insert(&holder_of(heap, object)->identities, entry);
    return entry;
}

/* False, with the thread's error set, unless the mutator is running and the object is in its heap.
 */
static bool may_identify(const elder_mutator *mutator, elder_object *object, const char *action)
{
    const struct layout *const layout = &mutator->heap->layout;
    if ((uintptr_t)object - (uintptr_t)layout->base >= layout->words * WORD)
        return fail(thread_error(), ELDER_ERROR_MISUSE, "cannot %s %p: it is not in this heap",
                    action, (void *)object);
    return mutator_may(mutator, action);
}

uint64_t elder_hash(elder_mutator *mutator, elder_object *object)
{
    if (!may_identify(mutator, object, "hash"))
        return 0;
    elder_heap *const heap = mutator->heap;
    (void)pthread_mutex_lock(&heap->identity.lock);
    struct identity *const entry = find_or_add(heap, (elder_value *)object);
    if (entry != NULL && entry->hash == 0)
        entry->hash = mix(++heap->identity.hashes * 0x9E3779B97F4A7C15U);
    const uint64_t hash = entry != NULL ? entry->hash : 0;
    (void)pthread_mutex_unlock(&heap->identity.lock);
    return hash;
}

bool elder_pin(elder_mutator *mutator, elder_object *object)
{
    if (!may_identify(mutator, object, "pin"))
        return false;
    elder_heap *const heap = mutator->heap;
    struct identity_state *const state = &heap->identity;
    if (cycle_is_moving(&heap->cycle))
        heap->parts.concurrent_compactor->build_range(heap, raw_extent((elder_value *)object));
    barrier_expose(heap, raw_extent((elder_value *)object));
    (void)pthread_mutex_lock(&state->lock);
    struct identity *const entry = find_or_add(heap, (elder_value *)object);
    if (entry != NULL && entry->pins++ == 0) {
        holder_of(heap, entry->object)->pins++;
        entry->next_pinned = state->pinned;
        entry->pinned_link = &state->pinned;
        if (state->pinned != NULL)
            state->pinned->pinned_link = &entry->next_pinned;
        state->pinned = entry;
    }
    (void)pthread_mutex_unlock(&state->lock);
    return entry != NULL;
}

void elder_unpin(elder_mutator *mutator, elder_object *object)
{
    if (!may_identify(mutator, object, "unpin"))
        return;
    elder_heap *const heap = mutator->heap;
    (void)pthread_mutex_lock(&heap->identity.lock);
    struct identity **const link = find(heap, (elder_value *)object);
    struct identity *const entry = *link;
    if (entry == NULL || entry->pins == 0) {
        (void)fail(thread_error(), ELDER_ERROR_MISUSE, "cannot unpin %p: it is not pinned",
                   (void *)object);
    } else if (--entry->pins == 0) {
        struct window *const holder = holder_of(heap, entry->object);
        holder->pins--;
        *entry->pinned_link = entry->next_pinned;
        if (entry->next_pinned != NULL)
            entry->next_pinned->pinned_link = entry->pinned_link;
        if (entry->hash == 0) {
            *link = entry->next;
            holder->identities.count--;
            free(entry);
        }
    }
    (void)pthread_mutex_unlock(&heap->identity.lock);
}
