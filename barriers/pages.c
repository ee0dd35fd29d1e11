/* Page protection (Adam, chapter 11.2): a store is just a store. Each pause ends by protecting the
 * clean cards, here of a page or more; the first store to one traps, and opens it; and the next
 * pause begins by dirtying every open card. In between, it is a card table like any other.
 *
 * Invariants: a protected card is read-only; and it is never in a free window, nor holds raw bytes
 * that are pinned, since the kernel's writes fail and do not trap. While a concurrent compaction
 * moves objects, the mappings are the compactor's: nothing is protected, and stores are logged.
 *
 * Each pause walks the windows twice, and makes one system call for each run of cards. Protecting a
 * part of a huge page splits it. Small objects pinned for life are never protected, so every
 * collection reads their slots. */
#include "barriers/card_marking.h"
#include "framework/base/crowd.h"
#include "framework/base/os.h"
#include "framework/traps/faults.h"

#include <signal.h>

/* Each run of protected cards costs two of the process's mappings, of which Linux allows 65530
   by default. */
enum {
    MOST_RUNS = 8192
};

static ptrdiff_t runs_in_process;

/* [first, end) of the heap's cards. */
struct cards {
    size_t first, end;
};

/* A fault on a card that was open by the time its handler ran. */
struct stale_fault {
    pthread_t thread;
    const elder_value *word;
};

struct pages {
    struct barrier barrier;
    struct fault_site *site;
    /* Makes a change of protection one step with the change to what follows. Its holder never
       writes to the heap, and background threads take it even in pauses. */
    struct spin_lock lock;
    uint64_t *protected; /* by card */
    size_t card_count;
    ptrdiff_t runs;
    size_t opened;            /* cards, since the last pause that scanned them; atomic */
    bool has_scanned;         /* in this pause */
    struct stale_fault stale; /* the last one since any change */
};

static struct pages *pages_of(const elder_heap *heap)
{
    return CONTAINER_OF(heap->barrier, struct pages, barrier);
}

static size_t card_of(const elder_heap *heap, const elder_value *word)
{
    return card_bit(heap, word, CARD_BIT);
}

/* Those that the range touches. */
static struct cards cards_of(const elder_heap *heap, struct range range)
{
    const size_t first = card_of(heap, range.first);
    return (struct cards){first,
                          range.first < range.end ? card_of(heap, range.end - 1) + 1 : first};
}

/* Takes the next run of cards whose bits have that value; false if there is none. */
static bool next_run(const uint64_t *bitmap, struct cards *rest, bool value, struct cards *run)
{
    run->first = bitmap_find(bitmap, rest->first, rest->end, value);
    run->end = rest->first = bitmap_find(bitmap, run->first, rest->end, !value);
    return run->first < run->end;
}

/* ---- Protection; all with the lock ---- */

/* Also of the card before the first, and of the one after the last. */
static bool is_protected(const struct pages *pages, size_t card)
{
    return card < pages->card_count && bitmap_test(pages->protected, card);
}

static bool set_access(const elder_heap *heap, struct cards cards, enum os_access access)
{
    const unsigned shift = heap->barrier->card_shift;
    return os_protect((char *)heap->memory.layout.base + (cards.first << shift),
                      (cards.end - cards.first) << shift, access);
}

/* The cards are all the other way now. False if it would take a mapping that cannot be had. */
static bool change(const elder_heap *heap, struct cards cards, bool protect)
{
    struct pages *const pages = pages_of(heap);
    const ptrdiff_t neighbours =
        is_protected(pages, cards.first - 1) + is_protected(pages, cards.end);
    const ptrdiff_t added = protect ? 1 - neighbours : neighbours - 1;
    if (added > 0 && RELAXED_LOAD(&runs_in_process) >= MOST_RUNS)
        return false;
    if (!set_access(heap, cards, protect ? OS_READ : OS_READ_WRITE)) {
        if (protect) /* a part of it may have been done */
            (void)set_access(heap, cards, OS_READ_WRITE);
        return false;
    }
    bitmap_fill(pages->protected, cards.first, cards.end, protect);
    pages->runs += added;
    if (!protect)
        RELAXED_STORE(&pages->opened, pages->opened + cards.end - cards.first);
    (void)__atomic_fetch_add(&runs_in_process, added, __ATOMIC_RELAXED);
    pages->stale.word = nullptr;
    return true;
}

