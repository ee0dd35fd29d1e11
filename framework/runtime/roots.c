/* Visiting the roots. See roots.h. */
#include "framework/runtime/roots.h"

#include "framework/runtime/mutator.h"

struct elder_visitor {
    struct scan *scan;
    bool all;
};

void elder_visit_roots(elder_visitor *visitor, elder_value *first, size_t count)
{
    struct scan *const scan = visitor->scan;
    const struct layout layout = scan->heap->memory.layout;
    for (size_t i = 0; i < count; i++) {
        if (visitor->all || refers_into(&layout, scan->targets, first[i]))
            scan->visit(scan, first + i);
    }
}

static void visit_roots(elder_visitor *visitor)
{
    elder_heap *const heap = visitor->scan->heap;
    CHECK_STOPPED(heap);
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
    FOR_EACH_PIN (pin, &heap->pins) {
        elder_value reference = reference_to(&heap->memory.layout, pin->object);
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
