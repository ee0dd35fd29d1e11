/* Ambiguous roots. See ambiguous_roots.h. Words are first noted in the bitmap of brief pins, which
 * sorts them and drops the repeats. Then each window's bits are replaced by those of the headers.
 */
#include "framework/runtime/ambiguous_roots.h"

#include "framework/base/error.h"
#include "framework/memory/remnants.h"
#include "framework/memory/walk.h"
#include "framework/runtime/ephemerons.h"
#include "framework/runtime/parking.h"
#include "framework/runtime/scan.h"

#include <limits.h>

bool ambiguous_enable(elder_heap *heap)
{
    struct space *const space = &heap->memory.space;
    if (heap->pins.brief == nullptr)
        heap->pins.brief = space_table(space, space->window_bytes / WORD / CHAR_BIT, TABLE_SPARSE);
    return heap->pins.brief != nullptr;
}

/* ---- A thread's own part ---- */

/* A fiber's stack must be among the host's ranges. */
static bool note_other_stack(elder_mutator *mutator, elder_value *pointer)
{
    heap_lock(mutator->heap);
    const struct range range = root_ranges_find(&mutator->heap->ambiguous, pointer);
    heap_unlock(mutator->heap);
    if (range.first != nullptr) {
        mutator->stack->used.end = range.end;
        return true;
    }
    return (stack_measure(mutator->stack) && stack_note(mutator->stack, pointer)) ||
           fail(thread_error(), ELDER_ERROR_MISUSE,
                "cannot reach a safepoint on an unknown stack, at %p: under roots.conservative, "
                "pass a fiber's stack to elder_add_ambiguous_roots",
                (void *)pointer);
}

__attribute__((noinline)) bool ambiguous_note_stack(elder_mutator *mutator)
{
    elder_value *const pointer = __builtin_frame_address(0);
    return stack_note(mutator->stack, pointer) || note_other_stack(mutator, pointer);
}

/* It returns a value after the copy, which is therefore no tail call, and finds the registers. */
bool ambiguous_copy_stack(elder_mutator *mutator)
{
    if (!NOTE_STACK(mutator))
        return false;
    stack_copy(mutator->stack);
    return true;
}

/* ---- Noting words ---- */

struct gathering {
    elder_visitor visitor;
    elder_heap *heap;
    enum ambiguous_scope scope;
    size_t words;
};

static bool is_hidden(const struct large_objects *large, const struct large_object *object)
{
    FOR_EACH_LARGE (hidden, &large->hidden) {
        if (hidden == object)
            return true;
    }
    return false;
}

/* The object is not read: a compaction may have made its pages absent. */
static void note_large(elder_heap *heap, const elder_value *word)
{
    const struct memory *const memory = &heap->memory;
    const struct large_object *const large = large_at(&memory->large, word);
    if (large != nullptr && !is_hidden(&memory->large, large) && marks_spared(&memory->marks, word))
        pins_set_brief(&heap->pins, large->object, true);
}

static void note_word(const struct gathering *gathering, const elder_value *word)
{
    elder_heap *const heap = gathering->heap;
    if (gathering->scope == AMBIGUOUS_YOUNG && heap_stamp_of(heap, word) >= STAMP_LEAST_OLD)
        return;
    const struct window *const window = heap_window_of(heap, word);
    if (window->use == WINDOW_LARGE)
        note_large(heap, word);
    else if (window->use == WINDOW_SMALL && word < window->top &&
             (!window->is_from_space || window->only_staying))
        pins_set_brief(&heap->pins, word, true);
}

static void gather_range(struct gathering *gathering, struct range range)
{
    const struct layout layout = gathering->heap->memory.layout;
    gathering->words += range_words(range);
    for (const elder_value *root = range.first; root < range.end; root++) {
        const elder_value value = stack_read(root);
        const elder_value *const word = ambiguous_target(&layout, value);
        if (word == nullptr)
            continue;
        note_word(gathering, word);
        /* C allows a pointer just past an array. */
        if (value == (uintptr_t)word && word != layout.base)
            note_word(gathering, word - 1);
    }
}

static void gather_frames(struct gathering *gathering, const struct stack *stack,
                          struct range frames)
{
    gather_range(gathering, frames);
    if (stack->fake_frames == nullptr)
        return;
    for (const elder_value *word = frames.first; word < frames.end; word++)
        gather_range(gathering, stack_fake_frame(stack, stack_read(word)));
}

/* A blocking thread's frames are read as well as their copy, since others may write to them. When a
   thread runs on a fiber, nothing tells how much of its own stack is in use. */
static void gather_stack(struct gathering *gathering, struct stack *stack)
{
    const bool is_on_fiber =
        !range_holds(stack->own, stack->used.first) ||
        root_ranges_find(&gathering->heap->ambiguous, stack->used.first).first != nullptr;
    gather_frames(gathering, stack, is_on_fiber ? stack_mapped(stack) : stack->used);
    gather_frames(gathering, stack, (struct range){stack->copy, stack->copy + stack->copied});
}

static void gather_host_range(elder_visitor *visitor, elder_value *first, size_t count)
{
    gather_range(CONTAINER_OF(visitor, struct gathering, visitor),
                 (struct range){first, first + count});
}

/* ---- Finding their objects ---- */

/* Whether the window has any pins then. */
static bool resolve(elder_heap *heap, struct window *window)
{
    const struct memory *const memory = &heap->memory;
    uint64_t *const bits = heap->pins.brief;
    const size_t largest =
        (window->immovable ? heap->settings.large.threshold : memory->largest_small) / WORD;
    const size_t end = word_index(&memory->layout, window->top);
    const elder_value *floor = window->start;
    for (size_t at; (at = vectors_find(memory->space.vectors, bits,
                                       word_index(&memory->layout, floor), end, true)) < end;) {
        elder_value *const object =
            walk_find(&memory->marks, window, floor, memory->layout.base + at, largest);
        if (object == nullptr) {
            bitmap_fill(bits, at, end, false);
            break;
        }
        const struct range extent = small_extent(object);
        const size_t past = word_index(&memory->layout, extent.end);
        const bool is_held =
            bitmap_find(bits, word_index(&memory->layout, extent.first), past, true) < past;
        bitmap_fill(bits, at, past, false);
        if (is_held && !is_internal(object) && !pins_have(&heap->pins, object)) {
            pins_set_brief(&heap->pins, object, true);
            window->briefly_pinned += remnant_weight(object);
        }
        floor = extent.end;
    }
    RELAXED_STORE(&window->pinned, window->pinned + window->briefly_pinned);
    return window->briefly_pinned != 0;
}

size_t ambiguous_pin(elder_heap *heap, enum ambiguous_scope scope)
{
    CHECK_STOPPED(heap);
    if (heap->pins.brief == nullptr)
        return 0;
    assert(heap->pins.brief_windows == nullptr);
    struct gathering gathering = {.visitor.visit = gather_host_range, .heap = heap, .scope = scope};
    root_ranges_visit(&heap->ambiguous, &gathering.visitor);
    FOR_EACH_ATTACHED (mutator, heap) {
        if (mutator->stack != nullptr)
            gather_stack(&gathering, mutator->stack);
    }
    /* A window with no pins may be freed, so it leaves the list. */
    for (struct window **link = &heap->pins.brief_windows, *window; (window = *link) != nullptr;) {
        window->has_brief_pins = window->use == WINDOW_LARGE || resolve(heap, window);
        if (window->has_brief_pins)
            link = &window->next_briefly_pinned;
        else
            *link = window->next_briefly_pinned;
    }
    return gathering.words;
}
