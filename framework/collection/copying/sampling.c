/* Sampling survival by shape. See sampling.h. */
#include "framework/collection/copying/sampling.h"

#include <string.h>

void sampling_begin(struct sampling *sampling, const elder_heap *heap, const struct window *window,
                    size_t count)
{
    sampling->count = 0;
    const size_t stride = divide_up(count, SAMPLED_WINDOWS);
    for (size_t i = 0; i < count; i++, window = window->next) {
        /* The dead of a window that has been marked cannot always be parsed. */
        if (i % stride != 0 || window->tams != nullptr)
            continue;
        struct range rest = window_objects(window);
        const elder_value *object;
        for (size_t taken = 0; taken < SAMPLED_IN_WINDOW &&
                               (object = next_object(&heap->memory.layout, &rest)) != nullptr;
             taken++) {
            sampling->objects[sampling->count].object = object;
            sampling->objects[sampling->count++].header = *object;
        }
    }
}

void sampling_end(const struct sampling *sampling, elder_sample *samples)
{
    memset(samples, 0, (ELDER_SHAPES + 1) * sizeof *samples);
    for (size_t i = 0; i < sampling->count; i++) {
        const elder_value header = sampling->objects[i].header;
        const unsigned kind = elder_kind((const elder_object *)&header);
        const size_t words = header_slots(header) + 1 + header_raw_words(header);
        elder_sample *const sample =
            &samples[elder_is_inline(kind, header_slots(header), header_raw_words(header) * WORD)
                         ? elder_shape_of(kind, words)
                         : ELDER_SHAPES];
        sample->examined += words * WORD;
        if (*sampling->objects[i].object != header)
            sample->survived += words * WORD;
    }
}
