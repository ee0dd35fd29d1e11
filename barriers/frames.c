/* Bounded frames (Adam, chapter 4): for each card and target, the first and the last slot that
 * refers to it. A frame starts at a slot, so it can be scanned with no crossing map.
 *
 * The thesis keeps a frame for every card and every window, which is quadratic. Here a card has a
 * fixed few, each labelled with its target's stamp. When they are all taken, the one with the
 * nearest label takes the slot too, and keeps the lower label: it is then scanned early, never
 * late. Mutators log their slots, and frames are widened under a lock when a log is emptied. */
#include "barriers/schemes.h"
#include "framework/runtime/scan.h"

/* From the top: the label, the first slot's place in the card, the last one's. 0: unused. */
typedef uint64_t frame;

struct frames {
    struct barrier barrier;
    frame *table;
    size_t per_card;
    size_t words;       /* in all the frames, and `taken` */
    size_t taken;       /* out by the scan under way; atomic */
    unsigned card_bits; /* log2 of the words in a card */
};

static struct frames *frames_of(const elder_heap *heap)
{
    return CONTAINER_OF(heap->barrier, struct frames, barrier);
}

/* A stamp, cut down to fit. Never 0; a lower stamp never gets a higher label. */
static uint64_t label_of(const struct frames *frames, elder_stamp stamp)
{
    const unsigned sequence_bits = STAMP_RANK_SHIFT - 2 * frames->card_bits;
    return stamp >> STAMP_RANK_SHIFT << sequence_bits |
           min_size(stamp & low_bits(STAMP_RANK_SHIFT), low_bits(sequence_bits));
}

struct bounds {
    uint64_t label;
    size_t first, last;
};

static struct bounds unpack(const struct frames *frames, frame packed)
{
    const unsigned bits = frames->card_bits;
    return (struct bounds){packed >> 2 * bits, packed >> bits & low_bits(bits),
                           packed & low_bits(bits)};
}

static frame pack(const struct frames *frames, struct bounds bounds)
{
    return (bounds.label << frames->card_bits | bounds.first) << frames->card_bits | bounds.last;
}

static size_t words_in(struct bounds bounds)
{
    return bounds.last - bounds.first + 1;
}

static bool init(elder_heap *heap)
{
    struct frames *const frames = frames_of(heap);
    frames->barrier.windows_are_apart = true;
    frames->per_card = heap->settings.barrier.frames;
    frames->card_bits = lowest_bit(heap->settings.barrier.card / WORD);
    frames->barrier.bytes_per_window = heap->memory.space.window_bytes /
                                       heap->settings.barrier.card * frames->per_card *
                                       sizeof(frame);
    frames->table =
        space_table(&heap->memory.space, frames->barrier.bytes_per_window, TABLE_RETURNABLE);
    return frames->table != nullptr;
}

/* The frame with that label, or else an unused one, or else the nearest. */
static frame *choose(const struct frames *frames, frame *card, uint64_t label)
{
    frame *best = card;
    uint64_t least = UINT64_MAX;
    for (frame *candidate = card; candidate < card + frames->per_card; candidate++) {
        const uint64_t other = unpack(frames, *candidate).label;
        if (other == label)
            return candidate;
        const uint64_t distance = other == 0 ? 0 : other > label ? other - label : label - other;
        if (distance < least) {
            least = distance;
            best = candidate;
        }
    }
    return best;
}

static void record(elder_heap *heap, elder_value *slot, elder_stamp target)
{
    struct frames *const frames = frames_of(heap);
    const size_t index = word_index(&heap->memory.layout, slot);
    const size_t place = index & low_bits(frames->card_bits);
    struct bounds bounds = {label_of(frames, target), place, place};
    frame *const chosen = choose(
        frames, &frames->table[(index >> frames->card_bits) * frames->per_card], bounds.label);
    if (*chosen != 0) {
        const struct bounds old = unpack(frames, *chosen);
        frames->words -= words_in(old);
        bounds = (struct bounds){min_size(old.label, bounds.label), min_size(old.first, place),
                                 max_size(old.last, place)};
    } else {
        dirty_add(&heap->dirty, index >> heap->memory.layout.window_bits);
    }
    RELAXED_STORE(chosen, pack(frames, bounds));
    frames->words += words_in(bounds);
}

