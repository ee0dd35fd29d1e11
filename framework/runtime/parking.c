/* Blocking regions, and parked threads. See parking.h. */
#include "framework/runtime/parking.h"

#include "framework/base/os.h"
#include "framework/runtime/tlab.h"
#include "framework/runtime/write_barrier.h"

#include <stdlib.h>

bool parking_init(elder_heap *heap)
{
    heap->parking = os_allocate(1, sizeof *heap->parking);
    return heap->parking != nullptr;
}

void parking_destroy(elder_heap *heap)
{
    if (heap->parking != nullptr)
        free(heap->parking->sleepers);
    free(heap->parking);
}

static bool change_state(elder_mutator *mutator, enum mutator_state from, enum mutator_state to)
{
    return __atomic_compare_exchange_n(&mutator->state, &from, to, false, __ATOMIC_SEQ_CST,
                                       __ATOMIC_SEQ_CST);
}

static bool is_parked(const elder_mutator *mutator)
{
    return RELAXED_LOAD(&mutator->state) == MUTATOR_PARKED;
}

/* The TLABs look full meanwhile, so that an allocation is caught. */
bool parking_block(elder_mutator *mutator)
{
    FOR_EACH_TLAB (tlab, mutator) {
        tlab->kept_cursor = tlab->buffer->cursor;
        tlab->buffer->cursor = tlab->end;
    }
    __atomic_store_n(&mutator->state, MUTATOR_BLOCKING, __ATOMIC_SEQ_CST);
    return __atomic_load_n(&mutator->heap->parking->summonses, __ATOMIC_SEQ_CST) != 0;
}

static void restore_cursors(elder_mutator *mutator)
{
    FOR_EACH_TLAB (tlab, mutator)
        tlab->buffer->cursor = tlab->kept_cursor;
}

bool parking_unblock(elder_mutator *mutator)
{
    if (!change_state(mutator, MUTATOR_BLOCKING, MUTATOR_RUNNING))
        return false;
    restore_cursors(mutator);
    return true;
}

static bool make_room(struct parking *parking)
{
    if (parking->attached < parking->capacity)
        return true;
    struct sleeper *const sleepers =
        os_grow(parking->sleepers, &parking->capacity, sizeof *sleepers);
    if (sleepers != nullptr)
        parking->sleepers = sleepers;
    return sleepers != nullptr;
}

bool parking_attach(elder_mutator *mutator)
{
    elder_heap *const heap = mutator->heap;
    safepoint_enter(&heap->safepoint);
    if (!make_room(heap->parking)) {
        safepoint_leave(&heap->safepoint);
        return false;
    }
    heap->parking->attached++;
    mutator_link(mutator);
    return true;
}

static void stop_running(elder_mutator *mutator)
{
    tlabs_retire(mutator);
    write_barrier_flush(mutator);
    hashes_settle(&mutator->heap->hashes, &mutator->hashes);
    mutator_unlink(mutator);
    safepoint_leave(&mutator->heap->safepoint);
}

/* Returns the place that it leaves. */
static size_t move_sleeper(const struct parking *parking, size_t from, size_t to)
{
    if (from != to) {
        parking->sleepers[to] = parking->sleepers[from];
        parking->sleepers[to].mutator->place = to;
    }
    return from;
}

/* Each later kind makes room by moving its first sleeper to its end. */
static void add_sleeper(elder_mutator *mutator)
{
    struct parking *const parking = mutator->heap->parking;
    const struct range pushed = {mutator->head.roots_base, mutator->head.roots_top};
    enum sleeper_kind own = pushed.first != pushed.end ? WITH_PUSHED_ROOTS : WITHOUT_ROOTS;
    if (mutator->scanner != nullptr || mutator->open.count != 0)
        own = WITH_OTHER_ROOTS;
    for (size_t kind = WITHOUT_ROOTS; kind > own; kind--)
        (void)move_sleeper(parking, parking->ends[kind - 1], parking->ends[kind]++);
    mutator->place = parking->ends[own]++;
    parking->sleepers[mutator->place] = (struct sleeper){mutator, pushed};
}

static void remove_sleeper(const elder_mutator *mutator)
{
    struct parking *const parking = mutator->heap->parking;
    size_t empty = mutator->place;
    for (size_t kind = 0; kind < SLEEPER_KINDS; kind++) {
        if (empty < parking->ends[kind])
            empty = move_sleeper(parking, --parking->ends[kind], empty);
    }
}

void parking_detach(elder_mutator *mutator)
{
    parking_try(mutator);
    if (is_parked(mutator))
        remove_sleeper(mutator);
    else
        stop_running(mutator);
    mutator->heap->parking->attached--;
}

void parking_note_roots(elder_mutator *mutator)
{
    CHECK_LOCKED(mutator->heap);
    if (is_parked(mutator)) {
        remove_sleeper(mutator);
        add_sleeper(mutator);
    }
}

void parking_try(elder_mutator *mutator)
{
    CHECK_LOCKED(mutator->heap);
    if (!change_state(mutator, MUTATOR_BLOCKING, MUTATOR_PARKED))
        return;
    restore_cursors(mutator);
    stop_running(mutator);
    tlabs_lose_appetite(mutator);
    add_sleeper(mutator);
}

void parking_wake(elder_mutator *mutator)
{
    safepoint_enter(&mutator->heap->safepoint);
    remove_sleeper(mutator);
    RELAXED_STORE(&mutator->state, MUTATOR_RUNNING);
    mutator_link(mutator);
}

void parking_summon(elder_heap *heap, enum summons summons)
{
    (void)__atomic_fetch_or(&heap->parking->summonses, (unsigned)summons, __ATOMIC_SEQ_CST);
    for (elder_mutator *mutator = heap->mutators, *next; mutator != nullptr; mutator = next) {
        next = mutator->next;
        parking_try(mutator);
    }
}

void parking_dismiss(elder_heap *heap, enum summons summons)
{
    CHECK_LOCKED(heap);
    (void)__atomic_fetch_and(&heap->parking->summonses, ~(unsigned)summons, __ATOMIC_RELAXED);
}

elder_mutator *parking_next(const elder_heap *heap, const elder_mutator *mutator,
                            enum sleeper_kind last)
{
    CHECK_LOCKED(heap);
    size_t place = 0;
    if (mutator != nullptr && is_parked(mutator)) {
        place = mutator->place + 1;
    } else {
        elder_mutator *const next = mutator != nullptr ? mutator->next : heap->mutators;
        if (next != nullptr)
            return next;
    }
    return place < heap->parking->ends[last] ? heap->parking->sleepers[place].mutator : nullptr;
}
