/* Click, Tene and Wolf, "The Pauseless GC Algorithm".
 *
 * Relocate moves the sparse windows, which are its pages, one at a time. Their forwarding table
 * lies outside them, so each one's memory is released as soon as it is copied. A load that finds a
 * reference into one copies the object if need be, and heals its slot. Remap heals the rest, and a
 * handshake then frees the addresses. tests/models/pauseless.pml checks the relocation.
 *
 * It departs for want of Azul's hardware. The load barrier is a test in software, so no page is
 * protected and no signal is taken. References have no spare bit for "not marked through", so Mark
 * is the framework's, and Remap is a pass of its own. And roots are shared among threads with no
 * barrier, so they are healed in a stop, as in ZGC, and not in a handshake. */
#include "collectors/concurrent/collectors.h"
#include "collectors/concurrent/common/placement.h"
#include "collectors/concurrent/common/stages.h"
#include "framework/runtime/owners.h"

/* A thread that loses the race for a block waits for as long as 512 bytes take to copy. */
static void relocate_block(const elder_heap *heap, size_t block)
{
    uint8_t *const flags = &heap->migration->placement->flags[block];
    if (__atomic_load_n(flags, __ATOMIC_ACQUIRE) & BLOCK_COPIED)
        return;
    placement_lock(heap, block);
    const bool is_copied = __atomic_load_n(flags, __ATOMIC_RELAXED) & BLOCK_COPIED;
    if (!is_copied)
        (void)placement_copy(heap, block);
    __atomic_store_n(flags, BLOCK_COPIED, __ATOMIC_RELEASE); /* and unlocked */
}

static bool is_relocated(const elder_heap *heap, const elder_value *word)
{
    return __atomic_load_n(&place_of(heap, word)->flags, __ATOMIC_SEQ_CST) & BLOCK_COPIED;
}

/* The page may be released between the test and the reading of the header. That then reads as
 * zeros, which is an object of one word. All is copied by then, and the last load orders that
 * before any use. */
static elder_value *relocate(elder_heap *heap, struct copy_space *own, elder_value *object)
{
    if (!is_relocated(heap, object)) {
        const struct range words = small_extent(object);
        for (size_t block = block_of(heap, words.first); block <= block_of(heap, words.end - 1);
             block++)
            relocate_block(heap, block);
        (void)is_relocated(heap, object);
    }
    return placement_forward(heap, own, object);
}

static const struct access_barrier load_barrier = {.load = load_and_heal};

/* False if it has been withdrawn. */
static bool relocate_all_of(const elder_heap *heap, const struct window *page)
{
    if (!is_in_from_space(heap, page->start))
        return false;
    const struct blocks blocks = blocks_of(heap, page);
    for (size_t block = blocks.first; block < blocks.end; block++) {
        if (heap->memory.marks.bits[block] != 0)
            relocate_block(heap, block);
    }
    return true;
}

/* Helpers take the pages from the other end, and leave releasing them to the steps. */
static size_t help_to_relocate(elder_heap *heap, struct copy_space *)
{
    const struct migration *const migration = heap->migration;
    const size_t helped = __atomic_add_fetch(&migration->placement->helped, 1, __ATOMIC_RELAXED);
    if (helped > migration->spaces.flipped)
        return 0;
    const struct window *const page = migration->spaces.sources[migration->spaces.flipped - helped];
    return !is_relocated(heap, page->start) && relocate_all_of(heap, page) ? WORD : 0;
}

static void relocate_and_release(elder_heap *heap, size_t position)
{
    struct migration *const migration = heap->migration;
    struct window *const page = migration->spaces.sources[position];
    if (!relocate_all_of(heap, page))
        return;
    __atomic_store_n(&place_of(heap, page->start)->flags, BLOCK_COPIED, __ATOMIC_SEQ_CST);
    spaces_discard(heap, &migration->spaces, page);
    migration->work += page->live * WORD;
    stat_add(&heap->statistics, ELDER_STAT_MOVED_BYTES, page->live * WORD);
}

static enum outcome relocate_page(elder_heap *heap)
{
    struct migration *const migration = heap->migration;
    if (placement_for_each(heap, relocate_and_release) == STAGE_GOES_ON)
        return STAGE_GOES_ON;
    const size_t words = heap->memory.space.window_bytes / WORD;
    spaces_begin_again(heap, &migration->spaces, divide_up(migration->placement->end, words));
    return STAGE_ENDS;
}

/* What has been released is room for more pages. So a heap that is nearly full can be compacted,
 * and with only one Remap. */
static enum outcome find_more_pages(elder_heap *heap)
{
    struct spaces *const spaces = &heap->migration->spaces;
    if (spaces_select_some(heap, spaces, (struct extras){}))
        return STAGE_GOES_ON;
    return spaces->source_count != spaces->batch ? STAGE_REPEATS : STAGE_ENDS;
}

/* The framework does the rest of the first. */
static enum outcome protect_pages(elder_heap *heap)
{
    heap->migration->placement->helped = 0;
    if (heap_is_moving(heap)) {
        remapping_flip(heap);
        owners_begin_updating(heap, true);
        stat_add(&heap->statistics, ELDER_STAT_FLIPS, 1);
    }
    return remapping_forward_roots(heap);
}

static const struct stage stages[] = {
    {.step = placement_place},
    {.entry = ENTER_BY_STOP, .step = protect_pages, .barrier = &load_barrier},
    {.step = placement_settle},
    {.step = relocate_page, .share = help_to_relocate},
    {.step = find_more_pages},
    {.share = placement_remap},
    {.entry = ENTER_BY_HANDSHAKE, .barrier = &load_barrier}, /* helpers finish remapping */
    {.entry = ENTER_BY_HANDSHAKE},
};

static const struct method method = {STAGES(stages), .forward = relocate, .frees_early = true,
                                     .init = placement_init, .rekey_into = placement_rekey_into};

static bool init(elder_heap *heap, elder_error *error)
{
    return stages_init(heap, &method, error);
}

const struct concurrent_compactor pauseless_collector = {
    .constraints = {.needs_access_barriers = true}, .init = init, STAGED_FUNCTIONS};
