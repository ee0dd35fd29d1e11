/* Depth-first copying on several threads. Each has a context of its own, and follows the path of
 * depth_first.c. A thread that has run out of work is given the upper part of another's path, so
 * there are no stacks to overflow or steal from, as there are in Flood, Detlefs, Shavit and
 * Zhang, "Parallel Garbage Collection for Shared Memory Multiprocessors". claims.h says who
 * forwards an object. Only that thread reads the original; others learn just the copy's address.
 *
 * Scanning and copying take turns, so no scan meets a window that is being filled. The workers
 * gather slots from the dirty windows, and then copy from those. The pausing thread copies what
 * other roots refer to, and leaves the copies' slots to the workers. */
#include "collectors/copy/claims.h"
#include "collectors/copy/copiers.h"
#include "collectors/copy/copy.h"
#include "framework/base/os.h"
#include "framework/runtime/remembered_set.h"

enum {
    POOL_SLOTS = 64 << 10,
    BATCH = 128,        /* slots that a thread gathers, draws or records at one go */
    LEVELS_AHEAD = 3,   /* prefetched on each path; more would read what a dead key refers to */
    SLOTS_AHEAD = 3,    /* between one level and the next */
    POLL_OBJECTS = 256, /* copied between two looks at the other threads' needs */
    LONGEST_CLIMB = 64, /* steps up a path, in search of the place to cut it */
    BYTES_PER_DIRTY_WINDOW = 32 << 10, /* the work that it stands for */
    AND_UP = 1, /* added to an entry of the pool: the first slot of a copy, and all the others */
};

/* Where a depth-first walk is: the next slot, and the one that leads to its object, or null. */
struct path {
    elder_value *slot, *parent;
};

struct copier_state {
    struct evacuation *evacuation;

    /* For a turn of scanning. */
    window_scanner *scan_one;
    size_t windows;  /* at the start of the dirty list */
    bool overflowed; /* some slots have been recorded again; with the barrier's lock */
    size_t gathered; /* may run past the pool; atomic */
    uintptr_t pool[POOL_SLOTS];

    /* For a turn of copying. */
    struct claims claims;
    struct spin_lock lock; /* for the next three */
    unsigned busy;
    struct path offer; /* its slot is null if there is none */
    bool hungry;       /* some thread waits for one; also read without the lock */
    /* One for each thread but the first to join. The claims' table follows. */
    struct copy_context helpers[];
};

/* ---- Copying ---- */

struct worker {
    struct copier_state *state;
    struct copy_context *context;
    claim own, shared;
    /* Interesting slots. One on a path does not hold its reference, so the stamp is kept too. */
    size_t count;
    struct {
        elder_value *slot;
        elder_stamp stamp;
    } interesting[BATCH];
};

static void record_all(struct worker *worker)
{
    elder_heap *const heap = worker->context->heap;
    mutex_lock(&heap->barrier_lock);
    for (size_t i = 0; i < worker->count; i++)
        remember_as(heap, worker->interesting[i].slot, worker->interesting[i].stamp);
    mutex_unlock(&heap->barrier_lock);
    worker->count = 0;
}

static void note_if_interesting(struct worker *worker, elder_value *slot, const elder_value *target)
{
    const elder_heap *const heap = worker->context->heap;
    const elder_stamp stamp = heap_stamp_of(heap, target);
    if (stamp >= heap_stamp_of(heap, slot))
        return;

    worker->interesting[worker->count].slot = slot;
    worker->interesting[worker->count].stamp = stamp;
    if (++worker->count == BATCH)
        record_all(worker);
}

/* As copy_survivor, in a shared window. The swap publishes the copy's address, and its window's
 * stamp. */
