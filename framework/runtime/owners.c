/* Owners of slots outside the heap. See owners.h. */
#include "framework/runtime/owners.h"

#include "framework/base/crowd.h"
#include "framework/base/os.h"
#include "framework/base/prefetch.h"
#include "framework/runtime/parking.h"
#include "framework/runtime/shading.h"
#include "framework/runtime/tables/chain.h"

#include <stdlib.h>

enum {
    SWEPT_AT_ONCE = 128,
    UPDATED_WORDS = 16 << 10, /* in one step */
    /* For the backlog: the words that take as long to read as an owner takes to find, and the words
     * for each that has a young target, which is a guess. */
    WORDS_PER_OWNER = 100,
    WORDS_PER_YOUNG_SLOT = 8,
    RANGES_PER_CLOSE = 16, /* that counting may cost, on average */
};

/* Running threads push on the two lists by compare-and-swap. The rest changes in pauses and serial
 * steps. */
struct owners {
    struct owner *all; /* but the unswept */
    struct owner *unswept;
    struct owner *unupdated; /* the rest of `all`, as it was at the flip */
    struct chain stale;      /* those that a bounded flip has left to be updated */
    uint64_t round;

    struct owner *touched;
    struct owner *unsifted; /* touched before the last marking ended, and maybe dead */
    uint64_t listing; /* counts the lists of touched ones, so that one can be dropped unread */
    size_t touched_count, touched_words; /* atomic */
};

/* Only a pause takes any off, so there is no ABA. */
static void push(struct owner **list, struct owner *owner, struct owner **link)
{
    *link = RELAXED_LOAD(list);
    while (
        !__atomic_compare_exchange_n(list, link, owner, true, __ATOMIC_RELAXED, __ATOMIC_RELAXED))
        continue;
}

/* ---- Reading the slots; all with the owner's lock. Each returns how many it read ---- */

static size_t visit(const struct owner *owner, elder_visitor *visitor)
{
    const size_t before = visitor->words;
    if (owner->scan != nullptr)
        owner->scan(owner->context, visitor);
    return visitor->words - before;
}

static size_t scan_slots(const struct owner *owner, struct scan *scan)
{
    struct scan_visitor wanted = scan_visitor(scan);
    return visit(owner, &wanted.visitor);
}

struct stamp_visitor {
    elder_visitor visitor;
    const elder_heap *heap;
    struct scan *scan; /* is passed the slots first */
    elder_stamp lowest;
};

static void visit_stamps(elder_visitor *visitor, elder_value *first, size_t count)
{
    struct stamp_visitor *const stamps = CONTAINER_OF(visitor, struct stamp_visitor, visitor);
    const struct layout layout = stamps->heap->memory.layout;
    for (elder_value *slot = first; count-- > 0; slot++) {
        if (target_of(&layout, *slot) == nullptr)
            continue;
        if (refers_into(&layout, stamps->scan->targets, *slot))
            stamps->scan->visit(stamps->scan, slot);
        stamps->lowest = min_size(stamps->lowest, heap_stamp_of(stamps->heap, address_in(*slot)));
    }
}

/* For the compactor to find out which candidates it refers into. */
static void report(const elder_heap *heap, const struct owner *owner)
{
    if (incoming_is_kept(&heap->memory.incoming))
        incoming_add(&heap->memory.incoming, owner_object(owner));
}

/* As scan_slots, for a scan that has targets. Sets the lowest stamp that they then refer to. */
static size_t scan_stamps(const struct owner *owner, struct scan *scan, elder_stamp *lowest)
{
    struct stamp_visitor stamps = {{.visit = visit_stamps}, scan->heap, scan, STAMP_OLD};
    const size_t words = visit(owner, &stamps.visitor);
    *lowest = stamps.lowest;
    if (stamps.lowest < STAMP_OLD)
        report(scan->heap, owner);
    return words;
}

static bool is_read(const elder_heap *heap, const struct owner *owner)
{
    return owner->round == heap->owners->round;
}

