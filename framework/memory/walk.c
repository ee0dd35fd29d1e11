/* Visiting the objects of a window in the order in which they lie. See walk.h. */
#include "framework/memory/walk.h"

#include "framework/base/os.h"

elder_value *walk_next(const struct marks *marks, struct walk *walk)
{
    for (;;) {
        elder_value *const object = next_object(marks->layout, &walk->live);
        if (object != nullptr || !marks_next_live(marks, walk->window, &walk->rest, &walk->live))
            return object;
    }
}

/* Raw words may look like headers. But a word is surely not raw if nothing below it that looks like
   a header claims it, and a true header would be near. */
elder_value *walk_parsable_from(const struct layout *layout, const elder_value *floor,
                                elder_value *word, size_t largest)
{
    for (elder_value *below = word; below > floor && (size_t)(word - below) < largest;) {
        const elder_value value = peek(--below);
        if (is_header(layout, value) && header_raw_words(value) >= (size_t)(word - below) &&
            header_raw_words(value) < largest)
            word = below;
    }
    /* If that saw a shrunk object's new header, the parse must see the zeros after it. */
    if (!OS_THREAD_SANITIZED)
        __atomic_thread_fence(__ATOMIC_ACQUIRE);
    return word;
}

elder_value *walk_find(const struct marks *marks, const struct window *window,
                       const elder_value *floor, elder_value *word, size_t largest)
{
    struct walk walk = {
        .window = window,
        .rest = {walk_parsable_from(marks->layout, floor, word, largest), window->top}};
    elder_value *object;
    while ((object = walk_next(marks, &walk)) != nullptr && small_extent(object).end <= word)
        continue;
    return object;
}
