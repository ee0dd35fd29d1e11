/* The reservation. See space.h. */
#include "framework/memory/space.h"

#include <assert.h>
#include <string.h>

enum {
    /* Addresses for each byte of heap.max. Large objects start on windows of their own, and a
       concurrent compaction needs an unbroken stretch as long as the heap. */
    SPREAD = 16,
    LEAST_SPREAD = 2,
    FIRST_HUGE_PAGE = 2 << 20, /* a heap smaller than this stays on small pages */
    MOST_PASSED_WINDOWS = 32,  /* in search of one that the taker had before */

    LEAST_WARM_PART =
        4, /* of a huge page, as a fraction: the shortest stretch that is worth taking */
    POISONED_WINDOWS =
        4, /* wait their turn, so that a stale reference does not find a new object */
};
#define TRUSTED_AFTER                                                                              \
    ((size_t)16) /* fast faults in a row; under a hypervisor, both kinds are mixed */
static constexpr size_t DUMPED_AHEAD = (size_t)16 << 20;
static constexpr size_t MAX_RESERVATION = (size_t)32 << 40;
static_assert(MAX_RESERVATION >> SIEVE_SHIFT < UINT32_MAX && MIN_WINDOW >> SIEVE_SHIFT != 0,
              "a sieve tells windows apart");

static size_t bitmap_bytes(const struct space *space)
{
    return divide_up(space->window_count, 64) * sizeof(uint64_t);
}

static bool reserve_addresses(struct space *space, const struct settings *settings, bool zoned)
{
    const size_t window = space->window_bytes;
    const size_t alignment = max_size(window, OS_HUGE_PAGE);
    const size_t spread =
        max_size(SPREAD, window / max_size(settings->large.threshold, os_page_size()));
    const size_t least = settings->heap.max * LEAST_SPREAD;
    size_t bytes = min_size(settings->heap.max * spread * (zoned ? 2 : 1), MAX_RESERVATION);
    bytes = max_size(min_size(bytes, os_address_limit() / 4), least);
    for (;; bytes = max_size(bytes / 2, least)) {
        space->window_count = round_up(bytes, 2 * alignment) / window;
        space->base = os_reserve(space->window_count * window, alignment);
        if (space->base != nullptr || bytes == least)
            return space->base != nullptr;
    }
}

bool space_init(struct space *space, const struct settings *settings, bool zoned)
{
    space->window_bytes = settings->heap.window;
    space->capacity = settings->heap.max;
    space->huge_pages = settings->heap.huge_pages && settings->debug.stress == 0;
    space->longest_fault_ns =
        settings->pause_target_ns != 0 ? settings->pause_target_ns : UINT64_MAX;
    space->poisons = settings->debug.verify || settings->debug.stress != 0;
    space->vectors = settings->debug.scalar ? &scalar_vectors : vectors_best();
    if (!reserve_addresses(space, settings, zoned))
        return false;
    const size_t end = space->window_count;
    const size_t split = zoned ? end / 2 : end;
    space->zones[ZONE_COMMON] = (struct zone_state){.end = split};
    space->zones[ZONE_APART] =
        (struct zone_state){.first = split, .floor = split, .high_water = split, .end = end};
    space->windows = space_table(space, sizeof *space->windows, TABLE_KEPT);
    space->stamps = space_table(space, sizeof *space->stamps, TABLE_KEPT);
    space->takers = space_table(space, sizeof *space->takers, TABLE_KEPT);
    space->held = space_table(space, 1, TABLE_KEPT);
    space->taken = os_map(bitmap_bytes(space), 0);
    space->occupied = os_map(bitmap_bytes(space), 0);
    space->warm = os_map(bitmap_bytes(space), 0);
    space->dumped = os_map(bitmap_bytes(space), 0);
    return space->windows != nullptr && space->stamps != nullptr && space->held != nullptr &&
           space->takers != nullptr && space->taken != nullptr && space->occupied != nullptr &&
           space->warm != nullptr && space->dumped != nullptr;
}

