/* Building units, in traps and out of them: Trap-Routine and Handle-Move-To-Page in Kermany and
   Petrank. A unit comes out the same whoever builds it and whenever, since its sources never
   change. Everything here may run in a signal handler, so it takes no lock and allocates
   nothing. */
#include "collectors/compressor/compaction.h"
#include "framework/base/crowd.h"
#include "framework/base/os.h"
#include "framework/collection/background.h"

#include <string.h>
#include <unistd.h>

enum {
    STEP_BYTES = 64 << 10,
    /* Where installing splits mappings, each island of built units costs two of them. A trap builds
       from the start of its stride, which keeps the islands to this many. */
    MOST_ISLANDS = 8192,
    UNITS_PER_WANTED = 8,
    UNIT_NUMBER_BITS = 40, /* a thread id has 22 */
};

/* `unit_count` if it is in none. */
static size_t unit_of(const struct compaction *compaction, const elder_value *word)
{
    const size_t bytes = compaction->traps.unit_words * WORD;
    const size_t target = ((uintptr_t)word - (uintptr_t)compaction->base) / bytes;
    if (target < compaction->target_units)
        return target;
    const size_t aside = ((uintptr_t)word - (uintptr_t)compaction->aside.first) / bytes;
    return compaction->target_units +
           min_size(aside, compaction->unit_count - compaction->target_units);
}

/* The last reader gives the window up. While the targets need memory it pays for them: normally
   through the heap, which knows best what pages to give back, but at once if the debt is high. */
static void finish_reading(const elder_heap *heap, struct source *source)
{
    struct compaction *const compaction = heap->compaction;
    if (source->lingers || __atomic_sub_fetch(&source->unread, 1, __ATOMIC_ACQ_REL) != 0)
        return;
    const ptrdiff_t debt = RELAXED_LOAD(&compaction->debt);
    source->pays =
        !compaction->is_prepaid &&
        (debt > 0 || __atomic_fetch_sub(&compaction->spare_sources, 1, __ATOMIC_RELAXED) <= 0);
    source->discarded = source->pays && debt > compaction->budget / 2;
    if (source->discarded) {
        os_discard(space_base(&heap->memory.space, source_window(heap, source)),
                   heap->memory.space.window_bytes);
        (void)__atomic_fetch_sub(&compaction->debt, (ptrdiff_t)heap->memory.space.window_bytes,
                                 __ATOMIC_RELAXED);
    }
    source->next_emptied = RELAXED_LOAD(&compaction->emptied);
    while (!__atomic_compare_exchange_n(&compaction->emptied, &source->next_emptied, source, true,
                                        __ATOMIC_RELEASE, __ATOMIC_RELAXED))
        continue;
}

/* Exactly the unit's words, whatever objects straddle its ends. */
static void gather(const elder_heap *heap, struct unit_origin origin, struct image image)
{
    const struct relocation *const relocation = heap->compaction->relocation;
    for (struct source *source = source_at(heap, origin.word);;) {
        const struct move *const move = relocation_move(relocation, origin.word);
        relocation_build(relocation, origin.word,
                         min_size(move->live - origin.rank, range_words(image.rest)), &image);
        finish_reading(heap, source);
        if (image.rest.first == image.rest.end)
            return;
        source = source->next;
        origin = (struct unit_origin){
            .word = space_base(&heap->memory.space, source_window(heap, source))};
    }
}

static elder_value *target_place(const struct compaction *compaction, size_t unit)
{
    return compaction->base + unit * compaction->traps.unit_words;
}

/* Builds a target unit's image, and returns how many bytes of it matter. */
static size_t fill(const elder_heap *heap, size_t unit, elder_value *image)
{
    struct compaction *const compaction = heap->compaction;
    const size_t unit_words = compaction->traps.unit_words;
    const elder_value *const place = target_place(compaction, unit);
    const elder_value *const top = heap_window_of(heap, place)->top;
    if (!compaction->is_prepaid)
        (void)__atomic_fetch_add(&compaction->debt, (ptrdiff_t)(unit_words * WORD),
                                 __ATOMIC_RELAXED);
    if (top <= place)
        return 0;
    elder_value *const end = image + min_size((size_t)(top - place), unit_words);
    const struct range words = {image, end};
    const size_t bytes = round_up(range_words(words) * WORD, os_page_size());
    const size_t raw = compaction->origins[unit].raw;
    gather(heap, compaction->origins[unit],
           (struct image){words, place, raw,
                          compaction->is_prepaid ? &heap->memory.incoming : nullptr});
    memset(words.end, 0, bytes - range_words(words) * WORD);

    crossings_note(&heap->memory.crossings, place, words, raw);
    return bytes;
}