static size_t read_once(struct owner *owner, struct scan *scan)
{
    if (is_read(scan->heap, owner))
        return 0;
    owner->round = scan->heap->owners->round;
    const bool reports =
        !heap_is_moving(scan->heap) && incoming_is_kept(&scan->heap->memory.incoming);
    return reports ? scan_stamps(owner, scan, &(elder_stamp){}) : scan_slots(owner, scan);
}

static struct scan updating_scan(elder_heap *heap)
{
    return (struct scan){.heap = heap, .visit = heap->parts.concurrent_compactor->update};
}

/* A round ends only when it has read every live owner, so one is under way. */
static void catch_up(elder_heap *heap, struct owner *owner)
{
    if (heap_is_moving(heap)) {
        struct scan scan = updating_scan(heap);
        (void)read_once(owner, &scan);
        return;
    }
    struct shading shading;
    shading_begin(&shading, heap);
    (void)read_once(owner, &shading.scan);
    shading_flush(&shading);
}

struct counting_visitor {
    elder_visitor visitor;
    size_t ranges;
};

/* NOLINTNEXTLINE(readability-non-const-parameter): a callback's type. */
static void count_range(elder_visitor *visitor, elder_value *, size_t)
{
    CONTAINER_OF(visitor, struct counting_visitor, visitor)->ranges++;
}

/* ---- The touched ---- */

static bool is_live(const elder_heap *heap, const struct owner *owner)
{
    return marks_spared(&heap->memory.marks, owner_object(owner));
}

static bool is_touched(const elder_heap *heap, const struct owner *owner)
{
    return owner->listing == heap->owners->listing;
}

static void list_as_touched(struct owners *owners, struct owner *owner)
{
    owner->listing = owners->listing;
    push(&owners->touched, owner, &owner->next_touched);
    (void)__atomic_fetch_add(&owners->touched_count, 1, __ATOMIC_RELAXED);
    (void)__atomic_fetch_add(&owners->touched_words, owner->words, __ATOMIC_RELAXED);
}

/* Puts some of the unsifted back with the touched, unless they are dead. */
static void sift_touched(const elder_heap *heap, size_t most)
{
    struct owners *const owners = heap->owners;
    for (; most > 0 && owners->unsifted != nullptr; most--) {
        struct owner *const owner = owners->unsifted;
        owners->unsifted = owner->next_touched;
        if (is_live(heap, owner)) {
            push(&owners->touched, owner, &owner->next_touched);
        } else {
            (void)__atomic_fetch_sub(&owners->touched_count, 1, __ATOMIC_RELAXED);
            (void)__atomic_fetch_sub(&owners->touched_words, owner->words, __ATOMIC_RELAXED);
        }
    }
}

/* A scanner that reports many ranges is slow even to count, so it is counted at few closes. */
static void note_closed(const elder_heap *heap, struct owner *owner)
{
    const size_t before = owner->words;
    if (owner->closes_to_count-- == 0) {
        struct counting_visitor counting = {.visitor = {.visit = count_range}};
        owner->words = visit(owner, &counting.visitor);
        owner->closes_to_count = counting.ranges / RANGES_PER_CLOSE;
    }
    owner->lowest = 0;
    report(heap, owner);
    if (!is_touched(heap, owner))
        list_as_touched(heap->owners, owner);
    else if (owner->words != before)
        (void)__atomic_fetch_add(&heap->owners->touched_words, owner->words - before,
                                 __ATOMIC_RELAXED);
}

/* Passes the scan its slots, and notes what they then refer to. */
static void scan_and_note(struct owner *owner, struct scan *scan)
{
    const size_t words = scan_stamps(owner, scan, &owner->lowest);
    if (!is_touched(scan->heap, owner))
        owner->words = words;
}

void owners_forget_touched(const elder_heap *heap)
{
    CHECK_STOPPED(heap);
    struct owners *const owners = heap->owners;
    owners->touched = owners->unsifted = nullptr;
    owners->touched_count = owners->touched_words = 0;
    owners->listing++;
}

