/* The young generations: how large they are, and which of their windows to condemn. */
#ifndef ELDER_POLICIES_YOUNG_H
#define ELDER_POLICIES_YOUNG_H

#include "framework/base/settings.h"

/* What "auto" sizes follow under the adaptive policy. */
struct young {
    bool adapts;
    size_t batch;     /* bytes allocated between collections */
    double speed;     /* of copying, in bytes a nanosecond */
    double survival;  /* bytes copied for each byte of a batch */
    double old_cost;  /* nanoseconds of tracing for each byte promoted; 0 until known */
    unsigned streak;  /* collections running that nearly all survived */
    unsigned unseen;  /* batches still to be promoted without a look */
    size_t allowance; /* the last batch, as it was granted */
    bool collected;   /* the last action was ours */
};

/* At every consultation. */
void young_observe(struct young *young, const elder_view *view);
/* False if no young collection is due. */
bool young_plan(const struct settings *settings, struct young *young, const elder_view *view,
                size_t limit, elder_plan *plan);
/* The least room in which young collections are still worth their while. */
size_t young_room_needed(const struct settings *settings, const struct young *young,
                         const elder_view *view, size_t limit);
size_t young_allowance(const struct settings *settings, struct young *young, const elder_view *view,
                       size_t limit);

#endif
