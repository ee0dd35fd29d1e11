/* Resolving ephemerons in linear time, for every collector that traces. See ephemerons.h. */
#include "framework/runtime/ephemerons.h"

#include "framework/base/os.h"
#include "framework/runtime/remembered_set.h"

#include <stdlib.h>

enum {
    FEW = 8
};

/* The last on a list links to itself, so that 0 can mean "on none". Links are written atomically,
   since a card scan may touch any word while the marker runs. */
static void push(elder_value **list, elder_value *ephemeron)
{
    RELAXED_STORE(&ephemeron[EPHEMERON_LINK], (uintptr_t)(*list != NULL ? *list : ephemeron));
    *list = ephemeron;
}

static elder_value *pop(elder_value **list)
{
    elder_value *const ephemeron = *list;
    if (ephemeron != NULL) {
        elder_value *const next = (elder_value *)ephemeron[EPHEMERON_LINK];
        *list = next != ephemeron ? next : NULL;
        RELAXED_STORE(&ephemeron[EPHEMERON_LINK], 0);
    }
    return ephemeron;
}

static elder_value *key_of(const struct ephemerons *set, const elder_value *ephemeron)
{
    return target_of(set->layout, RELAXED_LOAD(&ephemeron[EPHEMERON_KEY]));
}

static elder_value **chain_of(struct ephemerons *set, const elder_value *key)
{
    if (set->buckets == NULL)
        return &set->only;
    return &set->buckets[(uintptr_t)key * 0x9E3779B97F4A7C15U >> (64 - lowest_bit(set->size))];
}

static elder_value *take_waiting(struct ephemerons *set)
{
    elder_value *all = set->only;
    for (size_t i = 0; i < set->size; i++) {
        for (elder_value *ephemeron; (ephemeron = pop(&set->buckets[i])) != NULL;)
            push(&all, ephemeron);
    }
    free(set->buckets);
    set->buckets = NULL;
    set->only = NULL;
    set->waiting = set->size = 0;
    return all;
}

static void file_under_key(struct ephemerons *set, elder_value *ephemeron)
{
    push(chain_of(set, key_of(set, ephemeron)), ephemeron);
    set->waiting++;
}

static void await_key(struct ephemerons *set, elder_value *ephemeron)
{
    if (set->waiting >= max_size(set->size, FEW)) {
        const size_t size = (size_t)4 << highest_bit(set->waiting);
        elder_value **const buckets = os_allocate(size, sizeof(elder_value *));
        if (buckets != NULL) {
            elder_value *all = take_waiting(set);
            set->buckets = buckets;
            set->size = size;
            for (elder_value *other; (other = pop(&all)) != NULL;)
                file_under_key(set, other);
        }
    }
    file_under_key(set, ephemeron);
}

void ephemerons_discover(struct ephemerons *set, elder_value *ephemeron)
{
    if (ephemeron[EPHEMERON_LINK] == 0)
        push(&set->ready, ephemeron);
}

void ephemerons_wake(struct ephemerons *set, const elder_value *key)
{
    if (set->waiting == 0)
        return;
    elder_value **const chain = chain_of(set, key);
    elder_value *all = *chain;
    *chain = NULL;
    for (elder_value *ephemeron; (ephemeron = pop(&all)) != NULL;) {
        const bool woken = key_of(set, ephemeron) == key;
        push(woken ? &set->ready : chain, ephemeron);
        set->waiting -= woken;
    }
}

bool ephemerons_resolve(struct ephemerons *set, const struct ephemeron_tracer *tracer, size_t most)
{
    const bool any = set->ready != NULL;
    for (elder_value *ephemeron; most-- > 0 && (ephemeron = pop(&set->ready)) != NULL;) {
        const elder_value *const key = key_of(set, ephemeron);
        if (key == NULL || ephemeron[EPHEMERON_STATE] == EPHEMERON_DUE || tracer->reached(set, key))
            (void)tracer->keep(set, ephemeron);
        else
            await_key(set, ephemeron);
    }
    return any;
}

/* The ephemeron and its cell are live, and where they will stay. */
static void make_due(elder_heap *heap, elder_value *ephemeron)
{
    ephemeron[EPHEMERON_STATE] = EPHEMERON_DUE;
    const elder_value cell = ephemeron[EPHEMERON_VALUE];
    elder_value *const link =
        elder_slot((elder_object *)target_of(&heap->memory.layout, cell), CELL_NEXT_DUE);
    RELAXED_STORE(link, heap->finalizers.due);
    remember(heap, link);
    heap->finalizers.due = cell;
}

bool ephemerons_conclude(elder_heap *heap, struct ephemerons *set,
                         const struct ephemeron_tracer *tracer)
{
    CHECK_STOPPED(heap);
    elder_value *all = take_waiting(set);
    elder_value *due = NULL;
    elder_value *weak = NULL;
    for (elder_value *ephemeron; (ephemeron = pop(&all)) != NULL;)
        push(ephemeron[EPHEMERON_STATE] == EPHEMERON_FINAL ? &due : &weak, ephemeron);
    if (due == NULL) {
        for (elder_value *ephemeron; (ephemeron = pop(&weak)) != NULL;)
            ephemeron[EPHEMERON_KEY] = ephemeron[EPHEMERON_VALUE] = 0;
        return true;
    }
    set->ready = weak; /* their keys may yet be reached from the resurrected */
    for (elder_value *ephemeron; (ephemeron = pop(&due)) != NULL;) {
        elder_value *const kept = tracer->keep(set, ephemeron);
        make_due(heap, kept);
        set->due_bytes += object_bytes(key_of(set, kept));
        set->registration_bytes += object_bytes(kept) + (CELL_SLOTS + 1) * WORD;
    }
    return false;
}