void space_destroy(struct space *space)
{
    for (size_t zone = 0; space->poisons && zone < ZONE_COUNT; zone++) {
        FOR_EACH_WINDOW (window, &space->zones[zone].whole)
            os_poison(space_base(space, window), window->resident, false);
        FOR_EACH_WINDOW (window, &space->zones[zone].partial)
            os_poison(space_base(space, window), window->resident, false);
    }
    for (size_t i = 0; i < space->table_count; i++)
        os_unmap(space->tables[i].start, space->tables[i].per_window * space->window_count);
    os_unmap(space->taken, bitmap_bytes(space));
    os_unmap(space->occupied, bitmap_bytes(space));
    os_unmap(space->warm, bitmap_bytes(space));
    os_unmap(space->dumped, bitmap_bytes(space));
    os_unmap(space->base, space->window_count * space->window_bytes);
}

void *space_table(struct space *space, size_t per_window, enum table_life life)
{
    assert(space->table_count < MAX_SIDE_TABLES);
    char *const start = os_map(per_window * space->window_count, 0);
    if (start == nullptr)
        return nullptr;
    space->tables[space->table_count++] = (struct side_table){start, per_window, life};
    /* Entries that share a page outlive their windows, and to-space doubles the windows seen. */
    const bool zoned = space->zones[ZONE_APART].first != space->zones[ZONE_APART].end;
    const size_t cost = zoned && per_window < os_page_size() ? 2 * per_window : per_window;
    if (life == TABLE_KEPT || life == TABLE_RETURNABLE)
        space->capacity -= divide_up(space->capacity, space->window_bytes + cost) * cost;
    return start;
}

static enum zone zone_number(const struct space *space, const struct window *window)
{
    return space_index(space, window) >= space->zones[ZONE_APART].first ? ZONE_APART : ZONE_COMMON;
}

static struct zone_state *zone_of(struct space *space, const struct window *window)
{
    return &space->zones[zone_number(space, window)];
}

static struct queue *warm_queue(struct space *space, const struct window *window)
{
    struct zone_state *const zone = zone_of(space, window);
    return window->resident == space->window_bytes ? &zone->whole : &zone->partial;
}

/* Gives back each page of the tables on which every entry is a cold window's. */
static void return_tables(struct space *space, size_t index)
{
    const size_t page = os_page_size();
    for (size_t i = 0; i < space->table_count; i++) {
        const struct side_table *const table = &space->tables[i];
        if (table->life == TABLE_KEPT || table->life == TABLE_CHARGED)
            continue;
        const size_t from = index * table->per_window / page * page;
        const size_t to = round_up((index + 1) * table->per_window, page);
        const size_t end = min_size(divide_up(to, table->per_window), space->window_count);
        const size_t first = from / table->per_window;
        if (bitmap_find(space->occupied, first, end, true) == end &&
            memchr(space->held + first, true, end - first) == nullptr)
            os_discard(table->start + from, to - from);
    }
}

void space_hold(struct space *space, const struct window *window)
{
    CHECK_GUARDED(space);
    space->held[space_index(space, window)] = true;
}

void space_let_go(struct space *space, const struct window *held)
{
    CHECK_GUARDED(space);
    const size_t index = space_index(space, held);
    space->held[index] = false;
    if (!bitmap_test(space->occupied, index))
        return_tables(space, index);
}

static void set_occupied(struct space *space, size_t index, bool occupied)
{
    if (bitmap_test(space->occupied, index) == occupied)
        return;
    bitmap_fill(space->occupied, index, index + 1, occupied);
    space->occupied_windows += occupied ? 1 : (size_t)-1;
    space->peak_windows = max_size(space->peak_windows, space->occupied_windows);
    if (!occupied)
        return_tables(space, index);
}

static void unwarm(struct space *space, struct window *window)
{
    queue_remove(warm_queue(space, window), window);
    bitmap_fill(space->warm, space_index(space, window), space_index(space, window) + 1, false);
    if (space->poisons)
        os_poison(space_base(space, window), window->resident, false);
}