/* This and update_unit return whether the unit is installed. If not, it is in the shadow. */
static bool move_unit(const elder_heap *heap, size_t unit)
{
    struct traps *const traps = &heap->compaction->traps;
    elder_value *const place = target_place(heap->compaction, unit);
    const bool is_apart = !heap->compaction->is_prepaid || traps->leaves_copies;
    elder_value *const staged =
        is_apart ? traps->back_end->stage(traps, place) : traps_shadow(traps, place);
    return traps->back_end->install(traps, place, staged, fill(heap, unit, staged), false);
}

elder_value *units_aside_place(const struct compaction *compaction, size_t unit)
{
    return compaction->aside.first +
           (unit - compaction->target_units) * compaction->traps.unit_words;
}

/* The paper's Fix-Page, for a unit whose words are now at `image`. */
static void update_image(const elder_heap *heap, elder_value *place, elder_value *image)
{
    const struct window *const window = heap_window_of(heap, place);
    if (window->use != WINDOW_LARGE)
        return;
    struct range rest = {place, place + heap->compaction->traps.unit_words};
    for (struct range slots; marks_next_live(&heap->memory.marks, window, &rest, &slots);)
        relocation_update(
            heap->compaction->relocation,
            (struct range){image + (slots.first - place), image + (slots.end - place)});
}

/* Only the pages of objects are paid for, so no others may be left behind the unit. */
static bool update_unit(const elder_heap *heap, size_t unit)
{
    struct traps *const traps = &heap->compaction->traps;
    elder_value *const place = units_aside_place(heap->compaction, unit);
    const struct range all = {place, place + traps->unit_words};
    update_image(heap, place, traps_shadow(traps, place));
    elder_value *end = place;
    struct range rest = all;
    while (large_next(&heap->memory.large, &rest) != nullptr)
        end = rest.first < all.end ? rest.first : all.end;
    if (!traps->back_end->install(traps, place, traps_shadow(traps, place),
                                  (size_t)(end - place) * WORD, false))
        return false;
    rest = (struct range){place, end};
    elder_value *gap = place;
    for (const struct large_object *object;
         (object = large_next(&heap->memory.large, &rest)) != nullptr; gap = rest.first) {
        if (object->run.first > gap)
            os_discard(gap, (size_t)(object->run.first - gap) * WORD);
    }
    return true;
}

void units_keep_in_place(elder_heap *heap, struct range range)
{
    struct compaction *const compaction = heap->compaction;
    const size_t last = unit_of(compaction, range.end - 1);
    for (size_t unit = unit_of(compaction, range.first);
         unit <= last && unit < compaction->unit_count; unit++) {
        if (compaction->status[unit] == UNIT_HANDLED)
            continue;
        update_image(heap, units_aside_place(compaction, unit),
                     units_aside_place(compaction, unit));
        compaction->status[unit] = UNIT_HANDLED;
        compaction->units_built++;
    }
}

/* A unit that is built out of order splits its huge page, so only a few are. */
void units_want(struct compaction *compaction, const elder_value *word)
{
    const size_t most =
        min_size(divide_up(compaction->target_units, UNITS_PER_WANTED), MOST_WANTED_UNITS);
    if (compaction->wanted_count == most)
        return;
    const size_t unit = unit_of(compaction, word);
    for (size_t i = 0; i < compaction->wanted_count; i++) {
        if (compaction->wanted[i] == unit)
            return;
    }
    if (unit < compaction->target_units)
        compaction->wanted[compaction->wanted_count++] = unit;
}

static bool claim(const struct compaction *compaction, size_t unit, enum unit_status status)
{
    uint8_t expected = (uint8_t)status;
    return __atomic_compare_exchange_n(&compaction->status[unit], &expected, UNIT_BUSY, false,
                                       __ATOMIC_ACQUIRE, __ATOMIC_RELAXED);
}

