/* What the adaptive policy learns from young collections: how large a batch should be, and whether
   copying it is worth the time. A batch is what mutators allocate between two young collections.

   With a pause target, a batch is as large as can be copied within the target. With none, it grows
   while survival is costly and shrinks while it is cheap. A pause that must read many roots, or
   stop many threads, gets a batch that is worth that cost. When copying proves useless, batches are
   promoted unexamined, with exponential back-off. The back-off is bounded, so the model always
   finds out when objects die young again. */
#ifndef ELDER_POLICIES_NURSERY_MODEL_H
#define ELDER_POLICIES_NURSERY_MODEL_H

#include <elder/policy.h>

struct nursery_model {
    size_t batch;             /* bytes, before the fixed cost is allowed for */
    double speed;             /* of copying, in bytes a nanosecond */
    double survival;          /* bytes copied for each byte of a batch */
    double promotion_cost;    /* nanoseconds of tracing for each byte promoted; 0 until known */
    uint64_t fixed_ns;        /* what a pause costs however little survives */
    uint64_t last_fixed_ns;   /* the last sample of that */
    unsigned useless_streak;  /* useless collections in a row */
    unsigned batches_to_skip; /* still to be promoted unexamined */
};

void nursery_model_start(struct nursery_model *model, const elder_view *view);
/* `view->last` is the copying of a batch of `granted` bytes, and examined something. */
void nursery_model_copied(struct nursery_model *model, const elder_view *view, size_t granted);
/* A trace has left `room` bytes. Promoting that many brings the next trace. */
void nursery_model_traced(struct nursery_model *model, const elder_view *view, size_t room);
/* The size that the next batch should have, in bytes. */
size_t nursery_model_batch(const struct nursery_model *model, const elder_view *view);
/* How many bytes can be copied within the pause target.
 */
double nursery_model_pause_budget(const struct nursery_model *model, const elder_view *view);

#endif