static void shrink(struct space *space, struct window *window, size_t resident)
{
    os_discard((char *)space_base(space, window) + resident, window->resident - resident);
    space->committed -= window->resident - resident;
    window->resident = resident;
}

/* The first window of a huge page in which none is taken and some are warm, or null. */
static struct window *find_idle_page(const struct space *space, const struct zone_state *zone)
{
    const size_t count = space_huge_windows(space);
    for (size_t at = zone->first;
         (at = bitmap_find(space->warm, at, zone->high_water, true)) < zone->high_water;
         at += count) {
        at -= at % count;
        if (at >= zone->floor && bitmap_find(space->taken, at, at + count, true) == at + count)
            return &space->windows[at];
    }
    return nullptr;
}

static size_t idle_bytes(const struct space *space, enum zone which)
{
    return space->idle != nullptr ? space->idle->bytes[which] : 0;
}

/* At most: some are only partly resident. */
static size_t warm_window_bytes(const struct space *space, enum zone which)
{
    return (space->zones[which].whole.count + space->zones[which].partial.count) *
           space->window_bytes;
}

static size_t spare_bytes(const struct space *space, enum zone which)
{
    return warm_window_bytes(space, which) + idle_bytes(space, which);
}

/* Giving back a part of a huge page splits it for good, and the program then runs up to half as
   fast there. So whole ones go first, and then the highest pages, which first fit comes to last. */
bool space_cool(struct space *space, enum zone which)
{
    CHECK_GUARDED(space);
    const struct zone_state *const zone = &space->zones[which];
    struct stretch stretch = {space->huge_pages ? find_idle_page(space, zone) : nullptr,
                              space_huge_windows(space)};
    if (stretch.first == nullptr) {
        const size_t end = bitmap_find_end(space->warm, zone->first, zone->high_water, true);
        if (idle_bytes(space, which) != 0 &&
            space->idle->cool(space->idle, which, &space->windows[end]))
            return true;
        if (end == zone->first)
            return false;
        stretch = (struct stretch){&space->windows[end - 1], 1};
    }
    for (struct window *window = stretch.first; window < stretch.first + stretch.count; window++) {
        if (window->resident == 0)
            continue;
        unwarm(space, window);
        space->committed -= window->resident;
        window->resident = 0;
        set_occupied(space, space_index(space, window), false);
    }
    os_discard(space_base(space, stretch.first), stretch.count * space->window_bytes);
    return true;
}

void space_trim(struct space *space, size_t limit, size_t most)
{
    CHECK_GUARDED(space);
    limit = max_size(limit, excess(space->committed, most));
    while (space->committed > limit) {
        const bool apart = spare_bytes(space, ZONE_APART) > spare_bytes(space, ZONE_COMMON);
        if (!space_cool(space, apart ? ZONE_APART : ZONE_COMMON))
            return;
    }
}

bool space_charge(struct space *space, size_t bytes)
{
    CHECK_GUARDED(space);
    if (bytes > space_room(space))
        return false;
    space_trim(space, space->capacity - bytes, SIZE_MAX);
    space->used += bytes;
    space->committed += bytes;
    space->peak_committed = max_size(space->peak_committed, space->committed);
    return true;
}

void space_refund(struct space *space, size_t bytes)
{
    CHECK_GUARDED(space);
    space->used -= bytes;
    space->committed -= bytes;
}

void space_dump(struct space *space, struct stretch stretch)
{
    CHECK_GUARDED(space);
    const size_t index = space_index(space, stretch.first), huge = space_huge_windows(space);
    const size_t first = index - index % huge, end = round_up(index + stretch.count, huge);
    if (bitmap_find(space->dumped, first, end, false) == end)
        return;
    bitmap_fill(space->dumped, first, end, true);
    os_dump(space_base(space, &space->windows[first]), (end - first) * space->window_bytes, true);
}

static void raise_high_water(struct zone_state *zone, size_t end)
{
    zone->high_water = max_size(zone->high_water, end);
    RELAXED_STORE(&zone->peak, max_size(zone->peak, end));
}