static void declare_handled(struct compaction *compaction, size_t first, size_t end)
{
    for (size_t unit = first; unit < end; unit++)
        __atomic_store_n(&compaction->status[unit], UNIT_HANDLED, __ATOMIC_RELEASE);
    (void)__atomic_fetch_add(&compaction->units_built, end - first, __ATOMIC_RELEASE);
}

static bool is_handled(const struct compaction *compaction, size_t unit)
{
    return __atomic_load_n(&compaction->status[unit], __ATOMIC_ACQUIRE) == UNIT_HANDLED;
}

static elder_value *place_of(const struct compaction *compaction, size_t unit)
{
    return (unit < compaction->target_units ? target_place : units_aside_place)(compaction, unit);
}

static void build_in_shadow(const elder_heap *heap, size_t unit)
{
    elder_value *const place = place_of(heap->compaction, unit);
    elder_value *const image = traps_shadow(&heap->compaction->traps, place);
    if (unit < heap->compaction->target_units)
        (void)fill(heap, unit, image);
    else
        update_image(heap, place, image);
}

static bool install_from_shadow(struct compaction *compaction, size_t first, size_t end,
                                bool insist)
{
    struct traps *const traps = &compaction->traps;
    elder_value *const place = place_of(compaction, first);
    return traps->back_end->install(traps, place, traps_shadow(traps, place),
                                    (end - first) * traps->unit_words * WORD, insist);
}

/* Returns once the unit is handled, or is the caller's and built in the shadow. */
static void take_over(const elder_heap *heap, size_t unit)
{
    const struct compaction *const compaction = heap->compaction;
    for (unsigned turns = 0; !is_handled(compaction, unit) && !claim(compaction, unit, UNIT_STAGED);
         back_off(&turns)) {
        if (claim(compaction, unit, UNIT_UNHANDLED)) {
            build_in_shadow(heap, unit);
            return;
        }
    }
}

/* A move must not cross the end of a span, which may be having its huge page provided. */
static bool ends_a_run(const struct compaction *compaction, size_t unit)
{
    return unit == compaction->unit_count || unit == compaction->target_units ||
           is_handled(compaction, unit) ||
           (unit % compaction->span_units == 0 &&
            unit / compaction->span_units <= compaction->span_count);
}

/* The process has run out of mappings. One thread takes every unit that is left, and installs them
 * in order. That closes the gaps between the islands, so the back end's few spare mappings suffice.
 */
static void install_all(const elder_heap *heap)
{
    struct compaction *const compaction = heap->compaction;
    if (__atomic_exchange_n(&compaction->lacks_mappings, true, __ATOMIC_RELAXED)) {
        os_yield();
        return;
    }
    for (size_t unit = 0; unit < compaction->unit_count; unit++)
        take_over(heap, unit);
    for (size_t first = 0, end; first < compaction->unit_count; first = end) {
        end = first + 1;
        if (is_handled(compaction, first))
            continue;
        while (!ends_a_run(compaction, end))
            end++;
        (void)install_from_shadow(compaction, first, end, true);
        declare_handled(compaction, first, end);
    }
}

/* Gives up the caller's units, after its try at installing them. */
static void hand_over(const elder_heap *heap, size_t first, size_t end, bool installed)
{
    if (installed) {
        declare_handled(heap->compaction, first, end);
        return;
    }
    for (size_t unit = first; unit < end; unit++)
        __atomic_store_n(&heap->compaction->status[unit], UNIT_STAGED, __ATOMIC_RELEASE);
    install_all(heap);
}

static void install_staged(const elder_heap *heap, size_t first, size_t end)
{
    hand_over(heap, first, end, install_from_shadow(heap->compaction, first, end, false));
}

/* False if it is handled, or another thread has it. */
static bool try_build(const elder_heap *heap, size_t unit)
{
    struct compaction *const compaction = heap->compaction;
    if (claim(compaction, unit, UNIT_UNHANDLED)) {
        hand_over(heap, unit, unit + 1,
                  (unit < compaction->target_units ? move_unit : update_unit)(heap, unit));
        return true;
    }
    if (!claim(compaction, unit, UNIT_STAGED))
        return false;
    install_staged(heap, unit, unit + 1);
    return true;
}

