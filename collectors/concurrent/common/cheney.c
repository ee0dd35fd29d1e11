/* Copying objects as they are reached. See cheney.h. */
#include "collectors/concurrent/common/cheney.h"

#include "collectors/concurrent/common/remapping.h"
#include "framework/base/crowd.h"

#include <string.h>

/* Its window's `top` is raised, with release, once a copy is installed. */
struct target {
    uint64_t left_in; /* the last cycle in which a thread has gone on from it; atomic */
    /* The steps': */
    elder_value *scanned;
    struct target *next_open;
};

struct cheney {
    struct target *targets; /* by position */
    size_t handed, spares;  /* atomic */
    struct spin_lock lock;  /* for `shared` */
    struct target *shared;
    /* The steps': */
    size_t seen;         /* of those handed out */
    struct target *open; /* those seen, unless they are left and scanned */
};

bool cheney_init(elder_heap *heap)
{
    struct cheney *const cheney = heap->migration->cheney = os_allocate(1, sizeof *cheney);
    return cheney != NULL && (cheney->targets = space_table(
                                  &heap->memory.space, sizeof(struct target), TABLE_KEPT)) != NULL;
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
    if (*target != NULL) {
        struct window *const window = window_of(heap, *target);
        if (window->top + words <= space_end(&heap->memory.space, window))
            return window;
        __atomic_store_n(&(*target)->left_in, heap->migration->cycle, __ATOMIC_RELEASE);
    }
    const size_t position = __atomic_fetch_add(&cheney->handed, 1, __ATOMIC_RELAXED);
    assert(position < heap->migration->spaces.target_count);
    *target = &cheney->targets[position];
    return window_of(heap, *target);
}

/* NULL if another thread made the next version first. */
static elder_value *copy_into(elder_heap *heap, struct target **target, struct version version)
{
    struct window *const window = room_in(heap, target, version_words(version));
    elder_value *const copy = cheney_copy(version, window->top);
    if (hashes_have(&heap->hashes, version.object) ? !install_with_hash(heap, version, copy)
                                                   : !cheney_install(heap, version, copy))
        return NULL;
    __atomic_store_n(&window->top, window->top + version_words(version), __ATOMIC_RELEASE);
    return copy;
}

static bool has_own_target(const elder_heap *heap, const struct copy_space *own)
{
    size_t *const spares = &heap->migration->cheney->spares;
    const size_t most = heap->migration->spaces.spare_targets;
    return own->copies != NULL ||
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
        if (own != NULL && has_own_target(heap, cheney_space(heap, own))) {
            copy = copy_into(heap, &own->copies, version);
        } else {
            spin_lock(&cheney->lock);
            copy = copy_into(heap, &cheney->shared, version);
            spin_unlock(&cheney->lock);
        }
        if (copy != NULL)
            return copy;
        object = version.object;
    }
}

/* Slots lie below their header. A loop over an array's would search for it again and again. */
elder_value *cheney_holder(elder_mutator *mutator, const elder_object *holder,
                           const elder_value *slot)
{
    if (holder != NULL)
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

static struct range grey_in(const elder_heap *heap, const struct target *target)
{
    return (struct range){target->scanned,
                          __atomic_load_n(&window_of(heap, target)->top, __ATOMIC_ACQUIRE)};
}

/* NULL if none has a copy that is not scanned. */
static struct target *find_grey(const elder_heap *heap)
{
    struct cheney *const cheney = heap->migration->cheney;
    while (cheney->seen < RELAXED_LOAD(&cheney->handed)) {
        struct target *const target = &cheney->targets[cheney->seen++];
        target->scanned = window_of(heap, target)->start;
        target->next_open = cheney->open;
        cheney->open = target;
    }
    for (struct target **link = &cheney->open, *target; (target = *link) != NULL;) {
        const bool is_left =
            __atomic_load_n(&target->left_in, __ATOMIC_ACQUIRE) == heap->migration->cycle;
        if (range_words(grey_in(heap, target)) != 0)
            return target;
        if (is_left)
            *link = target->next_open;
        else
            link = &target->next_open;
    }
    return NULL;
}

bool cheney_has_grey(elder_heap *heap)
{
    return find_grey(heap) != NULL;
}

enum outcome cheney_scan(elder_heap *heap)
{
    size_t words = 0;
    for (struct target *target; words < STEP_WORDS && (target = find_grey(heap)) != NULL;) {
        struct range grey = grey_in(heap, target);
        remapping_heal_range(heap, &grey);
        words += (size_t)(grey.first - target->scanned);
        target->scanned = grey.first;
    }
    stat_add(&heap->statistics, ELDER_STAT_MOVED_BYTES, words * WORD);
    return words != 0 || remapping_heal_some(heap) ? STAGE_GOES_ON : STAGE_ENDS;
}
