/* Bitmaps, mark bits, anchors, crossings and the offset table, each against a naive reckoning. */
#include "collectors/compressor/sliding.h"

#include "rig.h"

enum {
    BITS = 3 * 64,
    MOST_OBJECTS = RIG_WORDS,
};

static void bitmaps_fill_and_find_every_range(const char *)
{
    for (size_t first = 0; first <= BITS; first++) {
        for (size_t end = first; end <= BITS; end++) {
            const bool value = (first + end) % 2;
            const uint64_t other = value ? 0 : UINT64_MAX;
            uint64_t bitmap[] = {other, other, other};
            bitmap_fill(bitmap, first, end, value);
            for (size_t bit = 0; bit < BITS; bit++)
                REQUIRE(bitmap_test(bitmap, bit) == ((first <= bit && bit < end) == value));
            REQUIRE(bitmap_find(bitmap, 0, BITS, value) == (first < end ? first : BITS));
            REQUIRE(bitmap_find(bitmap, 0, first / 2, value) == first / 2);
            REQUIRE(bitmap_find(bitmap, first, BITS, !value) == end);
        }
    }
    for (size_t count = 0; count < 64; count++)
        assert_int_equal(count_bits(low_bits(count) << (63 - count)), count);
}

/* One full window of objects from a word to several blocks long, and what each word is. */
struct mixture {
    struct vm vm;
    struct window *window;
    size_t words, live_words;
    elder_value *owner[RIG_WORDS];
    bool live[RIG_WORDS];
};

static struct mixture *make_mixture(const char *options)
{
    static const size_t slot_counts[] = {0, 1, 0, 2, 63, 0, 5, 150, 1, 0, 64};
    static const size_t raw_counts[] = {0, 0, 1, 3, 200, 0, 64};
    static struct mixture mixture;
    const struct vm vm = mixture.vm = rig_open("large.threshold=8K", options);
    elder_value *const roots = push_roots(vm, MOST_OBJECTS);
    const size_t dead_every = options_number(options, "test.dead_every", 3);
    for (size_t i = 0;; i++) {
        const size_t slots = slot_counts[i % COUNT(slot_counts)];
        const size_t words = slots + 1 + raw_counts[i % COUNT(raw_counts)];
        if (mixture.words + words > RIG_WORDS)
            break;
        const elder_value object = new_sized(vm, slots, words, i);
        mixture.window = window_of(vm, object);
        assert_ptr_equal(first_slot(header_of(object)), mixture.window->start + mixture.words);
        const bool live = i % dead_every != dead_every - 1;
        roots[i] = live ? object : 0;
        mixture.live_words += live ? words : 0;
        for (size_t word = 0; word < words; word++, mixture.words++) {
            mixture.owner[mixture.words] = header_of(object);
            mixture.live[mixture.words] = live;
        }
    }
    mark_all(vm);
    return &mixture;
}

static void check_verdicts(const struct mixture *mixture)
{
    const elder_heap *const heap = mixture->vm.heap;
    for (size_t i = 0; i < mixture->words; i++)
        assert_int_equal(marks_spared(&heap->memory.marks, mixture->window->start + i),
                         mixture->live[i]);
    size_t seen = 0;
    struct range rest = window_objects(mixture->window);
    for (struct range live; marks_next_live(&heap->memory.marks, mixture->window, &rest, &live);) {
        for (const elder_value *word = live.first; word < live.end; word++, seen++)
            REQUIRE(mixture->live[word - mixture->window->start]);
    }
    assert_int_equal(seen, mixture->live_words);
}

static void every_live_word_is_marked_and_finds_its_object(const char *options)
{
    const struct mixture *const mixture = make_mixture(options);
    assert_int_equal(mixture->window->live, mixture->live_words);
    check_verdicts(mixture);
    for (size_t i = 0; i < mixture->words; i++) {
        if (mixture->live[i])
            assert_ptr_equal(
                marks_object_at(&mixture->vm.heap->memory.marks, mixture->window->start + i).object,
                mixture->owner[i]);
    }
    vm_close(mixture->vm);
}

static void the_dead_stay_dead_while_new_marks_are_made(const char *options)
{
    const struct mixture *const mixture = make_mixture(options);
    marks_prepare(&mixture->vm.heap->memory.marks, mixture->window, true);
    check_verdicts(mixture);
    marks_sweep(&mixture->vm.heap->memory.marks, mixture->window);
    assert_int_equal(mixture->window->live, 0);
    vm_close(mixture->vm);
}