/* Short of mappings, it opens the rest of their run too, or else all of it, which splits none. */
static void open_run(const elder_heap *heap, struct cards cards)
{
    const struct pages *const pages = pages_of(heap);
    if (change(heap, cards, false))
        return;
    cards.end = bitmap_find(pages->protected, cards.end, pages->card_count, false);
    if (change(heap, cards, false))
        return;
    while (is_protected(pages, cards.first - 1))
        cards.first--;
    (void)change(heap, cards, false);
}

/* ---- Opening ---- */

static void expose(elder_heap *heap, struct range range)
{
    struct pages *const pages = pages_of(heap);
    struct cards rest = cards_of(heap, range);
    spin_lock(&pages->lock);
    for (struct cards run; next_run(pages->protected, &rest, true, &run);)
        open_run(heap, run);
    spin_unlock(&pages->lock);
}

/* Another thread may have opened the card first, so a fault on an open card is tried again. If it
   comes back with nothing changed, it was no store. */
static bool trap(elder_heap *heap, const elder_value *word)
{
    struct pages *const pages = pages_of(heap);
    if (!RELAXED_LOAD(&pages->barrier.trapping))
        return false;
    const size_t card = card_of(heap, word);
    bool ours = true;
    spin_lock(&pages->lock);
    if (is_protected(pages, card)) {
        open_run(heap, (struct cards){card, card + 1});
        stat_add(&heap->statistics, ELDER_STAT_BARRIER_SLOW_PATHS, 1);
    } else {
        ours = pages->stale.word != word || !pthread_equal(pages->stale.thread, pthread_self());
        pages->stale = (struct stale_fault){pthread_self(), word};
    }
    spin_unlock(&pages->lock);
    return ours;
}

/* ---- Pauses ---- */

static void dirty_open_cards(elder_heap *heap, const struct window *window)
{
    struct cards rest = cards_of(heap, window_objects(window));
    for (struct cards run; next_run(pages_of(heap)->protected, &rest, false, &run);) {
        bitmap_fill(heap->barrier->cards.words, run.first, run.end, true);
        dirty_add(&heap->dirty, space_index(&heap->memory.space, window));
    }
}

static void stopped(elder_heap *heap)
{
    if (!heap->barrier->trapping)
        return;
    spin_lock(&pages_of(heap)->lock);
    const struct queue *queue;
    for (size_t i = 0; (queue = memory_queue(&heap->memory, i)) != nullptr; i++) {
        if (queue == &heap->memory.unmoved[UNMOVED_RAW])
            continue;
        FOR_EACH_WINDOW (window, queue)
            dirty_open_cards(heap, window);
    }
    spin_unlock(&pages_of(heap)->lock);
}

/* Of a small window: all but those that will be allocated in. The end of a closed window is
   included, so that neighbours make one run. */
static struct cards protectable(const elder_heap *heap, const struct queue *queue,
                                const struct window *window)
{
    const bool open = queue->open && window == queue->last;
    return (struct cards){
        card_of(heap, window->start),
        card_of(heap, open ? window->top : space_end(&heap->memory.space, window))};
}

/* Those that lie wholly in a large object's pages, and hold none of its raw bytes. */
static struct cards protectable_of_large(const elder_heap *heap, const struct large_object *large)
{
    const bool has_bytes = *large->run.first != 0;
    const size_t first =
        large->run.first == heap->memory.layout.base ? 0 : card_of(heap, large->run.first - 1) + 1;
    return (struct cards){first, card_of(heap, has_bytes ? large->object : large->run.end)};
}

/* Adjacent runs are gathered in `pending`, to be protected by one system call. */
static void protect_run(const elder_heap *heap, struct cards *pending, struct cards run)
{
    if (run.first == pending->end) {
        pending->end = run.end;
    } else if (run.end == pending->first) {
        pending->first = run.first;
    } else {
        if (pending->first < pending->end)
            (void)change(heap, *pending, true);
        *pending = run;
    }
}

static void protect_if_clean(const elder_heap *heap, struct cards *pending, struct cards rest)
{
    for (struct cards open; next_run(pages_of(heap)->protected, &rest, false, &open);) {
        for (struct cards run; next_run(heap->barrier->cards.words, &open, false, &run);)
            protect_run(heap, pending, run);
    }
}