/* Takes the card's due frames out first, since scanning records anew. True if others remain. */
static bool scan_card(struct scan *scan, const struct window *window, size_t card, size_t *taken)
{
    struct frames *const frames = frames_of(scan->heap);
    const uint64_t limit = label_of(frames, scan->limit);
    frame *const own = &frames->table[card * frames->per_card];
    struct bounds due[MAX_FRAMES_PER_CARD];
    size_t count = 0;
    bool others = false;
    for (size_t i = 0; i < frames->per_card; i++) {
        if (own[i] == 0)
            continue;
        const struct bounds bounds = unpack(frames, own[i]);
        if (bounds.label > limit) {
            others = true;
            continue;
        }
        own[i] = 0;
        *taken += words_in(bounds);
        size_t at = count++;
        for (; at > 0 && due[at - 1].first > bounds.first; at--)
            due[at] = due[at - 1];
        due[at] = bounds;
    }
    /* In order, so that what two frames share is read once. The word after a slot is never raw. */
    elder_value *const base = scan->heap->memory.layout.base + (card << frames->card_bits);
    for (size_t i = 0, done = 0; i < count; done = max_size(done, due[i++].last + 1))
        scan_range(scan, window,
                   (struct range){base + max_size(due[i].first, done), base + due[i].last + 1});
    return others;
}

static void scan_one(struct scan *scan, struct window *window)
{
    elder_heap *const heap = scan->heap;
    struct frames *const frames = frames_of(heap);
    const size_t index = space_index(&heap->memory.space, window);
    const size_t cards = (size_t)1 << (heap->memory.layout.window_bits - frames->card_bits);
    frame *const own = &frames->table[index * cards * frames->per_card];
    const bool keeps = scan_keeps(scan, window);
    size_t taken = 0;
    for (size_t i = 0, end = cards * frames->per_card; i < end; i++) {
        if (own[i] == 0)
            continue;
        if (!keeps) {
            taken += words_in(unpack(frames, own[i]));
            own[i] = 0;
            continue;
        }
        const size_t card = i / frames->per_card;
        if (scan_card(scan, window, index * cards + card, &taken))
            dirty_add(&heap->dirty, index);
        i = (card + 1) * frames->per_card - 1;
    }
    (void)__atomic_fetch_add(&frames->taken, taken, __ATOMIC_RELAXED);
}

/* Some of the stores were to the same slot, and some are dropped unread. */
static void scan_frames(elder_heap *heap, struct scan *scan)
{
    struct frames *const frames = frames_of(heap);
    dirty_scan(scan, scan_one);
    frames->words -= frames->taken;
    frames->taken = 0;
    heap->barrier->stores = min_size(heap->barrier->stores, frames->words + scan->roots);
}

/* Narrows a frame to its live words. What comes to lie between those can be parsed. */
/* NOLINTNEXTLINE(readability-non-const-parameter): it is written atomically. */
static void narrow(elder_heap *heap, const struct window *window, frame *own)
{
    struct frames *const frames = frames_of(heap);
    struct bounds bounds = unpack(frames, *own);
    elder_value *const base =
        heap->memory.layout.base +
        ((size_t)(own - frames->table) / frames->per_card << frames->card_bits);
    struct range rest = {base + bounds.first, base + bounds.last + 1}, live;
    frames->words -= words_in(bounds);
    RELAXED_STORE(own, 0);
    if (!marks_next_live(&heap->memory.marks, window, &rest, &live))
        return;
    bounds.first = (size_t)(live.first - base);
    do
        bounds.last = (size_t)(live.end - base) - 1;
    while (marks_next_live(&heap->memory.marks, window, &rest, &live));
    RELAXED_STORE(own, pack(frames, bounds));
    frames->words += words_in(bounds);
}

