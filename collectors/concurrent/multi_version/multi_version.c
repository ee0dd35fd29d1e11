/* Herlihy and Moss, "Lock-Free Garbage Collection for Multiprocessors".
 *
 * An object is a chain of versions, of which the last is current. A store makes a new version in
 * the thread's own space, and appends it by compare-and-swap, so no version is written once it can
 * be seen. Those spaces count as from-space, and the scan copies each current version out of them.
 *
 * It departs in that a marking comes first: see collectors.h. A store cannot collect, so threads do
 * not flip on their own: all do in one stop, and another ends the round. Versions are made only
 * until the object reaches to-space, where it is updated in place, as in the paper's extensions. It
 * goes there early if its raw bytes or its hash are used, or the spaces for versions run out. The
 * link is the header. */
#include "collectors/concurrent/collectors.h"
#include "collectors/concurrent/common/indirection.h"
#include "collectors/concurrent/common/stages.h"

/* A busy object's chain is long, so the link that was followed is made to skip what it led through.
 * Any later version will do there. */
static struct version find_current(const elder_heap *heap, elder_value *object)
{
    const struct version current = cheney_current(heap, object);
    const elder_value link = forwarding_header(&heap->memory.layout, current.object);
    if (current.object != object && RELAXED_LOAD(object) != link)
        __atomic_store_n(object, link, __ATOMIC_RELEASE);
    return current;
}

static elder_value fetch(elder_mutator *mutator, const elder_object *holder,
                         const elder_value *slot)
{
    if (!is_in_from_space(mutator->heap, slot))
        return load_slot(slot);
    elder_value *const object = cheney_holder(mutator, holder, slot);
    return load_slot(find_current(mutator->heap, object).object - (object - slot));
}

/* The thread's space for versions, with room for that many words; null if none is left. */
static struct window *room_for(elder_mutator *mutator, size_t words)
{
    const elder_heap *const heap = mutator->heap;
    struct copy_space *const own = cheney_space(heap, &mutator->copy_space);
    if (own->versions == nullptr ||
        own->versions->top + words > space_end(&heap->memory.space, own->versions))
        own->versions = spaces_take_scratch(&heap->migration->spaces);
    return own->versions;
}

/* False if the store is to be made in place instead. */
static bool add_version(elder_mutator *mutator, elder_value *object, ptrdiff_t place,
                        elder_value value)
{
    elder_heap *const heap = mutator->heap;
    for (;;) {
        const struct version current = find_current(heap, object);
        if (!is_in_from_space(heap, current.object) || hashes_have(&heap->hashes, current.object))
            return false;
        struct window *const window = room_for(mutator, version_words(current));
        if (window == nullptr)
            return false;
        elder_value *const next = cheney_copy(current, window->top);
        next[place] = value;
        if (cheney_install(heap, current, next)) {
            window->top += version_words(current);
            return true;
        }
    }
}

static void store(elder_mutator *mutator, const elder_object *holder, elder_value *slot,
                  elder_value value)
{
    if (is_in_from_space(mutator->heap, slot)) {
        elder_value *const object = cheney_holder(mutator, holder, slot);
        if (add_version(mutator, object, slot - object, value))
            return;
    }
    store_forwarded(mutator, writable_slot(mutator, holder, slot), value);
}

static const struct access_barrier versioning = {.load = fetch,
                                                 .store = store,
                                                 .swap = indirection_swap,
                                                 .current = find_current,
                                                 .expose = indirection_expose,
                                                 .update = remapping_update};

static const struct stage stages[] = {
    {.entry = ENTER_BY_STOP, .step = cheney_flip, .barrier = &versioning},
    {.share = cheney_scan},
    {.entry = ENTER_BY_STOP, .step = indirection_terminate},
};

static const struct method method = {STAGES(stages), .forward = cheney_forward, .init = cheney_init,
                                     .extras = {.for_threads = true, .for_versions = true}};

static bool init(elder_heap *heap, elder_error *error)
{
    return stages_init(heap, &method, error);
}

const struct concurrent_compactor multi_version_collector = {
    .constraints = {.needs_access_barriers = true, .guards_bytes = true},
    .init = init,
    STAGED_FUNCTIONS};
