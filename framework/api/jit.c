/* The inline functions of <elder.h>, as data for a compiler. Code that follows the description must
   behave exactly as those functions do. */
#include "framework/base/error.h"
#include "framework/runtime/mutator.h"

#include <elder/jit.h>
#include <string.h>

#define AT(field) offsetof(elder_mutator, head.field)

static void store(elder_mutator *mutator, elder_value *slot, elder_value value)
{
    elder_store_at(mutator, slot, value);
}

bool elder_describe_fast_paths(const elder_mutator *mutator, elder_fast_paths *paths)
{
    const size_t size = paths->size;
    if (size != sizeof *paths && size != offsetof(elder_fast_paths, buffers_at))
        return fail(thread_error(), ELDER_ERROR_EMBEDDER,
                    "the description's size is %zu; set it to this library's "
                    "sizeof(elder_fast_paths), %zu",
                    paths->size, sizeof *paths);
    const elder_heap *const heap = mutator->heap;
    if (heap->settings.compactor.needs_access_barriers)
        return fail(thread_error(), ELDER_ERROR_CONFIG,
                    "this collector needs ELDER_ACCESS_BARRIERS, which cannot be described; call "
                    "the functions of <elder.h> instead");
    const struct elder_mutator_head *const head = &mutator->head;
    const elder_fast_paths whole = {
        .size = size,

        .cursor_at = AT(cursor),
        .limit_at = AT(limit),
        .most_slots = ELDER_INLINE_SLOTS,
        .most_bytes = ELDER_INLINE_BYTES,
        .header_tag = head->header_tag,
        .kind_shift = ELDER_KIND_SHIFT,
        .slots_shift = ELDER_SLOTS_SHIFT,
        .words_shift = ELDER_WORDS_SHIFT,
        .padding_shift = ELDER_PADDING_SHIFT,
        .alloc_slow = elder_alloc_slow,

        .stop_at = AT(stop),
        .poll_slow = elder_poll_slow,

        .roots_top_at = AT(roots_top),
        .roots_end_at = AT(roots_end),

        .store = store,
        .stores_are_plain =
            !heap_records_stores(heap) && !heap->settings.mark.concurrent && !head->counting,
        .near_at = AT(near),
        .near_shift = ELDER_NEAR_SHIFT,
        .watching_at = AT(watching),
        .counting = head->counting,
        .store_watched = elder_store_watched,
        .reference_bits = head->reference_bits,
        .reference_origin = head->reference_origin,
        .heap_base = head->heap_base,
        .heap_words = head->heap_words,
        .stamps = head->stamps,
        .window_shift = head->window_shift,

        .record = elder_record,
        .recording = head->recording,
        .log_top_at = AT(log_top),
        .log_end_at = AT(log_end),
        .log_filled = elder_log_filled,
        .cards = (uintptr_t)head->cards.bytes,
        .card_shift = head->card_shift,
        .conditional = head->conditional,
        .dirty_windows = head->dirty_windows,
        .window_dirtied = elder_window_dirtied,

        .buffers_at = offsetof(elder_mutator, buffers),
        .shapes = ELDER_SHAPES,
        .shapes_per_kind = ELDER_SHAPES_PER_KIND,
        .buffer_cursor = offsetof(struct elder_buffer, cursor),
        .buffer_limit = offsetof(struct elder_buffer, limit),
        .alloc_by_shape = elder_alloc_by_shape,
        .plain_slots = ELDER_INLINE_SLOTS,
    };
    memcpy(paths, &whole, size);
    return true;
}

/* Every offset is taken before any base moves, so a base or a derived pointer may be listed twice.
 */
void elder_visit_derived(elder_visitor *visitor, elder_derived_root *roots, size_t count)
{
    for (size_t i = 0; i < count; i++)
        roots[i].offset = *roots[i].derived - *roots[i].base;
    for (size_t i = 0; i < count; i++)
        elder_visit_roots(visitor, roots[i].base, 1);
    for (size_t i = 0; i < count; i++) {
        if (*roots[i].derived != *roots[i].base + roots[i].offset)
            *roots[i].derived = *roots[i].base + roots[i].offset;
    }
}
