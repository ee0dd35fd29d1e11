#include "framework/runtime/roots.h"

#include "framework/base/error.h"
#include "framework/base/os.h"
#include "framework/runtime/heap.h"

#include <stdlib.h>
#include <string.h>

struct elder_visitor {
    struct scan *scan;
    bool all;
};

void elder_visit_roots(elder_visitor *visitor, elder_value *first, size_t count)
{
    struct scan *const scan = visitor->scan;
    const struct layout layout = scan->heap->layout;
    for (size_t i = 0; i < count; i++) {
        if (visitor->all || refers_into(&layout, scan->targets, first[i]))
            scan->visit(scan, first + i);
    }
}

static void visit_roots(elder_visitor *visitor)
{
    elder_heap *const heap = visitor->scan->heap;
    FOR_EACH_MUTATOR (mutator, heap) {
        elder_visit_roots(visitor, mutator->head.roots_base, elder_root_count(mutator));
        if (mutator->scanner != NULL)
            mutator->scanner(mutator->scanner_context, visitor);
    }
    elder_value *done = NULL;
    for (size_t i = 0; i < heap->globals.count; i++) {
        struct range range = heap->globals.ranges[i];
        if ((uintptr_t)range.end <= (uintptr_t)done)
            continue;
        if ((uintptr_t)range.first < (uintptr_t)done)
            range.first = done;
        elder_visit_roots(visitor, range.first, range_words(range));
        done = range.end;
    }
    if (heap->embedder.scan_roots != NULL)
        heap->embedder.scan_roots(heap->embedder.context, visitor);
    for (struct identity *pin = heap->identity.pinned; pin != NULL; pin = pin->next_pinned) {
        elder_value reference = reference_to(&heap->layout, pin->object);
        elder_visit_roots(visitor, &reference, 1);
    }
    elder_visit_roots(visitor, &heap->finalizers.registered, 1);
    elder_visit_roots(visitor, &heap->finalizers.due, 1);
}

void roots_scan(struct scan *scan)
{
    visit_roots(&(elder_visitor){scan, false});
}

void roots_visit_all(struct scan *scan)
{
    visit_roots(&(elder_visitor){scan, true});
}

/* Where the first range that starts at or above `first` is. */
static size_t position_of(const struct global_roots *globals, const elder_value *first)
{
    size_t low = 0;
    for (size_t high = globals->count; low < high;) {
        const size_t middle = low + (high - low) / 2;
        if ((uintptr_t)globals->ranges[middle].first < (uintptr_t)first)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static bool make_room(struct global_roots *globals)
{
    if (globals->count < globals->capacity)
        return true;
    const size_t capacity = max_size(2 * globals->capacity, 16);
    struct range *const ranges = os_allocate(capacity, sizeof *ranges);
    if (ranges == NULL)
        return fail(thread_error(), ELDER_ERROR_MEMORY, "no memory to add roots");
    if (globals->count != 0)
        memcpy(ranges, globals->ranges, globals->count * sizeof *ranges);
    free(globals->ranges);
    globals->ranges = ranges;
    globals->capacity = capacity;
    return true;
}

bool elder_add_roots(elder_heap *heap, elder_value *first, size_t count)
{
    if (first == NULL || count > (UINTPTR_MAX - (uintptr_t)first) / WORD)
        return fail(thread_error(), ELDER_ERROR_MISUSE, "%zu roots at %p are not memory", count,
                    (void *)first);
    struct global_roots *const globals = &heap->globals;
    heap_lock(heap);
    const bool added = make_room(globals);
    if (added) {
        const size_t at = position_of(globals, first);
        memmove(&globals->ranges[at + 1], &globals->ranges[at],
                (globals->count++ - at) * sizeof *globals->ranges);
        globals->ranges[at] = (struct range){first, first + count};
    }
    heap_unlock(heap);
    return added;
}

void elder_remove_roots(elder_heap *heap, elder_value *first)
{
    struct global_roots *const globals = &heap->globals;
    heap_lock(heap);
    const size_t at = position_of(globals, first);
    if (at < globals->count && globals->ranges[at].first == first)
        memmove(&globals->ranges[at], &globals->ranges[at + 1],
                (--globals->count - at) * sizeof *globals->ranges);
    else
        (void)fail(thread_error(), ELDER_ERROR_MISUSE, "no roots were added at %p", (void *)first);
    heap_unlock(heap);
}

void elder_set_root_scanner(elder_mutator *mutator, elder_root_scanner *scanner, void *context)
{
    heap_lock(mutator->heap);
    mutator->scanner = scanner;
    mutator->scanner_context = context;
    heap_unlock(mutator->heap);
}

void elder_roots_overflowed(elder_mutator *mutator, size_t count)
{
    (void)fail(thread_error(), ELDER_ERROR_MISUSE,
               "root stack overflow: cannot push %zu roots on %zu; heap.root_stack is %zu bytes",
               count, elder_root_count(mutator), mutator->heap->settings.heap.root_stack);
}

void elder_roots_underflowed(elder_mutator *mutator, size_t count)
{
    (void)fail(thread_error(), ELDER_ERROR_MISUSE, "cannot pop %zu roots: only %zu are pushed",
               count, elder_root_count(mutator));
}
