/* Marking without a stack (Adam, chapter 5.3), by the pointer reversal of Deutsch, Schorr and
   Waite. The path is kept in the slots that it runs through, as in copy/depth_first.c, and each
   slot is restored on the way back. It writes to live objects, so it is for one thread, in a
   pause. */
#include "collectors/mark/markers.h"
#include "framework/runtime/ephemerons.h"
#include "framework/runtime/heap.h"
#include "framework/runtime/owners.h"
#include "framework/runtime/remembered_set.h"
#include "framework/runtime/roots.h"

struct marking {
    struct scan scan;
    struct ephemerons ephemerons;
    struct chain owners; /* marked, and not yet read */
};

/* Marks the object, if it is not yet. Returns how many slots are then to be visited. */
ELDER_INLINE size_t reach(struct marking *marking, const struct marks *marks, elder_value *object,
                          size_t index)
{
    const elder_heap *const heap = marking->scan.heap;
    if (ELDER_UNLIKELY(marks->traced[index >> heap->memory.layout.window_bits] == TRACED_LARGE)) {
        if (!marks_reach(&heap->memory.marks, object))
            return 0;
    } else if (bitmap_test(marks->bits, index)) {
        return 0;
    } else {
        marks_set(marks, index, *object);
    }
    if (ELDER_UNLIKELY(*object & ephemerons_noticed_bits(&marking->ephemerons))) {
        ephemerons_wake(&marking->ephemerons, object);
        if (is_owner(object)) {
            chain_push(&marking->owners, object);
        } else if (*object & ELDER_HEADER_EPHEMERON) {
            ephemerons_discover(&marking->ephemerons, object);
            return 0;
        }
    }
    return elder_slot_count((const elder_object *)object);
}

/* NOLINTNEXTLINE(readability-non-const-parameter): a callback's type. */
static void mark_from(struct scan *scan, elder_value *root)
{
    struct marking *const marking = CONTAINER_OF(scan, struct marking, scan);
    const struct layout layout = scan->heap->memory.layout;
    const struct marks marks = scan->heap->memory.marks;
    elder_value *slot = target_of(&layout, *root);
    if (slot == nullptr)
        return;
    slot -= reach(marking, &marks, slot, word_index(&layout, slot));
    for (elder_value *parent = nullptr;;) {
        const elder_value value = *slot;
        if (is_header(&layout, value)) {
            if (parent == nullptr)
                return;
            const elder_value link = *parent;
            *parent = retarget(link, address_in(link), slot);
            slot = parent + 1;
            parent = address_in(link);
            continue;
        }
        const size_t index = target_index(&layout, value);
        const size_t slots =
            index < layout.words ? reach(marking, &marks, layout.base + index, index) : 0;
        if (slots == 0) {
            slot++;
            continue;
        }
        *slot = retarget(value, layout.base + index, parent);
        parent = slot;
        slot = layout.base + index - slots;
    }
}

static bool is_marked(struct ephemerons *set, const elder_value *object)
{
    return marks_reached(&CONTAINER_OF(set, struct marking, ephemerons)->scan.heap->memory.marks,
                         object);
}

static elder_value *keep(struct ephemerons *set, elder_value *ephemeron)
{
    struct scan *const scan = &CONTAINER_OF(set, struct marking, ephemerons)->scan;
    mark_from(scan, ephemeron + EPHEMERON_KEY);
    mark_from(scan, ephemeron + EPHEMERON_VALUE);
    return ephemeron;
}

/* False if there were none. */
static bool read_owners(struct marking *marking)
{
    const bool any = marking->owners.last != nullptr;
    for (elder_value *object; (object = chain_pop(&marking->owners)) != nullptr;)
        (void)owner_read_once(owner_of(object), &marking->scan);
    return any;
}

static void mark(elder_heap *heap)
{
    static const struct ephemeron_tracer tracer = {is_marked, keep};
    struct marking marking = {
        .scan = {.heap = heap, .targets = heap->memory.marks.traced, .visit = mark_from},
        .ephemerons = {.layout = &heap->memory.layout}};
    barrier_expose_all(heap);
    roots_scan(&marking.scan);
    owners_begin_round(&marking.scan);
    while (read_owners(&marking) || ephemerons_resolve(&marking.ephemerons, &tracer, SIZE_MAX) ||
           !ephemerons_conclude(heap, &marking.ephemerons, &tracer))
        continue;
    /* What the due objects lead to is left out, to keep a count off the inner loop. */
    heap->finalizers.resurrected =
        marking.ephemerons.due_bytes + marking.ephemerons.registration_bytes;
}

const struct marker mark_stackless = {.mark = mark};