static struct owner *take_touched(const elder_heap *heap)
{
    sift_touched(heap, SIZE_MAX);
    struct owner *const first = heap->owners->touched;
    owners_forget_touched(heap);
    return first;
}

/* An open one is listed again when it is closed. */
void owners_scan_touched(struct scan *scan)
{
    for (struct owner *owner = take_touched(scan->heap), *next; owner != nullptr; owner = next) {
        next = owner->next_touched;
        prefetch((uintptr_t)next);
        prefetch((uintptr_t)next + LINE_BYTES);
        spin_lock(&owner->lock);
        if (owner->opens == 0 && owner->lowest <= scan->limit)
            scan_and_note(owner, scan);
        if (owner->opens == 0 && owner->lowest < STAMP_LEAST_OLD)
            list_as_touched(scan->heap->owners, owner);
        spin_unlock(&owner->lock);
    }
}

struct backlog owners_backlog(const elder_heap *heap)
{
    CHECK_STOPPED(heap);
    const struct owners *const owners = heap->owners;
    return (struct backlog){owners->touched_words + owners->touched_count * WORDS_PER_OWNER,
                            owners->touched_words / WORDS_PER_YOUNG_SLOT};
}

/* ---- Opening and closing ---- */

bool owners_make_room(elder_mutator *mutator)
{
    struct open_owners *const open = &mutator->open;
    if (open->count < open->capacity)
        return true;
    struct owner **const owners = os_grow(open->owners, &open->capacity, sizeof(struct owner *));
    if (owners != nullptr)
        open->owners = owners;
    return owners != nullptr;
}

static void put_at(const struct open_owners *open, size_t place, struct owner *owner)
{
    open->owners[place] = owner;
    RELAXED_STORE(&owner->place, place);
}

void owner_open(elder_mutator *mutator, struct owner *owner)
{
    spin_lock(&owner->lock);
    if (!is_read(mutator->heap, owner))
        catch_up(mutator->heap, owner);
    if (owner->opens++ == 0 && !is_touched(mutator->heap, owner))
        owner->lowest = STAMP_OLD;
    spin_unlock(&owner->lock);
    put_at(&mutator->open, mutator->open.count++, owner);
}

/* Whatever it comes to hold is reachable, and up to date, so the round has nothing to do with it.
 */
void owner_add(elder_mutator *mutator, struct owner *owner)
{
    struct owners *const owners = mutator->heap->owners;
    owner->round = owners->round;
    push(&owners->all, owner, &owner->next);
    owner_open(mutator, owner);
    owner->lowest = 0;
}

static bool remove_open(struct open_owners *open, const struct owner *owner)
{
    size_t place = RELAXED_LOAD(&owner->place);
    if (place >= open->count || open->owners[place] != owner) {
        for (place = open->count - 1; place < open->count && open->owners[place] != owner;)
            place--;
    }
    if (place >= open->count)
        return false;
    open->count--;
    put_at(open, place, open->owners[open->count]);
    return true;
}

/* Under some access barriers a thread holds old addresses, and may have left them here. */
static void bring_up_to_date(elder_heap *heap, const struct owner *owner)
{
    const struct access_barrier *const barrier =
        heap->aliasing != nullptr ? heap->aliasing : RELAXED_LOAD(&heap->access);
    if (ELDER_UNLIKELY(barrier != nullptr) && barrier->update != nullptr)
        (void)scan_slots(owner, &(struct scan){.heap = heap, .visit = barrier->update});
}

bool owner_close(elder_mutator *mutator, struct owner *owner, enum closing closing)
{
    if (!remove_open(&mutator->open, owner))
        return false;
    spin_lock(&owner->lock);
    if (closing == CLOSE_DISOWNED) {
        owner->scan = nullptr;
        owner->release = nullptr;
    }
    if (closing == CLOSE_CHANGED)
        owner->lowest = 0;
    if (--owner->opens == 0)
        bring_up_to_date(mutator->heap, owner);
    if (owner->opens == 0 && owner->scan != nullptr && owner->lowest < STAMP_LEAST_OLD)
        note_closed(mutator->heap, owner);
    spin_unlock(&owner->lock);
    return true;
}