static bool try_stage(const elder_heap *heap, size_t unit)
{
    struct compaction *const compaction = heap->compaction;
    if (!claim(compaction, unit, UNIT_UNHANDLED))
        return false;
    build_in_shadow(heap, unit);
    __atomic_store_n(&compaction->status[unit], UNIT_STAGED, __ATOMIC_RELEASE);
    return true;
}

/* Installs what is staged of a span, as few pieces as traps have left of it. */
static void install_span(const elder_heap *heap, size_t span)
{
    struct compaction *const compaction = heap->compaction;
    const size_t end = (span + 1) * compaction->span_units;
    for (size_t first = span * compaction->span_units, unit = first; first < end; first = ++unit) {
        while (unit < end && claim(compaction, unit, UNIT_STAGED))
            unit++;
        if (unit != first)
            install_staged(heap, first, unit);
        /* A unit that went another way may have left its part of the huge page behind. */
        if (unit < end && !compaction->is_prepaid && is_handled(compaction, unit) &&
            __atomic_load_n(&compaction->spans[span].provided, __ATOMIC_SEQ_CST))
            os_discard(traps_shadow(&compaction->traps, target_place(compaction, unit)),
                       compaction->traps.unit_words * WORD);
    }
}

/* Each unit is drawn once, in order. False if none is left; or if, `deferring`, the next one's span
   is still waiting for its page. */
static bool draw(struct compaction *compaction, bool deferring, size_t *unit)
{
    *unit = RELAXED_LOAD(&compaction->next_unit);
    do {
        const size_t span = *unit / compaction->span_units;
        if (*unit == compaction->unit_count || (deferring && span < compaction->span_count &&
                                                !RELAXED_LOAD(&compaction->spans[span].decided)))
            return false;
    } while (!__atomic_compare_exchange_n(&compaction->next_unit, unit, *unit + 1, true,
                                          __ATOMIC_RELAXED, __ATOMIC_RELAXED));
    return true;
}

/* False if there was none to draw. */
static bool build_oldest(const elder_heap *heap, bool deferring)
{
    struct compaction *const compaction = heap->compaction;
    bool built = false;
    for (size_t unit; !built && draw(compaction, deferring, &unit);) {
        const size_t index = unit / compaction->span_units;
        if (index >= compaction->span_count) {
            built = try_build(heap, unit);
            continue;
        }
        struct span *const span = &compaction->spans[index];
        built = (RELAXED_LOAD(&span->provided) ? try_stage : try_build)(heap, unit);
        if (__atomic_add_fetch(&span->drawn, 1, __ATOMIC_SEQ_CST) == compaction->span_units)
            install_span(heap, index);
    }
    return built;
}

/* Faults in a span's huge page, unless some of it has been built in another way. */
static void provide(const elder_heap *heap, size_t span)
{
    struct compaction *const compaction = heap->compaction;
    const size_t first = span * compaction->span_units;
    for (size_t unit = first; unit < first + compaction->span_units; unit++) {
        if (RELAXED_LOAD(&compaction->status[unit]) != UNIT_UNHANDLED)
            return;
    }
    elder_value *const image = traps_shadow(&compaction->traps, target_place(compaction, first));
    os_populate_untouched(image, OS_HUGE_PAGE);
    __atomic_store_n(&compaction->spans[span].provided, true, __ATOMIC_SEQ_CST);
    /* The sweep may have gone past meanwhile, and left the page unused. */
    if (__atomic_load_n(&compaction->spans[span].drawn, __ATOMIC_SEQ_CST) == compaction->span_units)
        install_span(heap, span);
}

static void decide_next_span(const elder_heap *heap)
{
    struct compaction *const compaction = heap->compaction;
    const size_t current = RELAXED_LOAD(&compaction->next_unit) / compaction->span_units;
    size_t span = RELAXED_LOAD(&compaction->next_span);
    if (span >= min_size(compaction->span_count, current + 1 + SPANS_AHEAD) ||
        !__atomic_compare_exchange_n(&compaction->next_span, &span, span + 1, false,
                                     __ATOMIC_RELAXED, __ATOMIC_RELAXED))
        return;
    provide(heap, span);
    RELAXED_STORE(&compaction->spans[span].decided, true);
}

