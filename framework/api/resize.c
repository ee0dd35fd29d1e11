/* Shrinking an object in place, and growing one by copy.
 *
 * What an object loses is zeroed before its header changes. A collector beside the program may go
 * by either header, since zeros are empty slots in the one and a gap in the other. */
#include "framework/api/allocate.h"
#include "framework/base/error.h"
#include "framework/runtime/access.h"
#include "framework/runtime/mutator.h"

#include <string.h>

static elder_object *exposed(elder_mutator *mutator, elder_object *object)
{
    return (elder_object *)access_expose(mutator, (elder_value *)object);
}

/* False, with the thread's error set, unless it is an ordinary object of the running mutator's. */
static bool may_resize(const elder_mutator *mutator, elder_object *object, const char *action)
{
    elder_value *const header = (elder_value *)object;
    if (!mutator_may(mutator, action))
        return false;
    if (!layout_contains(&mutator->heap->memory.layout, header))
        return fail(thread_error(), ELDER_ERROR_MISUSE, "cannot %s %p: it is not in this heap",
                    action, (const void *)object);
    return !(access_current(mutator, header).header & ELDER_HEADER_EPHEMERON) ||
           fail(thread_error(), ELDER_ERROR_MISUSE, "cannot %s %p: it is an ephemeron or an owner",
                action, (const void *)object);
}

static bool wrong_size(const elder_object *object, const char *action, size_t slots, size_t bytes)
{
    return fail(thread_error(), ELDER_ERROR_MISUSE,
                "cannot %s an object of %zu slots and %zu bytes to %zu and %zu", action,
                elder_slot_count(object), elder_byte_count(object), slots, bytes);
}

/* ---- Shrinking ---- */

/* A large object's byte count comes to lie among its slots, where it must do no harm: see
   large_objects.h. One that looks like a header has no raw words unless it is this large. */
static bool may_hide_count(const struct layout *layout, size_t bytes)
{
    return (bytes >> ELDER_WORDS_SHIFT == 0 && target_of(layout, bytes) == nullptr) ||
           fail(thread_error(), ELDER_ERROR_MISUSE,
                "an object with %zu raw bytes cannot lose slots, nor have an odd number if aligned",
                bytes);
}

static bool may_shrink(const elder_mutator *mutator, const elder_object *object, size_t slots,
                       size_t bytes)
{
    if (slots > elder_slot_count(object) || bytes > elder_byte_count(object))
        return wrong_size(object, "shrink", slots, bytes);
    const elder_value *const header = (const elder_value *)object;
    if (!(*header & ELDER_HEADER_LARGE))
        return true;
    const struct memory *const memory = &mutator->heap->memory;
    return header - slots - 1 == large_at(&memory->large, header)->run.first ||
           may_hide_count(&memory->layout, bytes);
}

static elder_value with_fields(elder_value header, size_t slots, size_t bytes)
{
    const elder_value kept = ~ADDRESS_BITS | ELDER_HEADER_LARGE;
    return (header & kept) |
           elder_header_fields(elder_kind((const elder_object *)&header), slots, bytes);
}

/* The lock keeps out the sweep, which frees the pages that are no longer needed. */
static void shrink_large(elder_heap *heap, elder_value *object, size_t slots, size_t bytes)
{
    heap_lock(heap);
    RELAXED_STORE(first_slot(object) - 1, 0);
    RELAXED_STORE(object - slots - 1, bytes);
    *large_at(&heap->memory.large, object)->run.first = bytes;
    RELAXED_STORE(object, with_fields(*object, slots, 0));
    heap_unlock(heap);
}

static void shrink_small(elder_value *object, size_t slots, size_t bytes)
{
    const elder_value *const end = small_extent(object).end;
    for (elder_value *word = object + 1 + divide_up(bytes, WORD); word < end; word++)
        RELAXED_STORE(word, 0);
    /* ThreadSanitizer cannot take a trap in an ordered atomic, so a relaxed one takes it. */
    if (OS_THREAD_SANITIZED)
        RELAXED_STORE(object, *object);
    __atomic_store_n(object, with_fields(*object, slots, bytes), __ATOMIC_RELEASE);
}

bool elder_shrink_elements(elder_mutator *mutator, elder_object *object, size_t named,
                           size_t elements, size_t bytes)
{
    const size_t slots = elder_add_sizes(named, elements);
    if (!may_resize(mutator, object, "shrink"))
        return false;
    object = exposed(mutator, object);
    if (!may_shrink(mutator, object, slots, bytes))
        return false;
    const size_t lost = elder_slot_count(object) - slots;
    if (lost != 0) {
        elder_copy_slots(mutator, object, named, object, named + lost, elements);
        elder_fill_slots(mutator, object, slots, lost, 0);
    }
    if (*(elder_value *)object & ELDER_HEADER_LARGE)
        shrink_large(mutator->heap, (elder_value *)object, slots, bytes);
    else
        shrink_small((elder_value *)object, slots, bytes);
    return true;
}

/* ---- Growing ---- */

/* The copy of an object that is pinned for life is so too, and is aligned as it was. An object's
 * first raw bytes may be a struct's: see elder_alloc_struct. */
static elder_object *allocate_like(elder_mutator *mutator, const elder_value *object, size_t slots,
                                   size_t bytes)
{
    const struct memory *const memory = &mutator->heap->memory;
    const unsigned kind = elder_kind((const elder_object *)object);
    const bool is_pinned = *object & ELDER_HEADER_LARGE
                               ? large_at(&memory->large, object)->is_pinned
                               : memory_window_of(memory, object)->immovable;
    if (is_pinned)
        return allocate_aligned(mutator, kind, slots, bytes,
                                alignment_at(word_index(&memory->layout, object)));
    const bool gains_bytes = bytes != 0 && elder_byte_count((const elder_object *)object) == 0;
    return gains_bytes && elder_start(mutator)->guards_bytes
               ? elder_alloc_pinned(mutator, kind, slots, bytes)
               : elder_alloc(mutator, kind, slots, bytes);
}

elder_object *elder_grow_elements(elder_mutator *mutator, elder_object *object, size_t named,
                                  size_t elements, size_t bytes)
{
    const size_t slots = elder_add_sizes(named, elements);
    if (!may_resize(mutator, object, "grow"))
        return nullptr;
    object = exposed(mutator, object);
    const size_t had = elder_slot_count(object);
    if (slots < had || bytes < elder_byte_count(object)) {
        (void)wrong_size(object, "grow", slots, bytes);
        return nullptr;
    }
    const struct layout *const layout = &mutator->heap->memory.layout;
    elder_value *const root = elder_push_roots(mutator, 1);
    if (root == nullptr)
        return nullptr;
    *root = reference_to(layout, (elder_value *)object);
    elder_object *const grown = allocate_like(mutator, (elder_value *)object, slots, bytes);
    object = exposed(mutator, (elder_object *)address_in(*root));
    elder_pop_roots(mutator, 1);
    if (grown == nullptr)
        return nullptr;
    named = min_size(named, had);
    elder_copy_slots(mutator, grown, 0, object, 0, named);
    elder_copy_elements(mutator, grown, 0, object, 0, had - named);
    memcpy(elder_data(grown), elder_data(object), elder_byte_count(object));
    return grown;
}
