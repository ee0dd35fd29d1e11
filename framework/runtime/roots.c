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
    if (mutator->scanner != nullptr)
        mutator->scanner(mutator->scanner_context, visitor);
    for (size_t i = 0; i < mutator->open.count; i++) {
        elder_value reference =
            reference_to(&mutator->heap->memory.layout, owner_object(mutator->open.owners[i]));
        elder_visit_roots(visitor, &reference, 1);
    }
}

/* A parked thread's roots have no barrier, and other threads may write them. So they are read too.
 */
static void visit_pushed(const elder_heap *heap, elder_visitor *visitor)
{
    FOR_EACH_MUTATOR (mutator, heap)
        elder_visit_roots(visitor, mutator->head.roots_base, elder_root_count(mutator));
    const struct parking *const parking = heap->parking;
    const size_t count = parking->ends[WITH_PUSHED_ROOTS];
    for (size_t i = 0; i < count; i++) {
        const struct sleeper *const sleeper = &parking->sleepers[i];
        prefetch(
            (uintptr_t)parking->sleepers[min_size(i + SLEEPERS_AHEAD, count - 1)].pushed.first);
        elder_visit_roots(visitor, sleeper->pushed.first, range_words(sleeper->pushed));
    }
}

/* Scanners come first, so that a derived pointer's base may be a pushed or global root too. */
static void visit_roots(elder_heap *heap, elder_visitor *visitor, size_t first_pin)
{
    CHECK_STOPPED(heap);
    FOR_EACH_WITH_OTHER_ROOTS (mutator, heap)
        visit_other_roots(mutator, visitor);
    if (heap->embedder.scan_roots != nullptr)
        heap->embedder.scan_roots(heap->embedder.context, visitor);
    visit_pushed(heap, visitor);
    root_ranges_visit(&heap->globals, visitor);
    FOR_EACH_PIN_FROM (pin, &heap->pins, first_pin) {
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
    visit_roots(scan->heap, &wanted.visitor, 0);
}

void roots_scan_with_open(struct scan *scan)
{
    struct scan_visitor wanted = scan_visitor(scan);
    visit_roots(scan->heap, &wanted.visitor, 0);
    FOR_EACH_WITH_OTHER_ROOTS (mutator, scan->heap)
        owners_visit_open(mutator, &wanted.visitor);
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
    visit_roots(scan->heap, &timed.visitor, scan->heap->pins.old);
    FOR_EACH_WITH_OTHER_ROOTS (mutator, scan->heap)
        owners_visit_open(mutator, &timed.visitor);
    scan->heap->root_words = timed.visitor.words;
    return os_now() - began - timed.copying_ns;
}

/* A root's address does not tell whether it has been seen, since a scanner may report a temporary.
 * Its value does: a first pass leaves it in a free window that stands for its destination, and a
 * second brings it home. Neither changes what it has written itself. In `stand_ins`, each of such a
 * pair of windows has one more than the other's number. */
struct moving {
    struct scan scan;
    struct scan *mover;
    size_t next_stand_in; /* all free windows below this one are stand-ins */
};

/* If no window is free, the root goes home at once. */
static size_t stand_in_for(struct moving *moving, size_t window)
{
    const elder_heap *const heap = moving->scan.heap;
    const struct space *const space = &heap->memory.space;
    if (heap->stand_ins[window] == 0) {
        const size_t stand_in =
            bitmap_find(space->taken, moving->next_stand_in, space->window_count, false);
        if (stand_in == space->window_count)
            return window;
        moving->next_stand_in = stand_in + 1;
        heap->stand_ins[window] = (uint32_t)stand_in + 1;
        heap->stand_ins[stand_in] = (uint32_t)window + 1;
    }
    return heap->stand_ins[window] - 1;
}

static elder_value in_window(const struct layout *layout, elder_value reference, size_t window)
{
    const size_t distance = window - window_index(layout, address_in(reference));
    return reference + (distance << layout->window_bits) * WORD;
}

static void move_to_stand_in(struct scan *scan, elder_value *root)
{
    struct moving *const moving = CONTAINER_OF(scan, struct moving, scan);
    const struct layout *const layout = &scan->heap->memory.layout;
    elder_value moved = *root;
    moving->mover->visit(moving->mover, &moved);
    if (moved != *root)
        *root =
            in_window(layout, moved, stand_in_for(moving, window_index(layout, address_in(moved))));
}

static void move_home(struct scan *scan, elder_value *root)
{
    const elder_heap *const heap = scan->heap;
    const elder_value *const target = target_of(&heap->memory.layout, *root);
    if (target == nullptr)
        return;
    const size_t window = window_index(&heap->memory.layout, target);
    if (heap->stand_ins[window] != 0 && !bitmap_test(heap->memory.space.taken, window))
        *root = in_window(&heap->memory.layout, *root, heap->stand_ins[window] - 1);
}

void roots_move(struct scan *scan)
{
    elder_heap *const heap = scan->heap;
    struct moving moving = {
        .scan = {.heap = heap, .targets = scan->targets, .visit = move_to_stand_in}, .mover = scan};
    roots_scan(&moving.scan);
    owners_scan_all(&moving.scan);
    if (moving.next_stand_in == 0)
        return;
    struct scan home = {.heap = heap, .visit = move_home};
    roots_scan(&home);
    owners_scan_all(&home);
    const uint64_t *const taken = heap->memory.space.taken;
    for (size_t stand_in = 0; (stand_in = bitmap_find(taken, stand_in, moving.next_stand_in,
                                                      false)) < moving.next_stand_in;
         stand_in++) {
        heap->stand_ins[heap->stand_ins[stand_in] - 1] = 0;
        heap->stand_ins[stand_in] = 0;
    }
}

bool roots_has_pushed(const elder_heap *heap, const elder_value *root)
{
    FOR_EACH_ATTACHED (mutator, heap) {
        if (range_holds((struct range){mutator->head.roots_base, mutator->head.roots_top}, root))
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
    search->found =
        search->found || range_holds((struct range){first, first + count}, search->root);
}

bool roots_has_global(const elder_heap *heap, const elder_value *root)
{
    struct search search = {.visitor.visit = look_for_root, .root = root};
    root_ranges_visit(&heap->globals, &search.visitor);
    return search.found;
}
