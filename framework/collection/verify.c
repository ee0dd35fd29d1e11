#include "framework/collection/verify.h"

#include "framework/base/error.h"
#include "framework/memory/walk.h"
#include "framework/runtime/heap.h"
#include "framework/runtime/write_barrier.h"

#include <stdio.h>
#include <stdlib.h>

static void report(elder_heap *heap, const elder_error *error)
{
    stat_add(&heap->statistics, ELDER_STAT_VERIFY_FAILURES, 1);
    if (heap->embedder.verify_failed == NULL) {
        (void)fprintf(stderr, "elder: %s\n", error->message);
        abort();
    }
    heap->embedder.verify_failed(heap->embedder.context, error);
}

/* NULL if the value is sound. */
static const char *fault_in(const elder_heap *heap, elder_value value)
{
    if (is_header(&heap->layout, value))
        return "has the bits reserved for headers";
    const elder_value *const target = target_of(&heap->layout, value);
    if (target == NULL)
        return NULL;
    const struct window *const window = heap_window_of(heap, target);
    if (window->use == WINDOW_FREE)
        return "refers to freed memory: was it held across a safepoint without a root?";
    const bool lands = window->use == WINDOW_LARGE
                           ? target == window->head->object && marks_spared(heap, target)
                           : !window->verified || bitmap_test(heap->verified_headers,
                                                              word_index(&heap->layout, target));
    return lands ? NULL
                 : "is not a live object's header: was it held across a safepoint without a root?";
}

static void verify_root(struct scan *scan, elder_value *root)
{
    /* Only slots are ever mistaken for headers. */
    const char *const fault =
        is_header(&scan->heap->layout, *root) ? NULL : fault_in(scan->heap, *root);
    if (fault == NULL)
        return;
    elder_error error;
    (void)fail(&error, ELDER_ERROR_CORRUPT, "the root at %p holds %#zx, which %s", (void *)root,
               (size_t)*root, fault);
    report(scan->heap, &error);
    *root = 0;
}

static bool is_forgotten(const elder_heap *heap, const elder_value *slot)
{
    const elder_value *const target = target_of(&heap->layout, *slot);
    /* Slots that refer into chosen windows are still being looked for. */
    return target != NULL &&
           heap_stamp_of(heap, target) < min_size(heap_stamp_of(heap, slot), STAMP_CHOSEN) &&
           !heap->parts.barrier->knows(heap, slot, heap_stamp_of(heap, target));
}

static void verify_slots(elder_heap *heap, elder_value *object)
{
    for (elder_value *slot = first_slot(object); slot < object; slot++) {
        const char *const fault = fault_in(heap, *slot);
        if (fault == NULL && !is_forgotten(heap, slot))
            continue;
        elder_error error;
        (void)fail(&error, ELDER_ERROR_CORRUPT,
                   "object %p of kind %u: slot %zu holds %#zx, which %s", (void *)object,
                   elder_kind((elder_object *)object), (size_t)(object - 1 - slot), (size_t)*slot,
                   fault != NULL ? fault
                                 : "the barrier does not know: was it stored without elder_store?");
        report(heap, &error);
        if (fault != NULL)
            RELAXED_STORE(slot, 0);
        else
            remember(heap, slot);
    }
}

static void note_headers(elder_heap *heap, const struct window *window)
{
    const struct layout *const layout = &heap->layout;
    bitmap_fill(heap->verified_headers, word_index(layout, window->start),
                word_index(layout, space_end(&heap->space, window)), false);
    struct walk walk = {.window = window};
    for (elder_value *object; (object = walk_next(heap, &walk)) != NULL;)
        bitmap_fill(heap->verified_headers, word_index(layout, object),
                    word_index(layout, object) + 1, true);
}

static void verify_window(elder_heap *heap, struct window *window)
{
    if (!window->verified)
        return;
    struct walk walk = {.window = window};
    for (elder_value *object; (object = walk_next(heap, &walk)) != NULL;) {
        const bool fits = window->use == WINDOW_LARGE || (first_slot(object) >= window->start &&
                                                          raw_extent(object).end <= window->top);
        if (fits) {
            verify_slots(heap, object);
            continue;
        }
        elder_error error;
        (void)fail(&error, ELDER_ERROR_CORRUPT,
                   "the header %#zx at %p is damaged: was something written past an object's end?",
                   (size_t)*object, (void *)object);
        report(heap, &error);
    }
}

/* Reading a window that is not yet built would build it, and hide the races being looked for.
   Background threads go on building, so this is decided once. */
static void choose_and_note(elder_heap *heap, struct window *window)
{
    window->verified =
        !cycle_is_moving(&heap->cycle) || heap->parts.concurrent_compactor->is_built(heap, window);
    if (window->verified && window->use == WINDOW_SMALL)
        note_headers(heap, window);
}

static void for_each_window(elder_heap *heap, void (*act)(elder_heap *, struct window *))
{
    const struct queue *queue;
    for (size_t i = 0; (queue = queue_at(heap, i)) != NULL; i++) {
        FOR_EACH_WINDOW (window, queue)
            act(heap, window);
    }
}

void verify_heap(elder_heap *heap)
{
    if (!heap->settings.debug.verify)
        return;
    for_each_window(heap, choose_and_note);
    roots_visit_all(&(struct scan){.heap = heap, .visit = verify_root});
    for_each_window(heap, verify_window);
}
