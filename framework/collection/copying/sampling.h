/* Which shapes survive the nursery, going by a few short stretches of it. A window cannot be
 * parsed once it has been copied from, so the objects are chosen before and judged after. */
#ifndef ELDER_FRAMEWORK_COLLECTION_COPYING_SAMPLING_H
#define ELDER_FRAMEWORK_COLLECTION_COPYING_SAMPLING_H

#include "framework/runtime/heap.h"

enum {
    SAMPLED_WINDOWS = 16,
    SAMPLED_IN_WINDOW = 32, /* objects */
};

struct sampling {
    size_t count;
    struct {
        const elder_value *object;
        elder_value header;
    } objects[SAMPLED_WINDOWS * SAMPLED_IN_WINDOW];
};

/* Chooses among that many condemned windows of a queue, from that one on. */
void sampling_begin(struct sampling *sampling, const elder_heap *heap, const struct window *window,
                    size_t count);
/* Once all is copied, and before the windows are freed. Fills in the view's samples. */
void sampling_end(const struct sampling *sampling, elder_sample *samples);

#endif
