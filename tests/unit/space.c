/* The space's accounts, against its windows and against the pages that the kernel holds. */
#include "framework/base/os.h"

#include "rig.h"

#include <sys/mman.h>

static constexpr size_t CAPACITY = 32 * RIG_WINDOW;

static struct space open_space(const char *options)
{
    const struct settings settings = {.heap = {.max = CAPACITY, .window = RIG_WINDOW},
                                      .large.threshold = RIG_WINDOW / 8};
    struct space space = {};
    REQUIRE(space_init(&space, &settings, options_have(options, "test.zoned=true")));
    assert_at_most(space.capacity, CAPACITY);
    return space;
}

static enum zone last_zone(const struct space *space)
{
    return space->zones[ZONE_APART].first != space->zones[ZONE_APART].end ? ZONE_APART
                                                                          : ZONE_COMMON;
}

/* `charged` has been paid for with no window. */
static void audit(const struct space *space, size_t charged)
{
    size_t used = charged, committed = charged, taken = 0;
    for (size_t i = 0; i < space->window_count; i++) {
        const bool is_taken = bitmap_test(space->taken, i);
        const size_t resident = space->windows[i].resident;
        REQUIRE(bitmap_test(space->occupied, i) == (is_taken || resident != 0));
        taken += is_taken;
        used += is_taken ? resident : 0;
        committed += resident;
    }
    assert_int_equal(space->used, used);
    assert_int_equal(space->committed, committed);
    assert_int_equal(space->zones[ZONE_COMMON].taken + space->zones[ZONE_APART].taken, taken);
    assert_at_most(committed, space->capacity);
    assert_null(space_check(space));
    assert_at_most(resident_in(space), committed - charged);
}

static void gives_the_windows_that_it_promises(const char *options)
{
    struct space space = open_space(options);
    const size_t promised = space_free_windows(&space);
    assert_int_equal(promised, space.capacity / RIG_WINDOW);
    for (size_t i = 0; i < promised; i++)
        assert_non_null(space_take(&space, ANY_TAKER));
    assert_null(space_take(&space, ANY_TAKER));
    assert_false(space_charge(&space, RIG_WINDOW));
    audit(&space, 0);
    space_destroy(&space);
}

static void reuses_warm_windows_from_the_lowest(const char *options)
{
    struct space space = open_space(options);
    struct window *windows[3];
    for (size_t i = 0; i < 3; i++)
        windows[i] = space_take(&space, ANY_TAKER);
    space_release(&space, windows[2]);
    space_release(&space, windows[0]);
    space_release(&space, windows[1]);
    assert_int_equal(space_warm_bytes(&space), 3 * RIG_WINDOW);
    assert_ptr_equal(space_take(&space, ANY_TAKER), windows[0]);
    assert_ptr_equal(space_take(&space, ANY_TAKER), windows[1]);
    assert_int_equal(space.committed, 3 * RIG_WINDOW);
    space_trim(&space, 0, SIZE_MAX);
    assert_int_equal(space.committed, 2 * RIG_WINDOW);
    space_destroy(&space);
}

static void a_taker_gets_its_own_windows_back_first(const char *options)
{
    struct space space = open_space(options);
    const taker one = 1, other = 2;
    struct window *const ones = space_take(&space, one), *const others = space_take(&space, other);
    space_release(&space, ones);
    space_release(&space, others);
    assert_ptr_equal(space_take(&space, other), others);
    assert_ptr_equal(space_take(&space, other), ones);
    audit(&space, 0);
    space_destroy(&space);
}

static void runs_cost_pages_and_reservations_nothing(const char *options)
{
    struct space space = open_space(options);
    size_t stale;
    const struct window *const run =
        space_take_run(&space, last_zone(&space), RIG_WINDOW + 1, &stale);
    REQUIRE(run != nullptr);
    assert_int_equal(stale, 0);
    assert_int_equal(space_index(&space, run) >= space.zones[ZONE_APART].first,
                     options_have(options, "test.zoned=true"));
    const struct stretch reserved = {space_reserve(&space, 100), 100};
    REQUIRE(reserved.first != nullptr);
    assert_int_equal(space.used, RIG_WINDOW + os_page_size());
    for (const struct window *taken; (taken = space_take(&space, ANY_TAKER)) != nullptr;)
        assert_true(taken < reserved.first || taken >= reserved.first + reserved.count);
    audit(&space, 0);
    space_unreserve(&space, reserved);
    assert_ptr_equal(space_reserve(&space, reserved.count), reserved.first);
    audit(&space, 0);
    space_destroy(&space);
}

/* Takes a window or a run, and dirties all of it. */
static struct stretch take_and_fill(struct space *space, uint64_t random)
{
    const bool is_run = random % 2;
    const size_t bytes = is_run ? 1 + (random >> 8) % (3 * RIG_WINDOW) : RIG_WINDOW;
    const bool fits = round_up(bytes, os_page_size()) <= space_room(space);
    size_t stale = bytes;
    struct window *const first =
        is_run ? space_take_run(space, random & 2 ? last_zone(space) : ZONE_COMMON, bytes, &stale)
               : space_take(space, ANY_TAKER);
    assert_int_equal(first != nullptr, fits);
    if (first == nullptr)
        return (struct stretch){};
    char *const start = (char *)first->start;
    for (size_t at = 0; at < bytes; at += os_page_size()) {
        REQUIRE(at < stale || start[at] == 0);
        start[at] = 1;
    }
    return (struct stretch){first, divide_up(bytes, RIG_WINDOW)};
}

