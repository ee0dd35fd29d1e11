/* Objects in the host's static memory. See statics.h. */
#include "framework/api/statics.h"

#include "framework/base/error.h"

#include <string.h>

static bool is_listed(const elder_heap *heap, const elder_value *object)
{
    return object != nullptr && root_ranges_find(&heap->statics, object).first == object;
}

bool statics_have(elder_heap *heap, const elder_value *object)
{
    heap_lock(heap);
    const bool has = is_listed(heap, object);
    heap_unlock(heap);
    return has;
}

/* With the lock. */
static bool add(elder_heap *heap, elder_value *first, elder_value *object)
{
    if (is_listed(heap, object))
        return fail(thread_error(), ELDER_ERROR_MISUSE, "there is a static object at %p already",
                    (void *)object);
    if (root_ranges_add(&heap->statics, (struct range){object, object + 1})) {
        if (first == object || root_ranges_add(&heap->globals, (struct range){first, object}))
            return true;
        (void)root_ranges_remove(&heap->statics, object);
    }
    return fail(thread_error(), ELDER_ERROR_MEMORY, "no memory to add a static object");
}

elder_object *elder_add_static(elder_heap *heap, elder_value *words, size_t word_count,
                               unsigned kind, size_t slots, size_t bytes)
{
    const struct layout *const layout = &heap->memory.layout;
    if (words == nullptr || layout_contains(layout, words) || kind > ELDER_MAX_KIND ||
        slots > UINT16_MAX || bytes > UINT16_MAX * WORD || word_count < ELDER_WORDS(slots, bytes)) {
        (void)fail(
            thread_error(), ELDER_ERROR_MISUSE,
            "cannot make a static object of kind %u, %zu slots and %zu bytes in %zu words at "
            "%p: it needs ELDER_WORDS outside the heap, and at most %d slots and as many raw "
            "words",
            kind, slots, bytes, word_count, (void *)words, UINT16_MAX);
        return nullptr;
    }
    elder_value *const object = words + slots;
    heap_lock(heap);
    const bool added = add(heap, words, object);
    if (added) {
        memset(words, 0, slots * WORD);
        *object = layout->header_tag | elder_header_fields(kind, slots, bytes);
    }
    heap_unlock(heap);
    return added ? (elder_object *)object : nullptr;
}

void elder_remove_static(elder_heap *heap, elder_object *object)
{
    elder_value *const header = (elder_value *)object;
    heap_lock(heap);
    const bool removed = root_ranges_remove(&heap->statics, header);
    if (removed && first_slot(header) != header)
        (void)root_ranges_remove(&heap->globals, first_slot(header));
    heap_unlock(heap);
    if (!removed)
        (void)fail(thread_error(), ELDER_ERROR_MISUSE, "there is no static object at %p",
                   (void *)object);
}

bool elder_contains(const elder_heap *heap, const void *address)
{
    return layout_contains(&heap->memory.layout, address);
}