/* By the windows' numbers, since a scan reorders the dirty set. */
static bool prune(elder_heap *heap)
{
    struct frames *const frames = frames_of(heap);
    const struct space *const space = &heap->memory.space;
    const size_t count = frames->barrier.bytes_per_window / sizeof(frame);
    for (size_t done = 0; done < PRUNED_AT_ONCE; done++) {
        const size_t index = space_next_in(space, space->taken, frames->barrier.pruned);
        if (index == space->window_count)
            return false;
        frames->barrier.pruned = index + 1;
        if (!heap->dirty.flags[index])
            continue;
        for (frame *own = &frames->table[index * count]; own < &frames->table[(index + 1) * count];
             own++) {
            if (*own != 0)
                narrow(heap, &space->windows[index], own);
        }
        done += count;
    }
    return true;
}

static struct backlog backlog(const elder_heap *heap)
{
    const size_t words = frames_of(heap)->words;
    return (struct backlog){words, min_size(heap->barrier->stores, words)};
}

/* The highest packed frame that is scanned in time for a target with that stamp. */
static frame latest_for(const struct frames *frames, elder_stamp target)
{
    const size_t last = low_bits(frames->card_bits);
    return pack(frames, (struct bounds){label_of(frames, target), last, last});
}

/* It compares the fields where they lie, since unpacking them took most of a log's time. */
ELDER_INLINE bool covers(const struct frames *frames, size_t index, frame latest)
{
    const size_t last_field = low_bits(frames->card_bits), place = index & last_field;
    const size_t first_field = last_field << frames->card_bits;
    const frame *own = &frames->table[(index >> frames->card_bits) * frames->per_card];
    for (const frame *const end = own + frames->per_card; own != end; own++) {
        const frame packed = RELAXED_LOAD(own);
        if (packed - 1 < latest && place <= (packed & last_field) &&
            (packed & first_field) <= place << frames->card_bits)
            return true;
    }
    return false;
}

static bool knows(const elder_heap *heap, const elder_value *slot, elder_stamp target)
{
    const struct frames *const frames = frames_of(heap);
    return covers(frames, word_index(&heap->memory.layout, slot), latest_for(frames, target)) &&
           heap->dirty.flags[window_index(&heap->memory.layout, slot)];
}

/* Between pauses a frame loses only dead words, and its label only falls.
   tests/models/frames.pml checks that this suffices. */
static size_t drop_known(const elder_heap *heap, elder_value **slots, size_t count)
{
    const struct frames *const own = frames_of(heap);
    const struct frames frames = {
        .table = own->table, .per_card = own->per_card, .card_bits = own->card_bits};
    const struct layout layout = heap->memory.layout;
    const elder_stamp *const stamps = heap->memory.space.stamps;
    elder_stamp stamp = STAMP_OLD; /* of the last target, which most share */
    frame latest = 0;
    size_t left = 0;
    for (size_t i = 0; i < count; i++) {
        elder_value *const slot = slots[i];
        const size_t target = target_index(&layout, RELAXED_LOAD(slot));
        const elder_stamp found =
            target < layout.words ? RELAXED_LOAD(&stamps[target >> layout.window_bits]) : STAMP_OLD;
        if (ELDER_UNLIKELY(found != stamp)) {
            stamp = found;
            latest = stamp < STAMP_LEAST_OLD ? latest_for(&frames, stamp) : 0;
        }
        if (!covers(&frames, word_index(&layout, slot), latest))
            slots[left++] = slot;
    }
    return left;
}

const struct barrier_scheme frames_scheme = {.recording = ELDER_RECORD_LOG,
                                             .constraints = {.spans = true},
                                             .state_size = sizeof(struct frames),
                                             .init = init,
                                             .record = record,
                                             .drop_known = drop_known,
                                             .scan = scan_frames,
                                             .prune = prune,
                                             .backlog = backlog,
                                             .knows = knows};