/* Takes the windows, and makes `bytes` of them the caller's; the room for that is known to be
   there. The last window keeps up to `slack` resident bytes that are not needed. */
static size_t claim(struct space *space, struct stretch stretch, size_t bytes, size_t slack)
{
    space_dump(space, stretch);
    size_t stale = 0;
    size_t fresh = 0;
    for (size_t i = 0; i < stretch.count; i++) {
        struct window *const window = stretch.first + i;
        const size_t index = space_index(space, window);
        const size_t needed = min_size(bytes - i * space->window_bytes, space->window_bytes);
        if (window->resident != 0) {
            unwarm(space, window);
            stale = i * space->window_bytes + min_size(window->resident, needed);
        }
        if (window->resident > needed + slack)
            shrink(space, window, needed);
        space->used += window->resident;
        fresh += excess(needed, window->resident);
        elder_value *const base = space_base(space, window);
        *window = (struct window){
            .start = base, .top = base, .resident = max_size(needed, window->resident)};
        bitmap_fill(space->taken, index, index + 1, true);
        set_occupied(space, index, true);
    }
    struct zone_state *const zone = zone_of(space, stretch.first);
    zone->taken += stretch.count;
    raise_high_water(zone, space_index(space, stretch.first) + stretch.count);
    const bool charged = space_charge(space, fresh);
    assert(charged);
    (void)charged;
    return stale;
}

/* First fit: the lowest `count` bits with that value that start at a multiple of `alignment`. */
static struct window *find_run(const struct space *space, const struct zone_state *zone,
                               const uint64_t *bitmap, bool value, size_t count, size_t alignment)
{
    const size_t end = value ? zone->high_water : zone->end;
    size_t at = zone->floor;
    while ((at = bitmap_find_run(bitmap, at, end, count, value)) < end && at % alignment != 0)
        at = round_up(at, alignment);
    return at < end ? &space->windows[at] : nullptr;
}

static bool affords_huge_page(const struct space *space, size_t limit)
{
    return space->huge_pages && space->committed >= FIRST_HUGE_PAGE &&
           excess(min_size(limit, space->capacity), space->committed) >= OS_HUGE_PAGE;
}

static struct stretch take_cold(struct space *space, const struct zone_state *zone, bool huge,
                                size_t limit)
{
    const size_t room = excess(min_size(limit, space->capacity), space->committed);
    const size_t count = huge && affords_huge_page(space, limit) ? space_huge_windows(space) : 1;
    const struct stretch stretch = {find_run(space, zone, space->occupied, false, count, count),
                                    count};
    if (stretch.first == nullptr || room < count * space->window_bytes)
        return (struct stretch){};
    (void)claim(space, stretch, count * space->window_bytes, 0);
    return stretch;
}

struct stretch space_take_cold(struct space *space, bool huge, size_t limit)
{
    CHECK_GUARDED(space);
    const struct zone_state *const zone = &space->zones[ZONE_COMMON];
    const struct stretch stretch = take_cold(space, zone, huge, limit);
    /* A thread that changed the mapping for the next windows would wait for the caller's fault. */
    if (stretch.count != 0)
        space_dump(space, (struct stretch){
                              stretch.first,
                              min_size(stretch.count + divide_up(DUMPED_AHEAD, space->window_bytes),
                                       zone->end - space_index(space, stretch.first))});
    return stretch;
}

void space_populate(struct space *space, struct stretch stretch)
{
    const size_t bytes = stretch.count * space->window_bytes;
    const bool huge = space->huge_pages && bytes >= OS_HUGE_PAGE;
    const uint64_t began = os_now();
    os_populate(stretch.first->start, bytes, huge);
    if (huge)
        RELAXED_STORE(&space->slow_faults, os_now() - began > space->longest_fault_ns
                                               ? TRUSTED_AFTER
                                               : excess(RELAXED_LOAD(&space->slow_faults), 1));
}