ELDER_INLINE struct survivor copy_contended(struct copying *copying, elder_value *object,
                                            unsigned fate)
{
    elder_value header = __atomic_load_n(object, __ATOMIC_ACQUIRE);
    if (!is_header(&copying->layout, header))
        return (struct survivor){(elder_value *)header, 0};
    const size_t slots = header_slots(header), raw = header_raw_words(header);
    if (!copying_make_room(copying, object, fate, slots + 1 + raw))
        return (struct survivor){object, 0};
    elder_value *const copy = copying->cursor + slots;
    if (!__atomic_compare_exchange_n(object, &header, (uintptr_t)copy, false, __ATOMIC_ACQ_REL,
                                     __ATOMIC_ACQUIRE))
        return (struct survivor){(elder_value *)header, 0};
    for (size_t i = 0; i < slots; i++)
        copying->cursor[i] = (object - slots)[i];
    *copy = header;
    for (size_t i = 1; i <= raw; i++)
        copy[i] = object[i];
    copying->cursor = copy + 1 + raw;
    const bool has_slots =
        !(header & copying->noticed) || evacuation_notice(copying->evacuation, object, copy);
    return (struct survivor){copy, has_slots ? slots : 0};
}

/* As copy_slot, but it stores nothing. */
ELDER_INLINE struct survivor follow(struct worker *worker, struct copying *copying,
                                    elder_value *slot, elder_value value)
{
    const size_t index = target_index(&copying->layout, value);
    if (index >= copying->layout.words)
        return (struct survivor){};
    const size_t window = index >> copying->layout.window_bits;
    const unsigned fate = copying->fates[window];
    struct survivor survivor = {address_in(value), 0};
    if (fate != FATE_STAY) {
        struct claims *const claims = &worker->state->claims;
        const claim found = __atomic_load_n(&claims->by_window[window], __ATOMIC_ACQUIRE);
        if (ELDER_LIKELY(found == worker->own) ||
            (found != worker->shared && claims_enter(claims, worker->own, window)))
            survivor = copy_survivor(copying, survivor.object, fate);
        else
            survivor = copy_contended(copying, survivor.object, fate);
    }
    if (ELDER_UNLIKELY(((uintptr_t)slot ^ (uintptr_t)survivor.object) >= MIN_WINDOW))
        note_if_interesting(worker, slot, survivor.object);
    return survivor;
}

/* Of the copy that the slot is in. */
static elder_value *header_above(const struct layout *layout, elder_value *slot)
{
    while (!is_header(layout, *slot))
        slot++;
    return slot;
}

/* Cuts a path just below the highest object within reach that has slots left, and returns the part
   above. That object's slot gets its reference now. */
static struct path cut(const struct layout *layout, elder_value *parent)
{
    elder_value *below = nullptr;
    for (size_t steps = 0; parent != nullptr && steps < LONGEST_CLIMB; steps++) {
        elder_value *const above = address_in(*parent);
        if (above != nullptr && !is_header(layout, above[1]))
            below = parent;
        parent = above;
    }
    if (below == nullptr)
        return (struct path){};
    elder_value *const slot = address_in(*below);
    const struct path upper = {slot + 1, address_in(*slot)};
    RELAXED_STORE(slot, retarget(*slot, upper.parent, header_above(layout, below)));
    RELAXED_STORE(below, retarget(*below, slot, nullptr));
    return upper;
}

static void attend_to_others(const struct worker *worker, elder_value *parent)
{
    struct copier_state *const state = worker->state;
    claims_answer(&state->claims, worker->own);
    if (!RELAXED_LOAD(&state->hungry))
        return;
    spin_lock(&state->lock);
    if (state->hungry &&
        (state->offer = cut(&worker->context->heap->memory.layout, parent)).slot != nullptr)
        RELAXED_STORE(&state->hungry, false);
    spin_unlock(&state->lock);
}

/* The thread that made a copy may parse it meanwhile, for the crossing map. */
ELDER_INLINE void walk(struct worker *worker, struct copying *copying, struct path path)
{
    for (unsigned countdown = POLL_OBJECTS;;) {
        const elder_value value = *path.slot;
        if (is_header(&copying->layout, value)) {
            if (path.parent == nullptr)
                return;
            path_ascend(&path.slot, &path.parent);
            continue;
        }
        const struct survivor child = follow(worker, copying, path.slot, value);
        if (child.unvisited == 0) {
            if (child.object != nullptr)
                RELAXED_STORE(path.slot, retarget(value, address_in(value), child.object));
            path.slot++;
            continue;
        }
        RELAXED_STORE(path.slot, retarget(value, address_in(value), path.parent));
        path = (struct path){child.object - child.unvisited, path.slot};
        if (ELDER_UNLIKELY(--countdown == 0)) {
            countdown = POLL_OBJECTS;
            attend_to_others(worker, path.parent);
        }
    }
}

