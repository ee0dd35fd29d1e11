/* A breadth-first search of what is reachable, with the world stopped. See reach.h. */
#include "framework/observation/reach.h"

#include "framework/base/os.h"
#include "framework/runtime/ephemerons.h"
#include "framework/runtime/owners.h"
#include "framework/runtime/roots.h"

#include <stdlib.h>
#include <string.h>

#define HASH_NONFATAL_OOM 1
#define uthash_malloc(bytes) os_allocate(1, bytes)
#include <uthash.h>

enum {
    LEAST_QUEUE = 1024
};

/* Of those with one key, only the first is in the table. */
struct waiter {
    const elder_value *key;
    elder_value value;
    size_t ephemeron; /* its index in the queue */
    struct waiter *next;
    UT_hash_handle hh;
};

static const struct layout *layout_of(const struct reach *reach)
{
    return &reach->scan.heap->memory.layout;
}

static size_t seen_bytes(const struct reach *reach)
{
    return layout_of(reach)->words / 8;
}

static bool is_seen(const struct reach *reach, const elder_value *object)
{
    return bitmap_test(reach->seen, word_index(layout_of(reach), object));
}

static bool make_room(struct reach *reach)
{
    const size_t dropped = reach->keeps_trail ? 0 : reach->next;
    const size_t kept = reach->count - dropped;
    const size_t capacity = max_size(2 * kept, LEAST_QUEUE);
    struct reached *const queue = os_allocate(capacity, sizeof *queue);
    if (queue == nullptr)
        return false;
    if (kept != 0)
        memcpy(queue, reach->queue + dropped, kept * sizeof *queue);
    free(reach->queue);
    reach->queue = queue;
    reach->capacity = capacity;
    reach->count = kept;
    reach->next -= dropped;
    return true;
}

static void follow(struct reach *reach, elder_value value, size_t holder)
{
    elder_value *const object = target_of(layout_of(reach), value);
    if (object == nullptr || reach->failed || is_seen(reach, object))
        return;
    if (reach->count == reach->capacity && !make_room(reach)) {
        reach->failed = true;
        return;
    }
    const size_t index = word_index(layout_of(reach), object);
    bitmap_fill(reach->seen, index, index + 1, true);
    reach->queue[reach->count++] = (struct reached){object, holder};
}

/* NOLINTNEXTLINE(readability-non-const-parameter): the type of `visit` */
static void follow_root(struct scan *scan, elder_value *root)
{
    struct reach *const reach = CONTAINER_OF(scan, struct reach, scan);
    follow(reach, *root, reach->scanned_holder);
}

/* ---- Ephemerons ---- */

static void push(struct waiter **list, struct waiter *waiter)
{
    waiter->next = *list;
    *list = waiter;
}

static struct waiter *first_waiter(const struct reach *reach, const elder_value *key)
{
    struct waiter *first;
    HASH_FIND_PTR(reach->waiting, &key, first);
    return first;
}

static bool await_key(struct reach *reach, struct waiter *waiter)
{
    struct waiter *const first = first_waiter(reach, waiter->key);
    if (first != nullptr) {
        push(&first->next, waiter);
        return true;
    }
    HASH_ADD_PTR(reach->waiting, key, waiter);
    return waiter->hh.tbl != nullptr;
}

static void discover(struct reach *reach, const elder_value *ephemeron, size_t index)
{
    const elder_value value = ephemeron[EPHEMERON_VALUE];
    const elder_value *const target = target_of(layout_of(reach), value);
    if (target == nullptr || is_seen(reach, target))
        return;
    struct waiter *const waiter = os_allocate(1, sizeof *waiter);
    if (waiter == nullptr) {
        reach->failed = true;
        return;
    }
    *waiter = (struct waiter){.key = target_of(layout_of(reach), ephemeron[EPHEMERON_KEY]),
                              .value = value,
                              .ephemeron = index};
    if (waiter->key == nullptr || is_seen(reach, waiter->key)) {
        push(&reach->ready, waiter);
    } else if (!await_key(reach, waiter)) {
        free(waiter);
        reach->failed = true;
    }
}

static void wake(struct reach *reach, struct waiter *first)
{
    HASH_DEL(reach->waiting, first);
    for (struct waiter *waiter = first, *next; waiter != nullptr; waiter = next) {
        next = waiter->next;
        push(&reach->ready, waiter);
    }
}

static void follow_ready(struct reach *reach)
{
    for (struct waiter *waiter; (waiter = reach->ready) != nullptr; free(waiter)) {
        reach->ready = waiter->next;
        follow(reach, waiter->value, waiter->ephemeron);
    }
}

/* ---- The search ---- */

static void expand(struct reach *reach, elder_value *object, size_t index)
{
    struct waiter *const first = first_waiter(reach, object);
    if (first != nullptr)
        wake(reach, first);
    if (is_owner(object)) {
        reach->scanned_holder = index;
        owner_inspect(owner_of(object), &reach->scan);
    } else if (!(*object & ELDER_HEADER_EPHEMERON) || object[EPHEMERON_STATE] == EPHEMERON_DUE) {
        const elder_value *const last = first_slot(object);
        for (const elder_value *slot = object; slot-- > last;)
            follow(reach, *slot, index);
    } else {
        discover(reach, object, index);
    }
}

void reach_begin(struct reach *reach, elder_heap *heap)
{
    reach->scan = (struct scan){.heap = heap, .visit = follow_root};
    reach->seen = os_map(seen_bytes(reach), 0);
    reach->failed = reach->seen == nullptr;
    reach->scanned_holder = NO_HOLDER;
    roots_scan(&reach->scan);
}

/* An object is expanded only after the caller has seen it, since that may move the queue. */
const struct reached *reach_next(struct reach *reach)
{
    for (;;) {
        if (reach->unexpanded != nullptr)
            expand(reach, reach->unexpanded, reach->next - 1);
        reach->unexpanded = nullptr;
        if (reach->next == reach->count)
            follow_ready(reach);
        if (reach->next == reach->count || reach->failed)
            return nullptr;
        const struct reached *const reached = &reach->queue[reach->next++];
        reach->unexpanded = reached->object;
        if (!is_internal(reached->object))
            return reached;
    }
}

void reach_end(struct reach *reach)
{
    reach->failed = true; /* so that nothing more is followed */
    while (reach->waiting != nullptr)
        wake(reach, reach->waiting);
    follow_ready(reach);
    free(reach->queue);
    os_unmap(reach->seen, seen_bytes(reach));
}