static void protect_arrays(const elder_heap *heap, struct cards *pending,
                           const struct large_list *list)
{
    FOR_EACH_LARGE (large, list) {
        if (large->arena != ARENA_RAW)
            protect_if_clean(heap, pending, protectable_of_large(heap, large));
    }
}

static void protect_clean_cards(elder_heap *heap)
{
    struct cards pending = {};
    const struct queue *queue;
    for (size_t i = 0; (queue = memory_queue(&heap->memory, i)) != nullptr; i++) {
        if (queue == &heap->memory.young_remnants)
            continue;
        FOR_EACH_WINDOW (window, queue) {
            if (window->use == WINDOW_SMALL && !window->immovable)
                protect_if_clean(heap, &pending, protectable(heap, queue, window));
        }
    }
    protect_arrays(heap, &pending, &heap->memory.large.young);
    protect_arrays(heap, &pending, &heap->memory.large.old);
    if (pending.first < pending.end)
        (void)change(heap, pending, true);
}

/* Pinning opened them, and dirty cards stay open. */
static void dirty_pinned_cards(elder_heap *heap)
{
    FOR_EACH_PIN (pin, &heap->pins) {
        if (*pin->object & ELDER_HEADER_LARGE || header_raw_words(*pin->object) == 0)
            continue;
        const struct cards cards = cards_of(heap, raw_extent(pin->object));
        bitmap_fill(heap->barrier->cards.words, cards.first, cards.end, true);
        dirty_add(&heap->dirty, window_index(&heap->memory.layout, pin->object));
    }
}

/* Without a handler nothing more is protected, which costs only scanning. */
static void resuming(elder_heap *heap)
{
    RELAXED_STORE(&heap->barrier->trapping, !heap_is_moving(heap));
    if (!heap->barrier->trapping || !faults_catch(SIGSEGV))
        return;
    dirty_pinned_cards(heap);
    spin_lock(&pages_of(heap)->lock);
    protect_clean_cards(heap);
    if (pages_of(heap)->has_scanned)
        RELAXED_STORE(&pages_of(heap)->opened, 0);
    pages_of(heap)->has_scanned = false;

    spin_unlock(&pages_of(heap)->lock);
}

/* ---- The scheme ---- */

static bool init(elder_heap *heap)
{
    struct pages *const pages = pages_of(heap);
    const size_t card = max_size(heap->settings.barrier.card, os_page_size());
    const size_t per_window = heap->memory.space.window_bytes / card;
    const struct range all = {heap->memory.layout.base,
                              heap->memory.layout.base + heap->memory.layout.words};
    pages->barrier.trapping = true;
    pages->card_count = heap->memory.space.window_count * per_window;
    pages->protected = space_table(&heap->memory.space, divide_up(per_window, 8), TABLE_KEPT);
    if (pages->protected == nullptr || !card_table_init(heap, card, CARD_BIT))
        return false;
    pages->barrier.bytes_per_window += divide_up(per_window, 8);
    pages->site = faults_register(heap, all, trap);
    if (pages->site != nullptr)
        faults_prefer(pages->site);
    return pages->site != nullptr;
}

static void destroy(elder_heap *heap)
{
    faults_unregister(pages_of(heap)->site);
    (void)__atomic_fetch_sub(&runs_in_process, pages_of(heap)->runs, __ATOMIC_RELAXED);
}

CARD_FUNCTIONS(CARD_BIT)

static void scan_opened(elder_heap *heap, struct scan *scan)
{
    pages_of(heap)->has_scanned = true;
    scan_cards(heap, scan);
}

/* Cards that are never protected are always dirty, and dropping them would spare nothing. */
static struct backlog backlog_of_opened(const elder_heap *heap)
{
    const struct backlog all = backlog(heap);
    const size_t most = (RELAXED_LOAD(&pages_of(heap)->opened) << heap->barrier->card_shift) / WORD;
    return (struct backlog){min_size(all.words, most), min_size(all.slots, most)};
}

const struct barrier_scheme pages_scheme = {.constraints = {.protects = true},
                                            .recording = ELDER_RECORD_LOG,
                                            .state_size = sizeof(struct pages),
                                            .init = init,
                                            .destroy = destroy,
                                            .record = record,
                                            .scan = scan_opened,
                                            .backlog = backlog_of_opened,
                                            .knows = knows,
                                            .stopped = stopped,
                                            .resuming = resuming,
                                            .expose = expose};
