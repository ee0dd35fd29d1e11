/* Visiting the roots. See roots.h. */
#include "framework/runtime/roots.h"

#include "framework/base/os.h"
#include "framework/base/prefetch.h"
#include "framework/runtime/owners.h"
#include "framework/runtime/parking.h"

enum {
    SLEEPERS_AHEAD = 8,
    TIMED_BLOCK = 64, /* roots; reading the clock costs about as much as reading them */
};

static void visit_other_roots(const elder_mutator *mutator, elder_visitor *visitor)
{
    if (mutator->scanner != NULL)
        mutator->scanner(mutator->scanner_context, visitor);
    for (size_t i = 0; i < mutator->open.count; i++) {
        elder_value reference =
            reference_to(&mutator->heap->memory.layout, owner_object(mutator->open.owners[i]));
        elder_visit_roots(visitor, &reference, 1);
    }
}

/* A parked thread's roots have no barrier, and other threads may write them. So they are read too.
 */
static void visit_threads(const elder_heap *heap, elder_visitor *visitor)
{
    FOR_EACH_MUTATOR (mutator, heap) {
        elder_visit_roots(visitor, mutator->head.roots_base, elder_root_count(mutator));
        visit_other_roots(mutator, visitor);
    }
    const struct parking *const parking = heap->parking;
    for (size_t i = 0; i < parking->count; i++) {
        const struct sleeper *const sleeper = &parking->sleepers[i];
        prefetch((uintptr_t)parking->sleepers[min_size(i + SLEEPERS_AHEAD, parking->count - 1)]
                     .pushed.first);
        elder_visit_roots(visitor, sleeper->pushed.first, range_words(sleeper->pushed));
        if (sleeper->has_other_roots)
            visit_other_roots(sleeper->mutator, visitor);
    }
}

static void visit_roots(elder_heap *heap, elder_visitor *visitor)
{
    CHECK_STOPPED(heap);
    visit_threads(heap, visitor);
    root_ranges_visit(&heap->globals, visitor);
    if (heap->embedder.scan_roots != NULL)
        heap->embedder.scan_roots(heap->embedder.context, visitor);
    FOR_EACH_PIN (pin, &heap->pins) {
        elder_value reference = reference_to(&heap->memory.layout, pin->object);
        elder_visit_roots(visitor, &reference, 1);
    }
    elder_visit_roots(visitor, &heap->finalizers.registered, 1);
    elder_visit_roots(visitor, &heap->finalizers.due, 1);
    heap->root_words = visitor->words;
}

void roots_scan(struct scan *scan)
{
    struct scan_visitor wanted = scan_visitor(scan);
    visit_roots(scan->heap, &wanted.visitor);
}

struct timed_visitor {
    elder_visitor visitor;
    struct scan_visitor wanted;
    uint64_t copying_ns;
};

/* A block of roots that begins with a wanted one counts as copying. */
static void visit_timed(elder_visitor *visitor, elder_value *first, size_t count)
{
    struct timed_visitor *const timed = CONTAINER_OF(visitor, struct timed_visitor, visitor);
    const struct layout layout = timed->wanted.scan->heap->memory.layout;
    const uint8_t *const targets = timed->wanted.scan->targets;
    for (size_t i = 0; i < count;) {
        if (ELDER_LIKELY(!refers_into(&layout, targets, first[i]))) {
            i++;
            continue;
        }
        const size_t block = min_size(count - i, TIMED_BLOCK);
        const uint64_t began = os_now();
        elder_visit_roots(&timed->wanted.visitor, first + i, block);
        timed->copying_ns += os_now() - began;
        i += block;
    }
}

uint64_t roots_scan_timed(struct scan *scan)
{
    struct timed_visitor timed = {.visitor.visit = visit_timed, .wanted = scan_visitor(scan)};
    const uint64_t began = os_now();
    visit_roots(scan->heap, &timed.visitor);
    FOR_EACH_WITH_OTHER_ROOTS (mutator, scan->heap)
        owners_visit_open(mutator, &timed.visitor);
    scan->heap->root_words = timed.visitor.words;
    return os_now() - began - timed.copying_ns;
}

static bool lies_in(const elder_value *first, size_t count, const elder_value *root)
{
    return (uintptr_t)root - (uintptr_t)first < count * WORD;
}

bool roots_has_pushed(const elder_heap *heap, const elder_value *root)
{
    FOR_EACH_ATTACHED (mutator, heap) {
        if (lies_in(mutator->head.roots_base, elder_root_count(mutator), root))
            return true;
    }
    return false;
}

struct search {
    elder_visitor visitor;
    const elder_value *root;
    bool found;
};

/* NOLINTNEXTLINE(readability-non-const-parameter): a callback's type. */
static void look_for_root(elder_visitor *visitor, elder_value *first, size_t count)
{
    struct search *const search = CONTAINER_OF(visitor, struct search, visitor);
    search->found = search->found || lies_in(first, count, search->root);
}

bool roots_has_global(const elder_heap *heap, const elder_value *root)
{
    struct search search = {.visitor.visit = look_for_root, .root = root};
    root_ranges_visit(&heap->globals, &search.visitor);
    return search.found;
}
