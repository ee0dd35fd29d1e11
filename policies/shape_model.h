/* Which shapes are born old, and which of those are kept apart. Objects of one kind and size
 * tend to live equally long, so a sample of the nursery stands in for the allocation sites of
 * Harris, "Dynamic Adaptive Pre-tenuring".
 *
 * A size class costs something: what is allocated together is no longer marked together. So the
 * common shapes share a buffer until their dead prove to leave runs too short to fill. */
#ifndef ELDER_POLICIES_SHAPE_MODEL_H
#define ELDER_POLICIES_SHAPE_MODEL_H

#include <elder/policy.h>

struct shape_model {
    /* Sums of the samples, in which older ones count for less. */
    double examined[ELDER_SHAPES + 1], survived[ELDER_SHAPES + 1];
    uint64_t lasting;      /* a bit for each shape that survives where the others die */
    unsigned streak;       /* samples in a row that have found any */
    unsigned batches_left; /* for which they are born old, before the next sample */
    bool splinters; /* since everything was last born old, its dead have been too scattered */
};

/* A batch has been copied, and the view has its samples. Returns whether some shapes are to be born
   old, and the others young. */
bool shape_model_copied(struct shape_model *model, const elder_view *view, bool may_pretenure);
/* After a trace. `all_survive`: the nursery is of no use at present. */
void shape_model_traced(struct shape_model *model, const elder_view *view, bool all_survive);
/* Sets the plan's classes. Its `tenure` is set. */
void shape_model_plan(const struct shape_model *model, elder_plan *plan);

#endif