/* Where waiting for a huge page is allowed, it is the cheapest way to come by pages. */
static void warm_huge_page(struct space *space, const struct zone_state *zone)
{
    if (RELAXED_LOAD(&space->slow_faults) != 0)
        return;
    const struct stretch fresh = take_cold(space, zone, true, SIZE_MAX);
    if (fresh.count > 1)
        space_populate(space, fresh);
    for (size_t i = fresh.count; i-- > 0;)
        space_release(space, fresh.first + i);
}

/* The lowest, so that neighbours are of an age and whole huge pages fall idle together. But lines
   that must come from another processor's cache halve the speed of allocation. */
static struct window *find_warm(const struct space *space, const struct zone_state *zone, taker who)
{
    struct window *const lowest = find_run(space, zone, space->warm, true, 1, 1);
    if (lowest == nullptr || who == ANY_TAKER)
        return lowest;
    size_t at = space_index(space, lowest);
    for (size_t passed = 0; passed < MOST_PASSED_WINDOWS && at < zone->high_water; passed++) {
        if (space->takers[at] == who)
            return &space->windows[at];
        at = bitmap_find(space->warm, at + 1, zone->high_water, true);
    }
    return lowest;
}

struct window *space_take(struct space *space, taker who)
{
    CHECK_GUARDED(space);
    if (space_room(space) < space->window_bytes)
        return nullptr;
    struct zone_state *const zone = &space->zones[ZONE_COMMON];
    if (zone->whole.count == 0 && zone->partial.count == 0)
        warm_huge_page(space, zone);
    const size_t spared = space->poisons ? POISONED_WINDOWS * space->window_bytes : space->spared;
    if (space_warm_bytes(space) <= spared && spared != 0) {
        const struct stretch cold = take_cold(space, zone, false, SIZE_MAX);
        if (cold.count != 0)
            return cold.first;
    }
    /* Poison is worth more the longer it lies. */
    struct window *window = space->poisons ? zone->whole.first : find_warm(space, zone, who);
    if (window == nullptr)
        window = find_run(space, zone, space->taken, false, 1, 1);
    if (window == nullptr)
        return nullptr;
    (void)claim(space, (struct stretch){window, 1}, space->window_bytes, 0);
    space->takers[space_index(space, window)] = who;
    return window;
}

struct window *space_take_warm_run(struct space *space, enum zone which, size_t bytes,
                                   size_t *stale)
{
    CHECK_GUARDED(space);
    const size_t count = divide_up(bytes, space->window_bytes);
    struct window *const first = find_run(space, &space->zones[which], space->warm, true, count, 1);
    if (first == nullptr || bytes > space_room(space))
        return nullptr;
    *stale = claim(space, (struct stretch){first, count}, bytes, space_room(space) - bytes);
    return first;
}

struct window *space_take_after(struct space *space, const struct window *window, size_t bytes,
                                size_t *stale)
{
    CHECK_GUARDED(space);
    const struct zone_state *const zone = zone_of(space, window);
    const size_t first = space_index(space, window) + 1;
    const size_t end = first + divide_up(bytes, space->window_bytes);
    if (bytes > space_room(space) || first <= zone->floor || end > zone->high_water ||
        bitmap_find(space->warm, first, end, false) != end)
        return nullptr;
    *stale = claim(space, (struct stretch){&space->windows[first], end - first}, bytes,
                   space_room(space) - bytes);
    return &space->windows[first];
}

struct window *space_take_run(struct space *space, enum zone which, size_t bytes, size_t *stale)
{
    CHECK_GUARDED(space);
    bytes = round_up(bytes, os_page_size());
    if (bytes > space_room(space))
        return nullptr;

    const struct zone_state *const zone = &space->zones[which];
    const size_t count = divide_up(bytes, space->window_bytes);
    struct window *first = find_run(space, zone, space->warm, true, count, 1);
    if (first == nullptr && count <= space_huge_windows(space) &&
        affords_huge_page(space, SIZE_MAX)) {
        warm_huge_page(space, zone);
        first = find_run(space, zone, space->warm, true, count, 1);
    }
    if (first == nullptr)
        first = find_run(space, zone, space->taken, false, count, 1);
    if (first != nullptr)
        *stale = claim(space, (struct stretch){first, count}, bytes, space_room(space) - bytes);
    return first;
}

