/* Resolving ephemerons in linear time, for every collector that traces. See ephemerons.h. */
#include "framework/runtime/ephemerons.h"

#include "framework/base/os.h"
#include "framework/runtime/remembered_set.h"

static elder_value *key_of(const struct ephemerons *set, const elder_value *ephemeron)
{
    return target_of(set->layout, RELAXED_LOAD(&ephemeron[EPHEMERON_KEY]));
}

static void await_key(struct ephemerons *set, elder_value *ephemeron, const elder_value *key)
{
    struct key_table *const table =
        ephemeron[EPHEMERON_STATE] == EPHEMERON_FINAL ? &set->final : &set->weak;
    struct key_table larger;
    if (key_table_is_drained(&set->outgrown) && key_table_outgrow(table, &larger)) {
        set->outgrown = *table;
        *table = larger;
    }
    key_table_add(table, ephemeron, key);
}

void ephemerons_discover(struct ephemerons *set, elder_value *ephemeron)
{
    chain_push(&set->discovered, ephemeron);
}

void ephemerons_wake(struct ephemerons *set, const elder_value *key)
{
    key_table_wake(&set->weak, key);
    key_table_wake(&set->final, key);
}

static bool can_take_again(const struct ephemerons *set)
{
    return set->postponed.last != nullptr || set->weak.woken.last != nullptr ||
           set->final.woken.last != nullptr || !key_table_is_drained(&set->outgrown);
}

bool ephemerons_are_ready(const struct ephemerons *set)
{
    return set->discovered.last != nullptr || ephemerons_are_screening(set) || can_take_again(set);
}

/* The outgrown table first, so that it is gone before the next one is. */
static elder_value *take_again(struct ephemerons *set)
{
    if (!key_table_is_drained(&set->outgrown))
        return key_table_drain(&set->outgrown);
    if (set->postponed.last != nullptr)
        return chain_pop(&set->postponed);
    return key_table_take_woken(set->weak.woken.last != nullptr ? &set->weak : &set->final);
}

/* Returns its key, if that is yet to be reached. */
static const elder_value *keep_if_reached(struct ephemerons *set,
                                          const struct ephemeron_tracer *tracer,
                                          elder_value *ephemeron)
{
    const elder_value *const key = key_of(set, ephemeron);
    if (key != nullptr && ephemeron[EPHEMERON_STATE] != EPHEMERON_DUE && !tracer->reached(set, key))
        return key;
    (void)tracer->keep(set, ephemeron);
    return nullptr;
}

void ephemerons_screen(struct ephemerons *set, const struct ephemeron_tracer *tracer, size_t most)
{
    for (; most > 0 && ephemerons_are_screening(set); most--) {
        elder_value *const ephemeron = chain_pop(&set->to_screen);
        if (keep_if_reached(set, tracer, ephemeron) != nullptr)
            chain_push(&set->postponed, ephemeron);
    }
}

bool ephemerons_resolve(struct ephemerons *set, const struct ephemeron_tracer *tracer, size_t most)
{
    if (!ephemerons_are_screening(set))
        chain_join(&set->to_screen, &set->discovered);
    if (ephemerons_are_screening(set)) {
        ephemerons_screen(set, tracer, most);
        return true;
    }
    const bool any = can_take_again(set);
    for (; most > 0 && can_take_again(set); most--) {
        elder_value *const ephemeron = take_again(set);
        const elder_value *const key =
            ephemeron != nullptr ? keep_if_reached(set, tracer, ephemeron) : nullptr;
        if (key != nullptr)
            await_key(set, ephemeron, key);
    }
    return any;
}

enum verdict ephemerons_judge(struct ephemerons *set)
{
    assert(!ephemerons_are_ready(set) && !ephemerons_are_judged(set));
    struct key_table *const table = !key_table_is_drained(&set->final) ? &set->final : &set->weak;
    if (key_table_is_drained(table))
        return VERDICT_NONE;
    set->judged = *table;
    *table = (struct key_table){};
    return table == &set->final ? VERDICT_DUE : VERDICT_DEAD;
}

/* A reader that finds no key must find no value either. */
/* NOLINTNEXTLINE(readability-non-const-parameter): it is written atomically. */
static void clear(elder_value *ephemeron)
{
    RELAXED_STORE(&ephemeron[EPHEMERON_VALUE], 0);
    /* ThreadSanitizer cannot take a trap in an ordered atomic, so a relaxed one takes it. */
    if (OS_THREAD_SANITIZED)
        RELAXED_STORE(&ephemeron[EPHEMERON_KEY], RELAXED_LOAD(&ephemeron[EPHEMERON_KEY]));
    __atomic_store_n(&ephemeron[EPHEMERON_KEY], 0, __ATOMIC_RELEASE);
}

void ephemerons_carry_out(struct ephemerons *set, const struct ephemeron_tracer *tracer,
                          struct due_batch *due)
{
    due->count = 0;
    for (size_t i = 0; i < EPHEMERON_BATCH && ephemerons_are_judged(set); i++) {
        elder_value *const ephemeron = key_table_drain(&set->judged);
        if (ephemeron == nullptr)
            continue;
        if (ephemeron[EPHEMERON_STATE] != EPHEMERON_FINAL) {
            clear(ephemeron);
            continue;
        }
        elder_value *const kept = due->ephemerons[due->count++] = tracer->keep(set, ephemeron);
        kept[EPHEMERON_STATE] = EPHEMERON_DUE;
        set->due_bytes += object_bytes(key_of(set, kept));
        set->registration_bytes += object_bytes(kept) + (CELL_SLOTS + 1) * WORD;
    }
}

/* The ephemerons and their cells are live, and where they will stay. Every cell is on the list of
 * registrations too, so these stores hide nothing from a marker. */
void ephemerons_queue(elder_heap *heap, const struct due_batch *due)
{
    if (due->count == 0)
        return;
    mutex_lock(&heap->barrier_lock);
    for (size_t i = 0; i < due->count; i++) {
        const elder_value cell = due->ephemerons[i][EPHEMERON_VALUE];
        elder_value *const link =
            elder_slot((elder_object *)target_of(&heap->memory.layout, cell), CELL_NEXT_DUE);
        RELAXED_STORE(link, heap->finalizers.due);
        remember(heap, link);
        heap->finalizers.due = cell;
    }
    mutex_unlock(&heap->barrier_lock);
}

bool ephemerons_conclude(elder_heap *heap, struct ephemerons *set,
                         const struct ephemeron_tracer *tracer)
{
    CHECK_STOPPED(heap);
    const enum verdict verdict = ephemerons_judge(set);
    for (struct due_batch due; ephemerons_are_judged(set); ephemerons_queue(heap, &due))
        ephemerons_carry_out(set, tracer, &due);
    return verdict != VERDICT_DUE;
}

void ephemerons_destroy(struct ephemerons *set)
{
    key_table_destroy(&set->weak);
    key_table_destroy(&set->final);
    key_table_destroy(&set->outgrown);
    key_table_destroy(&set->judged);
}