/* Under eager promotion, what an old slot leads to becomes old. */
ELDER_INLINE void follow_age_of(struct copying *copying, const elder_value *slot)
{
    const elder_heap *const heap = copying->context->heap;
    const bool is_eager =
        copying->evacuation->eager && heap_stamp_of(heap, slot) >= STAMP_LEAST_OLD;
    const unsigned least = is_eager ? (unsigned)heap->settings.generation_count : FATE_STAY;
    if (ELDER_LIKELY(least == copying->context->least_fate))
        return;
    copying_switch(copying, FATE_STAY, 0);
    copying->context->least_fate = least;
}

/* Waits for a path. It has no slot once no thread has any work. */
static struct path take_offer(const struct worker *worker)
{
    struct copier_state *const state = worker->state;
    spin_lock(&state->lock);
    state->busy--;
    for (unsigned turns = 0; state->offer.slot == nullptr && state->busy != 0;) {
        RELAXED_STORE(&state->hungry, true);
        spin_unlock(&state->lock);
        do {
            claims_answer(&state->claims, worker->own);
            back_off(&turns);
        } while (RELAXED_LOAD(&state->hungry));
        spin_lock(&state->lock);
    }
    const struct path path = state->offer;
    state->offer.slot = nullptr;
    state->busy += path.slot != nullptr;
    if (path.slot == nullptr)
        RELAXED_STORE(&state->hungry, false);
    spin_unlock(&state->lock);
    return path;
}

/* Returns the path that an entry of the pool begins, if any. The concurrent marker may be reading
   a slot that was gathered. */
ELDER_INLINE struct path begin_at(struct worker *worker, struct copying *copying, uintptr_t entry)
{
    elder_value *const slot = address_in(entry);
    follow_age_of(copying, slot);
    if (entry & AND_UP)
        return (struct path){slot, nullptr};
    const elder_value value = *slot;
    const struct survivor first = follow(worker, copying, slot, value);
    RELAXED_STORE(slot, retarget(value, address_in(value), first.object));
    return (struct path){first.unvisited != 0 ? first.object - first.unvisited : nullptr, nullptr};
}

/* The object that many steps down from the slot, by each one's slot 0; or null if there is none to
   copy. Other threads may be forwarding these, so it is a hint. */
ELDER_INLINE const elder_value *object_below(const struct copying *copying, const elder_value *slot,
                                             size_t steps)
{
    for (;; steps--) {
        const size_t index = target_index(&copying->layout, peek(slot));
        if (index >= copying->layout.words ||
            copying->fates[index >> copying->layout.window_bits] == FATE_STAY)
            return nullptr;
        const elder_value *const object = copying->layout.base + index;
        if (steps == 0)
            return object;
        const elder_value header = peek(object);
        if (!is_header(&copying->layout, header) || header & ELDER_HEADER_LARGE ||
            header_slots(header) == 0)
            return nullptr;
        slot = object - 1;
    }
}

/* A locked swap keeps cache misses from overlapping. So each path's first objects are fetched
   before its turn, each once the one above it has arrived. */
ELDER_INLINE void prefetch_paths(const struct copying *copying, const uintptr_t *next,
                                 const uintptr_t *end)
{
    const size_t left = (size_t)(end - next);
    if ((LEVELS_AHEAD + 1) * SLOTS_AHEAD < left)
        prefetch(next[(LEVELS_AHEAD + 1) * SLOTS_AHEAD]);
#pragma GCC unroll 4
    for (size_t level = 0; level < LEVELS_AHEAD; level++) {
        const size_t ahead = (LEVELS_AHEAD - level) * SLOTS_AHEAD;
        const elder_value *const object =
            ahead < left ? object_below(copying, address_in(next[ahead]), level) : nullptr;
        if (object != nullptr) {
            prefetch_to_write((uintptr_t)object);
            prefetch((uintptr_t)(object - 2));
        }
    }
}