static void crossings_skip_exactly_the_raw_words(const char *options)
{
    const struct mixture *const mixture = make_mixture(options);
    const elder_heap *const heap = mixture->vm.heap;
    elder_value *const start = mixture->window->start;
    const size_t card = heap->settings.barrier.card / WORD;
    for (size_t first = 0; first < mixture->words; first += card) {
        const size_t end = min_size(first + card, mixture->words);
        size_t expected = first;
        while (expected < end && start + expected > mixture->owner[expected])
            expected++;
        const struct range clipped =
            crossings_clip(&heap->memory.crossings, mixture->window,
                           (struct range){start + first, start + first + card});
        assert_ptr_equal(clipped.end, start + end);
        assert_int_equal(min_size((size_t)(clipped.first - start), end), expected);
    }
    vm_close(mixture->vm);
}

/* Objects go to `near` while they fit in `room` words, and from then on to `far`. */
static void check_placement(const struct mixture *mixture, size_t room)
{
    const elder_heap *const heap = mixture->vm.heap;
    const struct relocation *const relocation = &heap->compactor_state->relocation;
    elder_value *const near = space_end(&heap->memory.space, mixture->window);
    elder_value *const far = near + 2 * RIG_WORDS;
    struct placement placement = {near, near + room};
    const bool splits = relocation_place(heap, relocation, mixture->window, &placement);
    assert_int_equal(splits, room < mixture->live_words);
    if (splits) {
        placement = (struct placement){far, far + RIG_WORDS};
        relocation_continue(relocation_move(relocation, mixture->window->start), &placement);
    }
    elder_value *to = near;
    for (size_t i = 0; i < mixture->words; i += range_words(small_extent(mixture->owner[i]))) {
        elder_value *const object = mixture->owner[i];
        const size_t words = mixture->live[i] ? range_words(small_extent(object)) : 0;
        if (to < far && to + words > near + room)
            to = far;
        REQUIRE(relocation_survivor(relocation, object) ==
                (mixture->live[i] ? to + header_slots(*object) : nullptr));
        to += words;
    }
    assert_ptr_equal(placement.cursor, to);
}

static void relocation_splits_between_objects_wherever_the_room_ends(const char *options)
{
    const struct mixture *const mixture = make_mixture(options);
    for (size_t room = 0; room <= mixture->live_words + 1; room++)
        check_placement(mixture, room);
    vm_close(mixture->vm);
}

static void relocation_selects_and_gathers_by_rank(const char *options)
{
    const struct mixture *const mixture = make_mixture(options);
    const struct relocation *const relocation = &mixture->vm.heap->compactor_state->relocation;
    check_placement(mixture, RIG_WORDS);
    static elder_value expected[RIG_WORDS];
    for (size_t i = 0, rank = 0; i < mixture->words; i++) {
        if (!mixture->live[i])
            continue;
        assert_ptr_equal(relocation_select(relocation, mixture->window, rank),
                         mixture->window->start + i);
        expected[rank++] = mixture->window->start[i];
    }
    for (size_t rank = 0; rank < mixture->live_words; rank++) {
        const size_t count = min_size(1 + rank % 100, mixture->live_words - rank);
        elder_value gathered[101] = {};
        relocation_gather(relocation, relocation_select(relocation, mixture->window, rank), count,
                          gathered);
        assert_memory_equal(gathered, expected + rank, count * WORD);
        assert_int_equal(gathered[count], 0);
    }
    vm_close(mixture->vm);
}

#define EACH_DENSITY "test.dead_every={2|5|100000}"

RUN_TESTS(TEST(bitmaps_fill_and_find_every_range, ""),
          TEST(every_live_word_is_marked_and_finds_its_object,
               "mark.algorithm={stackless|packets}," EACH_DENSITY),
          TEST(the_dead_stay_dead_while_new_marks_are_made, ""),
          TEST(crossings_skip_exactly_the_raw_words,
               "barrier.scheme=cards,barrier.card={128|512|4096}"),
          TEST(relocation_splits_between_objects_wherever_the_room_ends, EACH_DENSITY),
          TEST(relocation_selects_and_gathers_by_rank, EACH_DENSITY))
