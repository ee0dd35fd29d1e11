/* Segregated fits for what is pinned for life. See free_lists.h. */
#include "framework/memory/free_lists.h"

struct gap {
    struct gap *next;
    size_t words;
};

/* Returns its bytes, or 0 if it is too small to hold its link. */
static size_t push(struct free_lists *lists, struct range words)
{
    const size_t bytes = range_words(words) * WORD;
    if (bytes < sizeof(struct gap))
        return 0;
    struct gap **const list = &lists->by_class[size_class_of(range_words(words))];
    struct gap *const gap = (struct gap *)words.first;
    *gap = (struct gap){*list, range_words(words)};
    *list = gap;
    lists->bytes += bytes;
    return bytes;
}

void free_lists_add(struct free_lists *lists, const struct marks *marks, struct window *window)
{
    CHECK_GUARDED(marks->space);
    window->holes = 0;
    window->has_rubble = true;
    for (struct range gap = {.end = window->start}; gap.end < window->top;) {
        gap = marks_next_dead(marks->layout, marks->bits, (struct range){gap.end, window->top});
        window->holes += push(lists, gap);
    }
}

elder_value *free_lists_take(struct free_lists *lists, const struct marks *marks, size_t words)
{
    CHECK_GUARDED(marks->space);
    for (size_t which = size_class_of(words); lists->bytes != 0 && which < SIZE_CLASSES; which++) {
        struct gap *const gap = lists->by_class[which];
        if (gap == nullptr || gap->words < words)
            continue;
        elder_value *const first = (elder_value *)gap;
        const size_t bytes = gap->words * WORD;
        lists->by_class[which] = gap->next;
        lists->bytes -= bytes;
        space_window_of(marks->space, marks->layout, first)->holes -=
            bytes - push(lists, (struct range){first + words, first + gap->words});
        return first;
    }
    return nullptr;
}