static void copy_job(elder_heap *heap)
{
    struct copier_state *const state = heap->copier_state;
    spin_lock(&state->lock);
    state->busy++;
    spin_unlock(&state->lock);
    struct worker worker = {.state = state,
                            .own = claims_join(&state->claims),
                            .shared = claims_shared(&state->claims)};
    const unsigned place = claim_thread(worker.own);
    worker.context = place == 0 ? &state->evacuation->context : &state->helpers[place - 1];
    struct copying copying = copying_begin(state->evacuation, worker.context);
    /* A few entries may lead to much, so they are drawn one by one. */
    const size_t batch = clamp_size(state->gathered / BATCH, 1, BATCH);
    for (size_t at = 0, end = 0;;) {
        if (at == end && (at = end = workers_draw(&heap->workers, batch)) < state->gathered)
            end = min_size(at + batch, state->gathered);
        struct path path;
        if (at < end) {
            prefetch_paths(&copying, state->pool + at, state->pool + end);
            path = begin_at(&worker, &copying, state->pool[at++]);
            claims_answer(&state->claims, worker.own);
        } else if ((path = take_offer(&worker)).slot != nullptr) {
            follow_age_of(&copying, path.slot);
        } else {
            break;
        }
        if (path.slot != nullptr)
            walk(&worker, &copying, path);
    }
    copying_sync(&copying);
    worker.context->least_fate = FATE_STAY;
    record_all(&worker);
}

static struct copy_context *end_of_helpers(const elder_heap *heap)
{
    return heap->copier_state->helpers + heap->settings.workers.parallel - 1;
}

static void drain(struct evacuation *evacuation)
{
    elder_heap *const heap = evacuation->scan.heap;
    struct copier_state *const state = heap->copier_state;
    state->gathered = min_size(state->gathered, POOL_SLOTS);
    if (state->gathered == 0)
        return;
    claims_begin_turn(&state->claims);
    /* The pausing thread lends the space to whichever thread has the barrier's lock. */
    heap->memory.space.guard = &heap->barrier_lock;
    evacuation->is_shared = true;
    workers_run(&heap->workers, copy_job, SIZE_MAX);
    evacuation->is_shared = false;
    heap->memory.space.guard = &heap->lock.mutex;
    state->gathered = 0;
    copy_context_publish(&evacuation->context);
    for (struct copy_context *helper = state->helpers; helper < end_of_helpers(heap); helper++)
        copy_context_publish(helper);
}

static void evacuate_root(struct evacuation *evacuation, elder_value *root)
{
    struct copier_state *const state = evacuation->scan.heap->copier_state;
    struct copying copying = copying_begin(evacuation, &evacuation->context);
    const struct survivor first = copy_root(&copying, root);
    copying_sync(&copying);
    if (first.unvisited == 0)
        return;
    state->pool[state->gathered++] = (uintptr_t)(first.object - first.unvisited) + AND_UP;
    if (state->gathered == POOL_SLOTS)
        drain(evacuation);
}

static void evacuate(struct evacuation *evacuation, elder_value *const *roots, size_t count)
{
    for (size_t i = 0; i < count; i++)
        evacuate_root(evacuation, roots[i]);
}

/* ---- Scanning ---- */

struct slots {
    size_t count;
    uintptr_t at[BATCH];
};

struct gathering {
    struct scan scan;
    struct slots slots;
};