void owners_close_all(elder_mutator *mutator)
{
    while (mutator->open.count != 0)
        (void)owner_close(mutator, mutator->open.owners[mutator->open.count - 1], CLOSE_CHANGED);
}

void owners_visit_open(const elder_mutator *mutator, elder_visitor *visitor)
{
    for (size_t i = 0; i < mutator->open.count; i++) {
        spin_lock(&mutator->open.owners[i]->lock);
        (void)visit(mutator->open.owners[i], visitor);
        spin_unlock(&mutator->open.owners[i]->lock);
    }
}

/* ---- Rounds ---- */

size_t owner_read_once(struct owner *owner, struct scan *scan)
{
    spin_lock(&owner->lock);
    const size_t words = read_once(owner, scan);
    spin_unlock(&owner->lock);
    return words;
}

size_t owner_unread_words(const elder_heap *heap, struct owner *owner)
{
    spin_lock(&owner->lock);
    const size_t words = is_read(heap, owner) || owner->scan == nullptr ? 0 : owner->words;
    spin_unlock(&owner->lock);
    return words;
}

void owners_begin_round(struct scan *scan)
{
    elder_heap *const heap = scan->heap;
    CHECK_STOPPED(heap);
    heap->owners->round++;
    FOR_EACH_WITH_OTHER_ROOTS (mutator, heap) {
        for (size_t i = 0; i < mutator->open.count; i++)
            (void)owner_read_once(mutator->open.owners[i], scan);
    }
}

/* No round has this number, since a marking comes before any flip. */
static void make_unread(struct owner *owner)
{
    owner->round = 0;
}

void owners_begin_updating(elder_heap *heap, bool all)
{
    struct scan scan = updating_scan(heap);
    if (all) {
        owners_begin_round(&scan);
        heap->owners->unupdated = heap->owners->all;
        return;
    }
    FOR_EACH_WITH_OTHER_ROOTS (mutator, heap) {
        for (size_t i = 0; i < mutator->open.count; i++) {
            make_unread(mutator->open.owners[i]);
            (void)owner_read_once(mutator->open.owners[i], &scan);
        }
    }
}

void owner_leave_stale(const elder_heap *heap, struct owner *owner)
{
    CHECK_STOPPED(heap);
    make_unread(owner);
    chain_push(&heap->owners->stale, owner_object(owner));
}

size_t owner_read_if_closed(struct owner *owner, struct scan *scan)
{
    spin_lock(&owner->lock);
    const size_t words = owner->opens == 0 ? scan_slots(owner, scan) : 0;
    if (owner->opens != 0)
        owner->lowest = 0;
    spin_unlock(&owner->lock);
    return words;
}

/* Null if none is left. */
static struct owner *take_unupdated(struct owners *owners)
{
    struct owner *const owner = owners->unupdated;
    if (owner == nullptr)
        return owners->stale.last != nullptr ? owner_of(chain_pop(&owners->stale)) : nullptr;
    owners->unupdated = owner->next;
    return owner;
}

bool owners_update_some(elder_heap *heap)
{
    struct scan scan = updating_scan(heap);
    size_t words = 0;
    for (struct owner *owner;
         words < UPDATED_WORDS && (owner = take_unupdated(heap->owners)) != nullptr;)
        words += WORDS_PER_OWNER + owner_read_once(owner, &scan);
    return words != 0;
}

/* ---- All of them ---- */