/* False if there was none to draw. */
static bool build_wanted(const elder_heap *heap)
{
    struct compaction *const compaction = heap->compaction;
    if (RELAXED_LOAD(&compaction->next_wanted) >= compaction->wanted_count)
        return false;
    const size_t drawn = __atomic_fetch_add(&compaction->next_wanted, 1, __ATOMIC_RELAXED);
    if (drawn < compaction->wanted_count)
        (void)try_build(heap, compaction->wanted[drawn]);
    return drawn < compaction->wanted_count;
}

size_t units_build_next(elder_heap *heap, bool patient)
{
    struct compaction *const compaction = heap->compaction;
    if (build_wanted(heap))
        return compaction->traps.unit_words * WORD;
    if (patient)
        decide_next_span(heap);
    /* Getting ahead of the background threads would make more work than it does. */
    const bool deferring = patient || background_is_available(heap);
    size_t bytes = 0;
    while (bytes < STEP_BYTES && build_oldest(heap, deferring))
        bytes += compaction->traps.unit_words * WORD;
    return bytes;
}

/* Scattered units empty no source; going on from one does. Past half the budget a trap does a
   little of that, and at the budget as much as it takes. */
static void keep_to_budget(const elder_heap *heap, size_t unit)
{
    const struct compaction *const compaction = heap->compaction;
    const ptrdiff_t window = (ptrdiff_t)heap->memory.space.window_bytes;
    const ptrdiff_t budget = compaction->budget;
    const size_t little = heap->memory.space.window_bytes / WORD / compaction->traps.unit_words;
    for (size_t built = 0;;) {
        const ptrdiff_t debt = RELAXED_LOAD(&compaction->debt);
        if (debt <= budget - window && (debt <= budget / 2 || built >= little))
            return;
        if (++unit < compaction->target_units)
            built += try_build(heap, unit);
        else if (RELAXED_LOAD(&compaction->next_unit) < compaction->target_units)
            built += build_oldest(heap, false);
        else
            return;
    }
}

bool units_build_at(elder_heap *heap, const elder_value *word)
{
    const struct compaction *const compaction = heap->compaction;
    const size_t unit = unit_of(compaction, word);
    if (unit == compaction->unit_count)
        return false;
    if (is_handled(compaction, unit))
        return true;
    /* Islands may begin only at every `stride`th unit. */
    const size_t stride =
        compaction->splits_mappings ? divide_up(compaction->unit_count, MOST_ISLANDS) : 1;
    bool built = false;
    for (size_t next = unit - unit % stride; next <= unit; next++)
        built = try_build(heap, next) || built;
    if (built && unit < compaction->target_units && !compaction->is_prepaid)
        keep_to_budget(heap, unit);
    for (unsigned turns = 0; !is_handled(compaction, unit);) {
        if (!try_build(heap, unit))
            back_off(&turns);
    }
    return true;
}

/* A handler may start after another thread has built its unit. But if the access faults again, it
   has some other cause, and trying it for ever would turn the host's crash into a hang. */
static bool faults_again(struct compaction *compaction, const elder_value *word)
{
    const size_t unit = unit_of(compaction, word);
    if (unit == compaction->unit_count || !is_handled(compaction, unit))
        return false;
    const uint64_t fault = (uint64_t)gettid() << UNIT_NUMBER_BITS | unit;
    return __atomic_exchange_n(&compaction->late_fault, fault, __ATOMIC_RELAXED) == fault;
}

bool units_trap(elder_heap *heap, const elder_value *word)
{
    const uint64_t began = os_now();
    if (faults_again(heap->compaction, word) || !units_build_at(heap, word))
        return false;
    stat_add(&heap->statistics, ELDER_STAT_TRAPS, 1);
    stat_add(&heap->statistics, ELDER_STAT_TRAP_NS, os_now() - began);
    return true;
}

bool units_is_built(const struct compaction *compaction, const elder_value *word)
{
    const size_t unit = unit_of(compaction, word);
    return unit == compaction->unit_count || is_handled(compaction, unit);
}