/* The longest warm run of `most` windows, or half as many, and so on down to `least`. */
static struct stretch find_warm_stretch(const struct space *space, size_t most, size_t least,
                                        size_t step, size_t alignment)
{
    for (size_t count = most; count >= least; count = count / 2 - count / 2 % step) {
        struct window *const first =
            find_run(space, &space->zones[ZONE_COMMON], space->warm, true, count, alignment);
        if (first != nullptr)
            return (struct stretch){first, count};
    }
    return (struct stretch){};
}

/* A part of a huge page splits it. But so would giving other pages back, to pay for cold ones. */
struct stretch space_take_stretch(struct space *space, size_t most, size_t limit, bool *warm)
{
    CHECK_GUARDED(space);
    const size_t huge = space_huge_windows(space), step = most >= huge ? huge : 1;
    const size_t alignment = space->huge_pages ? step : 1, part = min_size(most, huge);
    most -= most % step;
    struct stretch stretch = find_warm_stretch(space, most, huge, step, alignment);
    if (stretch.first == nullptr && (alignment == 1 || space->committed + OS_HUGE_PAGE > limit))
        stretch = find_warm_stretch(space, part, divide_up(part, LEAST_WARM_PART), 1, 1);
    *warm = stretch.first != nullptr;
    if (!*warm) {
        stretch.count = clamp_size(
            excess(limit, space->committed) / space->window_bytes / step * step, part, most);
        stretch.first = find_run(space, &space->zones[ZONE_COMMON], space->occupied, false,
                                 stretch.count, alignment);
    }
    if (stretch.first == nullptr)
        return (struct stretch){};
    (void)claim(space, stretch, stretch.count * space->window_bytes, 0);
    return stretch;
}

void space_idle(struct space *space, const struct window *window, size_t bytes)
{
    CHECK_GUARDED(space);
    space->used -= bytes;
    space->idle->bytes[zone_number(space, window)] += bytes;
}

void space_unidle(struct space *space, const struct window *window, size_t bytes)
{
    CHECK_GUARDED(space);
    space->used += bytes;
    space->idle->bytes[zone_number(space, window)] -= bytes;
}

void space_cool_idle(struct space *space, struct window *window, struct range pages)
{
    const size_t bytes = range_words(pages) * WORD;
    os_discard(pages.first, bytes);
    space_unidle(space, window, bytes);
    space_refund(space, bytes);
    window->resident -= bytes;
}

void space_thin(struct space *space, struct window *window, size_t resident)
{
    space_refund(space, window->resident - resident);
    window->resident = resident;
}

bool space_back(struct space *space, struct window *window, size_t bytes)
{
    if (!space_charge(space, bytes))
        return false;
    window->resident += bytes;
    return true;
}

void space_release(struct space *space, struct window *window)
{
    CHECK_GUARDED(space);
    const size_t index = space_index(space, window);
    if (window->use == WINDOW_SMALL && window->resident != 0 && window_is_thinned(space, window)) {
        os_discard(window->start, space->window_bytes);
        space_thin(space, window, 0);
    }
    if (space->poisons && window->resident != 0) {
        if (window->top > window->start)
            memset(window->start, POISON, range_words(window_objects(window)) * WORD);
        os_poison(space_base(space, window), window->resident, true);
    }
    *window = (struct window){.resident = window->resident};
    space->used -= window->resident;
    zone_of(space, window)->taken--;
    bitmap_fill(space->taken, index, index + 1, false);
    bitmap_fill(space->warm, index, index + 1, window->resident != 0);
    if (window->resident != 0)
        queue_append(warm_queue(space, window), window);
    else
        set_occupied(space, index, false);
}