static void accounts_never_drift(const char *options)
{
    struct space space = open_space(options);
    struct stretch held[40] = {};
    size_t charged = 0;
    uint64_t state = test_seed();
    for (size_t turn = 0; turn < scaled(1500); turn++) {
        state = state * 6364136223846793005U + 1442695040888963407U;
        struct stretch *const stretch = &held[(state >> 56) % COUNT(held)];
        for (size_t i = 0; i < stretch->count; i++)
            space_release(&space, stretch->first + i);
        *stretch = stretch->count == 0 ? take_and_fill(&space, state >> 20) : (struct stretch){};
        if (turn % 50 == 0) {
            space_refund(&space, charged);
            charged = space_room(&space) / 2;
            assert_true(space_charge(&space, charged));
        } else if (turn % 77 == 0) {
            space_trim(&space, 0, 2 * RIG_WINDOW);
        }
        audit(&space, charged);
    }
    assert_at_most(space.peak_committed, space.capacity);
    space_destroy(&space);
}

/* The kernel refuses to discard locked pages, and a cold window must read as zeros. */
static void pages_that_the_host_locked_are_given_back(const char *options)
{
    skip_if_emulated("qemu does not pass MADV_DONTNEED_LOCKED on");
    struct space space = open_space(options);
    struct window *const window = space_take(&space, ANY_TAKER);
    elder_value *const word = window->start;
    *word = 1;
    if (mlock(word, 1) != 0)
        skip_because("this process may not lock memory");
    space_release(&space, window);
    space_trim(&space, 0, SIZE_MAX);
    audit(&space, 0);
    assert_int_equal(*word, 0);
    space_destroy(&space);
}

/* A source's marks and offsets are read until the compaction ends, long after it is freed. */
static void a_held_window_keeps_its_tables(const char *options)
{
    struct space space = open_space(options);
    char *const table = space_table(&space, os_page_size(), TABLE_RETURNABLE);
    struct window *const window = space_take(&space, ANY_TAKER);
    char *const entry = table + space_index(&space, window) * os_page_size();
    *entry = 1;
    space_hold(&space, window);
    space_release(&space, window);
    space_trim(&space, 0, SIZE_MAX);
    assert_int_equal(space.committed, 0);
    assert_int_equal(*entry, 1);
    space_let_go(&space, window);
    assert_int_equal(*entry, 0);
    space_destroy(&space);
}

#define EACH_LAYOUT "test.zoned={false|true}"

static size_t find_run_slowly(const uint64_t *bitmap, size_t first, size_t end, size_t count,
                              bool value)
{
    for (size_t at = first; at + count <= end; at++) {
        if (bitmap_find(bitmap, at, at + count, !value) == at + count)
            return at;
    }
    return end;
}

static void the_first_run_of_any_length_is_found(const char *)
{
    enum {
        BITS = 512
    };
    uint64_t state = test_seed();
    for (size_t round = 0; round < 20000; round++) {
        uint64_t bitmap[BITS / 64] = {};
        const size_t longest = 1 + mix_bits(++state) % 200;
        for (size_t at = 0, run = 0, end; at < BITS; at = end) {
            end = min_size(at + 1 + mix_bits(++state) % longest, BITS);
            bitmap_fill(bitmap, at, end, run++ % 2 != 0);
        }
        const size_t first = mix_bits(++state) % BITS,
                     end = first + mix_bits(++state) % (BITS - first + 1);
        const size_t count = 1 + mix_bits(++state) % longest;
        assert_int_equal(bitmap_find_run(bitmap, first, end, count, round % 2 != 0),
                         find_run_slowly(bitmap, first, end, count, round % 2 != 0));
    }
}

/* CI runs this under both compilers: one of them drops a write that it knows changes nothing. */
static void populating_touches_every_page_and_changes_none(const char *)
{
    char *const pages = os_map(OS_HUGE_PAGE, OS_HUGE_PAGE);
    REQUIRE(pages != nullptr);
    pages[0] = 7;
    os_populate(pages, OS_HUGE_PAGE, true);
    const struct space mapping = {
        .base = (elder_value *)pages, .window_count = 1, .window_bytes = OS_HUGE_PAGE};
    assert_int_equal(resident_in(&mapping), OS_HUGE_PAGE);
    assert_int_equal(pages[0], 7);
    os_unmap(pages, OS_HUGE_PAGE);
}

RUN_TESTS(TEST(populating_touches_every_page_and_changes_none, ""),
          TEST(the_first_run_of_any_length_is_found, ""), TEST(a_held_window_keeps_its_tables, ""),
          TEST(pages_that_the_host_locked_are_given_back, ""),
          TEST(gives_the_windows_that_it_promises, EACH_LAYOUT),
          TEST(reuses_warm_windows_from_the_lowest, ""),
          TEST(a_taker_gets_its_own_windows_back_first, ""),
          TEST(runs_cost_pages_and_reservations_nothing, EACH_LAYOUT),
          TEST(accounts_never_drift, EACH_LAYOUT))