/* What the pool has no room for goes back into the remembered set, as due at once. */
static void flush(elder_heap *heap, struct slots *slots)
{
    struct copier_state *const state = heap->copier_state;
    const size_t first = __atomic_fetch_add(&state->gathered, slots->count, __ATOMIC_RELAXED);
    const size_t taken = min_size(slots->count, excess(POOL_SLOTS, first));
    memcpy(state->pool + min_size(first, POOL_SLOTS), slots->at, taken * sizeof *slots->at);
    if (taken < slots->count) {
        mutex_lock(&heap->barrier_lock);
        for (size_t i = taken; i < slots->count; i++)
            remember_as(heap, address_in(slots->at[i]), STAMP_YOUNGEST);
        state->overflowed = true;
        mutex_unlock(&heap->barrier_lock);
    }
    slots->count = 0;
}

/* NOLINTNEXTLINE(readability-non-const-parameter): a callback's type. */
static void gather(struct scan *scan, elder_value *slot)
{
    struct slots *const slots = &CONTAINER_OF(scan, struct gathering, scan)->slots;
    slots->at[slots->count++] = (uintptr_t)slot;
    if (slots->count == BATCH)
        flush(scan->heap, slots);
}

/* It stops with half of the pool to spare, for the windows that have been drawn. */
static void scan_job(elder_heap *heap)
{
    struct copier_state *const state = heap->copier_state;
    struct scan *const whole = &state->evacuation->scan;
    struct gathering own = {.scan = {.heap = heap,
                                     .targets = whole->targets,
                                     .limit = whole->limit,
                                     .gather = gather,
                                     .remembers = true}};
    for (size_t place; RELAXED_LOAD(&state->gathered) < POOL_SLOTS / 2 &&
                       (place = workers_draw(&heap->workers, 1)) < state->windows;)
        dirty_scan_at(&own.scan, state->scan_one, place);
    flush(heap, &own.slots);
    (void)__atomic_fetch_add(&whole->words, own.scan.words, __ATOMIC_RELAXED);
    (void)__atomic_fetch_add(&whole->roots, own.scan.roots, __ATOMIC_RELAXED);
}

/* After an overflow the pausing thread scans alone, since gathering might never get further. */
static void share(struct scan *scan, window_scanner *scan_one)
{
    elder_heap *const heap = scan->heap;
    struct copier_state *const state = heap->copier_state;
    state->scan_one = scan_one;
    state->overflowed = false;
    drain(state->evacuation);
    for (state->windows = heap->dirty.count; state->windows != 0 && !state->overflowed;) {
        workers_run(&heap->workers, scan_job, state->windows * BYTES_PER_DIRTY_WINDOW);
        const size_t scanned = min_size(heap->workers.tickets, state->windows);
        dirty_drop(&heap->dirty, scanned);
        state->windows -= scanned;
        drain(state->evacuation);
    }
    scan->share = nullptr;
    if (state->overflowed)
        dirty_scan(scan, scan_one);
}

/* ---- The collection ---- */

static bool make_state(elder_heap *heap)
{
    heap->copier_state =
        os_allocate(1, sizeof(struct copier_state) +
                           (heap->settings.workers.parallel - 1) * sizeof(struct copy_context) +
                           heap->memory.space.window_count * sizeof(claim));
    if (heap->copier_state != nullptr)
        heap->copier_state->claims.by_window = (claim *)end_of_helpers(heap);
    return heap->copier_state != nullptr;
}

static bool begin(struct evacuation *evacuation)
{
    elder_heap *const heap = evacuation->scan.heap;
    if (heap->copier_state == nullptr && !make_state(heap))
        return false;
    struct copier_state *const state = heap->copier_state;
    state->evacuation = evacuation;
    claims_begin_collection(&state->claims);
    for (struct copy_context *helper = state->helpers; helper < end_of_helpers(heap); helper++)
        copy_context_begin(helper, heap, evacuation->context.hole_fate);
    evacuation->scan.share = share;
    return true;
}

static void end(struct evacuation *evacuation)
{
    const elder_heap *const heap = evacuation->scan.heap;
    for (struct copy_context *helper = heap->copier_state->helpers; helper < end_of_helpers(heap);
         helper++)
        evacuation->copied += copy_context_end(helper);
}

const struct copier copy_in_parallel = {
    .evacuate = evacuate, .drain = drain, .begin = begin, .end = end};
