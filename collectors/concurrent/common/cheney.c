/* Copying objects as they are reached. See cheney.h. */
#include "collectors/concurrent/common/cheney.h"

#include "collectors/concurrent/common/remapping.h"
#include "framework/base/crowd.h"

#include <string.h>

/* Its window's `top` is raised, with release, once a copy is installed. */
struct target {
    bool is_left;         /* by its thread; atomic */
    elder_value *claimed; /* for scanning, up to here; atomic */
    struct target *next_open;
};

struct cheney {
    struct target *targets;   /* by position */
    size_t spares;            /* taken; atomic */
    struct spin_lock sharing; /* for the next */
    struct target *shared;
    struct spin_lock listing; /* for the rest */
    size_t handed;
    struct target *open; /* those, unless they are left and claimed */
};

bool cheney_init(elder_heap *heap)
{
    struct cheney *const cheney = heap->migration->cheney = os_allocate(1, sizeof *cheney);
    return cheney != nullptr &&
           (cheney->targets =
                space_table(&heap->memory.space, sizeof(struct target), TABLE_KEPT)) != nullptr;
}

/* ---- Copying ---- */

elder_value *cheney_copy(struct version version, elder_value *first)
{
    const size_t slots = header_slots(version.header);
    memcpy(first, version.object - slots, slots * WORD);
    first[slots] = version.header;
    memcpy(first + slots + 1, version.object + 1, header_raw_words(version.header) * WORD);
    return first + slots;
}

bool cheney_install(const elder_heap *heap, struct version version, const elder_value *copy)
{
    return __atomic_compare_exchange_n(version.object, &version.header,
                                       forwarding_header(&heap->memory.layout, copy), false,
                                       __ATOMIC_SEQ_CST, __ATOMIC_SEQ_CST);
}

/* Whoever finds the copy and asks for its hash takes the lock too, and so finds that filed. */
static bool install_with_hash(elder_heap *heap, struct version version, const elder_value *copy)
{
    mutex_lock(&heap->hashes.lock);
    const bool installed = cheney_install(heap, version, copy);
    if (installed)
        hashes_copy(&heap->hashes, version.object, copy);
    mutex_unlock(&heap->hashes.lock);
    return installed;
}

static struct window *window_of(const elder_heap *heap, const struct target *target)
{
    return heap->migration->spaces.targets[target - heap->migration->cheney->targets];
}

static struct window *room_in(const elder_heap *heap, struct target **target, size_t words)
{
    struct cheney *const cheney = heap->migration->cheney;
    if (*target != nullptr) {
        struct window *const window = window_of(heap, *target);
        if (window->top + words <= space_end(&heap->memory.space, window))
            return window;
        __atomic_store_n(&(*target)->is_left, true, __ATOMIC_RELEASE);
    }
    spin_lock(&cheney->listing);
    assert(cheney->handed < heap->migration->spaces.target_count);
    *target = &cheney->targets[cheney->handed++];
    **target =
        (struct target){.claimed = window_of(heap, *target)->start, .next_open = cheney->open};
    cheney->open = *target;
    spin_unlock(&cheney->listing);
    return window_of(heap, *target);
}

/* Null if another thread made the next version first. */
static elder_value *copy_into(elder_heap *heap, struct target **target, struct version version)
{
    struct window *const window = room_in(heap, target, version_words(version));
    elder_value *const copy = cheney_copy(version, window->top);
    if (hashes_have(&heap->hashes, version.object) ? !install_with_hash(heap, version, copy)
                                                   : !cheney_install(heap, version, copy))
        return nullptr;
    __atomic_store_n(&window->top, window->top + version_words(version), __ATOMIC_RELEASE);
    return copy;
}

static bool has_own_target(const elder_heap *heap, const struct copy_space *own)
{
    size_t *const spares = &heap->migration->cheney->spares;
    const size_t most = heap->migration->spaces.spare_targets;
    return own->copies != nullptr ||
           (RELAXED_LOAD(spares) < most && __atomic_fetch_add(spares, 1, __ATOMIC_RELAXED) < most);
}

