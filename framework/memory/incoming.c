/* The slots that refer into the candidates for a compaction. See incoming.h. */
#include "framework/memory/incoming.h"

#include "framework/base/os.h"

bool incoming_init(struct incoming *incoming, struct space *space, const struct marks *marks)
{
    incoming->marks = marks;
    incoming->slots = space_table(space, space->window_bytes / BLOCK_WORDS, TABLE_SPARSE);
    incoming->pending = space_table(space, 1, TABLE_KEPT);
    incoming->unread = space_table(space, 1, TABLE_KEPT);
    return incoming->slots != nullptr && incoming->pending != nullptr &&
           incoming->unread != nullptr;
}

bool incoming_charge(struct incoming *incoming, struct space *space, size_t heap_bytes)
{
    assert(heap_bytes == 0 || incoming->slots != nullptr);
    const size_t bytes = heap_bytes / BLOCK_WORDS, per_window = space->window_bytes / BLOCK_WORDS;
    if (bytes > incoming->charged && !space_charge(space, bytes - incoming->charged))
        return false;
    if (bytes == 0 && incoming->charged != 0)
        os_discard(incoming->slots, round_up(per_window * space->window_count, os_page_size()));
    space_refund(space, excess(incoming->charged, bytes));
    incoming->charged = bytes;
    return true;
}

/* An adder sets a slot's bit and then looks at its window's. A taker clears the window's and then
 * looks at the slots'. One of the two sees the other. */
/* NOLINTNEXTLINE(readability-non-const-parameter): it is written atomically. */
static void add_window(uint64_t *set, size_t window)
{
    const uint64_t bit = (uint64_t)1 << window % 64;
    if (!(__atomic_load_n(&set[window / 64], __ATOMIC_SEQ_CST) & bit))
        (void)__atomic_fetch_or(&set[window / 64], bit, __ATOMIC_SEQ_CST);
}

static const struct window *take_window(const struct space *space, uint64_t *set, size_t *from)
{
    for (size_t window; (window = space_next_in(space, set, *from)) != space->window_count;) {
        const uint64_t bit = (uint64_t)1 << window % 64;
        *from = window + 1;
        if (__atomic_fetch_and(&set[window / 64], ~bit, __ATOMIC_SEQ_CST) & bit)
            return &space->windows[window];
    }
    return nullptr;
}

void incoming_add_block(const struct incoming *incoming, size_t block, uint64_t slots)
{
    (void)__atomic_fetch_or(&incoming->slots[block], slots, __ATOMIC_SEQ_CST);
    add_window(incoming->pending, block * BLOCK_WORDS >> incoming->marks->layout->window_bits);
}

void incoming_add(const struct incoming *incoming, const elder_value *slot)
{
    const size_t index = word_index(incoming->marks->layout, slot);
    incoming_add_block(incoming, index / BLOCK_WORDS, (uint64_t)1 << index % BLOCK_WORDS);
}

void incoming_consider(const struct incoming *incoming, const elder_value *slot)
{
    if (!incoming_is_kept(incoming))
        return;
    const struct layout *const layout = incoming->marks->layout;
    const size_t target = target_index(layout, RELAXED_LOAD(slot));
    if (target < layout->words && is_incoming(layout, incoming->marks->space->stamps, slot, target))
        incoming_add(incoming, slot);
}

void incoming_leave_unread(const struct incoming *incoming, const struct window *window)
{
    add_window(incoming->unread, space_index(incoming->marks->space, window));
}

/* Of the range's slots, keeps those that are in `live`, which may be null for none. */
static void keep_only(const struct incoming *incoming, struct range range, const uint64_t *live)
{
    const size_t end = word_index(incoming->marks->layout, range.end);
    for (size_t at = word_index(incoming->marks->layout, range.first); at < end;
         at = (at | 63) + 1) {
        const uint64_t dead = RELAXED_LOAD(&incoming->slots[at / 64]) & bitmap_mask(at, end) &
                              (live != nullptr ? ~live[at / 64] : UINT64_MAX);
        if (dead != 0)
            (void)__atomic_fetch_and(&incoming->slots[at / 64], ~dead, __ATOMIC_RELAXED);
    }
}

void incoming_sweep(const struct incoming *incoming, const struct window *window)
{
    if (incoming_is_kept(incoming) &&
        bitmap_test(incoming->pending, space_index(incoming->marks->space, window)))
        keep_only(incoming, (struct range){window->start, window->tams}, incoming->marks->bits);
}

void incoming_forget(const struct incoming *incoming, struct range range)
{
    if (incoming_is_kept(incoming))
        keep_only(incoming, range, nullptr);
}

const struct window *incoming_take_pending(const struct incoming *incoming, size_t *from)
{
    return take_window(incoming->marks->space, incoming->pending, from);
}

const struct window *incoming_take_unread(const struct incoming *incoming)
{
    return take_window(incoming->marks->space, incoming->unread, &(size_t){});
}

bool incoming_clear_some(const struct incoming *incoming)
{
    enum {
        WINDOWS = 16
    };
    const struct space *const space = incoming->marks->space;
    size_t from = 0;
    for (size_t i = 0; i < WINDOWS; i++) {
        const struct window *const window = incoming_take_pending(incoming, &from);
        if (window == nullptr) {
            for (from = 0; take_window(space, incoming->unread, &from) != nullptr;)
                continue;
            return false;
        }
        const size_t first =
            word_index(incoming->marks->layout, space_base(space, window)) / BLOCK_WORDS;
        for (size_t block = 0; block < space->window_bytes / WORD / BLOCK_WORDS; block++)
            (void)incoming_take_block(incoming, first + block);
    }
    return true;
}