/* The next whose slots are sound; null gives the first, and follows the last. */
static struct owner *next_sound(const elder_heap *heap, struct owner *owner, bool *in_unswept)
{
    do {
        owner = owner != nullptr ? owner->next : heap->owners->all;
        if (owner == nullptr && !*in_unswept) {
            *in_unswept = true;
            owner = heap->owners->unswept;
        }
    } while (owner != nullptr && ((*in_unswept && !is_live(heap, owner)) ||
                                  (heap_is_moving(heap) && !is_read(heap, owner))));
    return owner;
}

void owners_scan_all(struct scan *scan)
{
    const elder_heap *const heap = scan->heap;
    CHECK_STOPPED(heap);
    bool in_unswept = false;
    for (struct owner *owner = nullptr;
         (owner = next_sound(heap, owner, &in_unswept)) != nullptr;) {
        spin_lock(&owner->lock);
        if (!scan->remembers) {
            (void)scan_slots(owner, scan);
        } else {
            scan_and_note(owner, scan);
            if (owner->lowest < STAMP_LEAST_OLD && !is_touched(heap, owner))
                list_as_touched(heap->owners, owner);
        }
        spin_unlock(&owner->lock);
    }
}

void owner_inspect(struct owner *owner, struct scan *scan)
{
    spin_lock(&owner->lock);
    if (heap_is_moving(scan->heap))
        catch_up(scan->heap, owner);
    (void)scan_slots(owner, scan);
    spin_unlock(&owner->lock);
}

/* NOLINTNEXTLINE(readability-non-const-parameter): a callback's type. */
static void note_if_unlisted(struct scan *scan, elder_value *slot)
{
    const elder_heap *const heap = scan->heap;
    const elder_value *const target = target_of(&heap->memory.layout, *slot);
    if (target != nullptr && !memory_is_old_large(&heap->memory, target))
        scan->limit = min_size(scan->limit, heap_stamp_of(heap, target));
}

const struct owner *owners_find_unlisted(elder_heap *heap)
{
    CHECK_STOPPED(heap);
    bool in_unswept = false;
    for (struct owner *owner = nullptr;
         (owner = next_sound(heap, owner, &in_unswept)) != nullptr;) {
        struct scan scan = {.heap = heap, .limit = STAMP_OLD, .visit = note_if_unlisted};
        owner_inspect(owner, &scan);
        if (owner->opens == 0 && scan.limit < STAMP_LEAST_OLD &&
            !(is_touched(heap, owner) && owner->lowest <= scan.limit))
            return owner;
    }
    return nullptr;
}

/* ---- The dead ---- */

void owners_begin_sweep(elder_heap *heap)
{
    struct owners *const owners = heap->owners;
    owners->unsifted = owners->touched;
    owners->touched = nullptr;
    owners->unswept = owners->all;
    owners->all = nullptr;
}

static size_t release(const struct owner *owner)
{
    return owner->release != nullptr ? owner->release(owner->context) : 0;
}

bool owners_sweep_some(elder_heap *heap, size_t *external)
{
    struct owners *const owners = heap->owners;
    if (owners->unsifted != nullptr) {
        sift_touched(heap, SWEPT_AT_ONCE);
        return true;
    }
    const bool any = owners->unswept != nullptr;
    for (size_t i = 0; i < SWEPT_AT_ONCE && owners->unswept != nullptr; i++) {
        struct owner *const owner = owners->unswept;
        owners->unswept = owner->next;
        if (is_live(heap, owner))
            push(&owners->all, owner, &owner->next);
        else
            *external += release(owner);
    }
    return any;
}

bool owners_init(elder_heap *heap)
{
    heap->owners = os_allocate(1, sizeof *heap->owners);
    if (heap->owners != nullptr)
        heap->owners->listing = 1;
    return heap->owners != nullptr;
}

static void release_all(const struct owner *owner)
{
    for (; owner != nullptr; owner = owner->next)
        (void)release(owner);
}

void owners_destroy(elder_heap *heap)
{
    if (heap->owners == nullptr)
        return;
    release_all(heap->owners->all);
    release_all(heap->owners->unswept);
    free(heap->owners);
}
