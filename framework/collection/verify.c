/* The heap verifier, for debug.verify. See verify.h. */
#include "framework/collection/verify.h"

#include "framework/base/error.h"
#include "framework/collection/cycle_state.h"
#include "framework/memory/walk.h"
#include "framework/runtime/mutator.h"
#include "framework/runtime/owners.h"
#include "framework/runtime/remembered_set.h"
#include "framework/runtime/roots.h"

#include <stdio.h>
#include <stdlib.h>

void verify_report(elder_heap *heap, const elder_error *error)
{
    stat_add(&heap->statistics, ELDER_STAT_VERIFY_FAILURES, 1);
    if (heap->embedder.verify_failed == nullptr) {
        (void)fprintf(stderr, "elder: %s\n", error->message);
        abort();
    }
    heap->embedder.verify_failed(heap->embedder.context, error);
}

/* Null if the value is sound. */
static const char *fault_in(const elder_heap *heap, elder_value value)
{
    if (is_header(&heap->memory.layout, value))
        return "has the bits reserved for headers";
    const elder_value *const target = target_of(&heap->memory.layout, value);
    if (target == nullptr)
        return nullptr;
    const struct window *const window = heap_window_of(heap, target);
    const bool is_large = window->use == WINDOW_LARGE;
    if (window->use == WINDOW_FREE ||
        (is_large && large_at(&heap->memory.large, target) == nullptr))
        return "refers to freed memory: was it held across a safepoint without a root?";
    const bool lands =
        is_large ? target == large_at(&heap->memory.large, target)->object &&
                       marks_spared(&heap->memory.marks, target)
                 : !window->verified || bitmap_test(heap->verified_headers,
                                                    word_index(&heap->memory.layout, target));
    return lands ? nullptr
                 : "is not a live object's header: was it held across a safepoint without a root?";
}

static void verify_root(struct scan *scan, elder_value *root)
{
    /* Only slots are ever mistaken for headers. */
    const char *const fault =
        is_header(&scan->heap->memory.layout, *root) ? nullptr : fault_in(scan->heap, *root);
    if (fault == nullptr)
        return;
    elder_error error;
    (void)fail(&error, ELDER_ERROR_CORRUPT, "the root at %p holds %#zx, which %s", (void *)root,
               (size_t)*root, fault);
    verify_report(scan->heap, &error);
    *root = 0;
}

static bool is_forgotten(const elder_heap *heap, const elder_value *slot)
{
    const elder_value *const target = target_of(&heap->memory.layout, *slot);
    if (target == nullptr || memory_is_old_large(&heap->memory, target))
        return false;
    /* Old slots that refer into candidates are kept elsewhere. */
    return heap_stamp_of(heap, target) < min_size(heap_stamp_of(heap, slot), STAMP_LEAST_OLD) &&
           !heap->parts.barrier->knows(heap, slot, heap_stamp_of(heap, target));
}

static void verify_slots(elder_heap *heap, elder_value *object)
{
    for (elder_value *slot = first_slot(object); slot < object; slot++) {
        const char *const fault = fault_in(heap, *slot);
        if (fault == nullptr && !is_forgotten(heap, slot))
            continue;
        elder_error error;
        (void)fail(&error, ELDER_ERROR_CORRUPT,
                   "object %p of kind %u: slot %zu holds %#zx, which %s", (void *)object,
                   elder_kind((elder_object *)object), (size_t)(object - 1 - slot), (size_t)*slot,
                   fault != nullptr
                       ? fault
                       : "the barrier does not know: was it stored without elder_store?");
        verify_report(heap, &error);
        if (fault != nullptr)
            RELAXED_STORE(slot, 0);
        else
            remember(heap, slot);
    }
}

static void note_headers(elder_heap *heap, const struct window *window)
{
    const struct layout *const layout = &heap->memory.layout;
    bitmap_fill(heap->verified_headers, word_index(layout, window->start),
                word_index(layout, space_end(&heap->memory.space, window)), false);
    struct walk walk = walk_of(window);
    for (elder_value *object; (object = walk_next(&heap->memory.marks, &walk)) != nullptr;)
        bitmap_fill(heap->verified_headers, word_index(layout, object),
                    word_index(layout, object) + 1, true);
}