struct window *space_reserve(struct space *space, size_t count)
{
    CHECK_GUARDED(space);
    struct zone_state *const zone = &space->zones[ZONE_COMMON];
    struct window *const first =
        find_run(space, zone, space->occupied, false, count, space_huge_windows(space));
    if (first != nullptr) {
        const size_t index = space_index(space, first);
        bitmap_fill(space->taken, index, index + count, true);
        bitmap_fill(space->occupied, index, index + count, true);
        space->occupied_windows += count;
        zone->taken += count;
        raise_high_water(zone, index + count);
    }
    return first;
}

void space_furnish(const struct space *space, struct window *reserved)
{
    elder_value *const base = space_base(space, reserved);
    *reserved = (struct window){.start = base, .top = base, .resident = space->window_bytes};
}

void space_unreserve(struct space *space, struct stretch stretch)
{
    CHECK_GUARDED(space);
    const size_t index = space_index(space, stretch.first);
    for (size_t i = 0; i < stretch.count && stretch.first[i].start != nullptr; i++)
        stretch.first[i] = (struct window){};
    bitmap_fill(space->taken, index, index + stretch.count, false);
    bitmap_fill(space->occupied, index, index + stretch.count, false);
    space->occupied_windows -= stretch.count;
    space->zones[ZONE_COMMON].taken -= stretch.count;
}

struct range space_fence(struct space *space, enum zone which)
{
    struct zone_state *const zone = &space->zones[which];
    while (space_cool(space, which))
        continue;
    while (!bitmap_test(space->taken, zone->high_water - 1))
        zone->high_water--;
    zone->floor = round_up(zone->high_water, space_huge_windows(space));
    return (struct range){space_base(space, &space->windows[zone->first]),
                          space_base(space, &space->windows[zone->floor])};
}

void space_unfence(struct space *space, enum zone which)
{
    CHECK_GUARDED(space);
    space->zones[which].floor = space->zones[which].first;
}

/* ---- Checks ---- */

static size_t count_windows(const uint64_t *bitmap, const struct zone_state *zone)
{
    size_t count = 0;
    for (size_t at = zone->first; at < zone->high_water; at = (at | 63) + 1)
        count += count_bits(bitmap[at / 64] & bitmap_mask(at, zone->high_water));
    return count;
}

static const char *check_warm(const struct space *space, const struct queue *queue, size_t *bytes)
{
    FOR_EACH_WINDOW (window, queue) {
        const size_t index = space_index(space, window);
        HOLDS(window->use == WINDOW_FREE && window->resident != 0);
        HOLDS(bitmap_test(space->warm, index) && !bitmap_test(space->taken, index));
        *bytes += window->resident;
    }
    return nullptr;
}

const char *space_check(const struct space *space)
{
    HOLDS(space->used <= space->committed && space->committed <= space->capacity);
    size_t warm_bytes = 0, occupied = 0;
    for (const struct zone_state *zone = space->zones; zone < space->zones + ZONE_COUNT; zone++) {
        HOLDS(zone->first <= zone->high_water && zone->high_water <= zone->end);
        HOLDS(count_windows(space->taken, zone) == zone->taken);
        const char *broken = check_warm(space, &zone->whole, &warm_bytes);
        if (broken != nullptr ||
            (broken = check_warm(space, &zone->partial, &warm_bytes)) != nullptr)
            return broken;
        occupied += zone->taken + zone->whole.count + zone->partial.count;
    }
    HOLDS(space->committed - space->used ==
          warm_bytes + idle_bytes(space, ZONE_COMMON) + idle_bytes(space, ZONE_APART));
    HOLDS(space->occupied_windows == occupied);
    return nullptr;
}

const char *window_check(const struct space *space, const struct window *window)
{
    HOLDS(window->use != WINDOW_FREE && bitmap_test(space->taken, space_index(space, window)));
    HOLDS(window->start == space_base(space, window));
    HOLDS(window->start <= window->top && window->top <= space_end(space, window));
    HOLDS(window->tams == nullptr ||
          (window->start <= window->tams && window->tams <= window->top));
    HOLDS(window->resident <= space->window_bytes && window->holes <= space->window_bytes);
    return nullptr;
}