elder_value *cheney_forward(elder_heap *heap, struct copy_space *own, elder_value *object)
{
    struct cheney *const cheney = heap->migration->cheney;
    for (;;) {
        const struct version version = cheney_current(heap, object);
        if (!is_in_from_space(heap, version.object))
            return version.object;
        elder_value *copy;
        if (own != nullptr && has_own_target(heap, cheney_space(heap, own))) {
            copy = copy_into(heap, &own->copies, version);
        } else {
            spin_lock(&cheney->sharing);
            copy = copy_into(heap, &cheney->shared, version);
            spin_unlock(&cheney->sharing);
        }
        if (copy != nullptr)
            return copy;
        object = version.object;
    }
}

/* Slots lie below their header. A loop over an array's would search for it again and again. */
elder_value *cheney_holder(elder_mutator *mutator, const elder_object *holder,
                           const elder_value *slot)
{
    if (holder != nullptr)
        return (elder_value *)(uintptr_t)holder;
    struct range *const recent = &cheney_space(mutator->heap, &mutator->copy_space)->recent;
    if (range_holds(*recent, slot))
        return recent->end;
    elder_value *const first = (elder_value *)(uintptr_t)slot, *word = first;
    while (word != recent->first && !is_header(&mutator->heap->memory.layout, RELAXED_LOAD(word)))
        word++;
    *recent = (struct range){first, word != recent->first ? word : recent->end};
    return recent->end;
}

/* ---- Scanning ---- */

enum outcome cheney_flip(elder_heap *heap)
{
    struct cheney *const cheney = heap->migration->cheney;
    *cheney = (struct cheney){.targets = cheney->targets};
    return remapping_forward_roots(heap);
}

/* The claim is read first, so it is never above the top. */
static struct range grey_in(const elder_heap *heap, const struct target *target)
{
    elder_value *const first = __atomic_load_n(&target->claimed, __ATOMIC_ACQUIRE);
    return (struct range){first, __atomic_load_n(&window_of(heap, target)->top, __ATOMIC_ACQUIRE)};
}

/* Null if every copy is claimed. */
static struct target *find_grey(const elder_heap *heap)
{
    struct cheney *const cheney = heap->migration->cheney;
    struct target *target;
    spin_lock(&cheney->listing);
    for (struct target **link = &cheney->open; (target = *link) != nullptr;) {
        const bool is_left = __atomic_load_n(&target->is_left, __ATOMIC_ACQUIRE);
        if (range_words(grey_in(heap, target)) != 0)
            break;
        if (is_left)
            *link = target->next_open;
        else
            link = &target->next_open;
    }
    spin_unlock(&cheney->listing);
    return target;
}

bool cheney_has_grey(elder_heap *heap)
{
    return find_grey(heap) != nullptr;
}

/* A thread's own copies are the likeliest to be in its cache. */
size_t cheney_scan(elder_heap *heap, struct copy_space *own)
{
    size_t bytes = 0;
    while (bytes < (size_t)STEP_WORDS * WORD) {
        struct target *target = cheney_space(heap, own)->copies;
        if ((target == nullptr || range_words(grey_in(heap, target)) == 0) &&
            (target = find_grey(heap)) == nullptr)
            break;
        const struct range grey = grey_in(heap, target);
        if (__atomic_compare_exchange_n(&target->claimed, &(elder_value *){grey.first}, grey.end,
                                        false, __ATOMIC_ACQ_REL, __ATOMIC_RELAXED))
            bytes += remapping_heal(heap, own, grey);
    }
    stat_add(&heap->statistics, ELDER_STAT_MOVED_BYTES, bytes);
    return bytes != 0 ? bytes : remapping_heal_some(heap, own);
}