static void verify_window(elder_heap *heap, struct window *window)
{
    if (!window->verified || window->use != WINDOW_SMALL)
        return;
    struct walk walk = walk_of(window);
    for (elder_value *object; (object = walk_next(&heap->memory.marks, &walk)) != nullptr;) {
        if (first_slot(object) >= window->start && raw_extent(object).end <= window->top) {
            verify_slots(heap, object);
            continue;
        }
        elder_error error;
        (void)fail(&error, ELDER_ERROR_CORRUPT,
                   "the header %#zx at %p is damaged: was something written past an object's end?",
                   (size_t)*object, (void *)object);
        verify_report(heap, &error);
    }
}

static void verify_large(elder_heap *heap, const struct large_list *list)
{
    FOR_EACH_LARGE (large, list) {
        const struct stretch stretch = large_windows(&heap->memory.large, large);
        bool verified = marks_spared(&heap->memory.marks, large->object);
        for (size_t i = 0; i < stretch.count; i++)
            verified = verified && stretch.first[i].verified;
        if (verified)
            verify_slots(heap, large->object);
    }
}

/* Reading a window that is not yet built would build it, and hide the races being looked for.
   Background threads go on building, so this is decided once. */
static void choose_and_note(elder_heap *heap, struct window *window)
{
    const struct concurrent_compactor *const compactor = heap->parts.concurrent_compactor;
    window->verified = !heap_is_moving(heap) ||
                       (compactor->is_built != nullptr && compactor->is_built(heap, window));
    if (window->verified && window->use == WINDOW_SMALL)
        note_headers(heap, window);
}

static void for_each_window(elder_heap *heap, void (*act)(elder_heap *, struct window *))
{
    const struct queue *queue;
    for (size_t i = 0; (queue = memory_queue(&heap->memory, i)) != nullptr; i++) {
        FOR_EACH_WINDOW (window, queue)
            act(heap, window);
    }
}

/* False if the structure is broken. */
static bool is_sound(elder_heap *heap, const char *structure, const char *broken)
{
    if (broken == nullptr)
        return true;
    elder_error error;
    (void)fail(&error, ELDER_ERROR_CORRUPT,
               "%s is damaged, by a stray write or a fault in Elder: it is not so that %s",
               structure, broken);
    verify_report(heap, &error);
    return false;
}

static bool are_structures_sound(elder_heap *heap)
{
    struct memory *const memory = &heap->memory;
    bool sound = is_sound(heap, "the space", space_check(&memory->space)) &&
                 is_sound(heap, "the large-object space", large_check(&memory->large)) &&
                 is_sound(heap, "the cycle", cycle_check(heap));
    const struct queue *queue;
    for (size_t i = 0; sound && (queue = memory_queue(memory, i)) != nullptr; i++) {
        sound = is_sound(heap, "a queue", queue_check(&memory->space, queue));
    }
    for (size_t i = 0; sound && i < memory->generation_count; i++)
        sound = is_sound(heap, "a generation",
                         generation_check(&memory->space, &memory->generations[i]));
    FOR_EACH_MUTATOR (mutator, heap)
        sound = sound && is_sound(heap, "a mutator", mutator_check(mutator));
    return sound;
}

static void verify_owners(elder_heap *heap)
{
    owners_scan_all(&(struct scan){.heap = heap, .visit = verify_root});
    const struct owner *const owner = owners_find_unlisted(heap);
    if (owner == nullptr)
        return;
    elder_error error;
    (void)fail(
        &error, ELDER_ERROR_CORRUPT,
        "the owner at %p has a slot that the barrier does not know: was it written while closed?",
        (void *)owner_object(owner));
    verify_report(heap, &error);
    owners_scan_all(&(struct scan){.heap = heap, .targets = heap->fates, .remembers = true});
}

void verify_heap(elder_heap *heap)
{
    CHECK_STOPPED(heap);
    /* Objects cannot be found through broken structures. */
    if (!heap->settings.debug.verify || !are_structures_sound(heap))
        return;
    for_each_window(heap, choose_and_note);
    roots_scan(&(struct scan){.heap = heap, .visit = verify_root});
    verify_owners(heap);
    for_each_window(heap, verify_window);
    verify_large(heap, &heap->memory.large.young);
    verify_large(heap, &heap->memory.large.old);
}
