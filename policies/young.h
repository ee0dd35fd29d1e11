/* Decides how large the young generations are, and which of their windows to condemn. Only the
   first action of a pause collects them. An allowance is a whole number of windows, at least one.

   A nursery of size "appel" follows Appel, "Simple Generational Garbage Collection and Fast
   Allocation". An older-first generation keeps back its youngest windows, as in Stefanović,
   McKinley and Moss, "Age-Based Garbage Collection". Under the adaptive policy, "auto" sizes come
   from nursery_model.h. */
#ifndef ELDER_POLICIES_YOUNG_H
#define ELDER_POLICIES_YOUNG_H

#include "framework/base/settings.h"
#include "policies/nursery_model.h"
#include "policies/shape_model.h"

struct young {
    bool adapts;
    bool pretenures;            /* some shapes may be born old while others are not */
    struct nursery_model model; /* learns only if `adapts` */
    struct shape_model shapes;  /* likewise */
    size_t allowance;           /* bytes: the last batch, as it was granted */
    size_t survived;            /* bytes, of the last batch that was copied */
    size_t held;                /* bytes that the nursery had then */
    double elsewhere;           /* of the last batch: the share that did not go to the nursery */
    bool has_turned_over; /* the middle generations have been collected since the last trace */
    bool collected_batch; /* the last action collected a batch that had reached that size */
};

/* Call it at every consultation. */
void young_observe(struct young *young, const elder_view *view, bool new_trace);
/* Whether the next batch will be promoted unexamined. */
bool young_skips_copying(const struct young *young);
/* Plans a young collection. False if none is due. */
bool young_plan(const struct settings *settings, struct young *young, const elder_view *view,
                size_t limit, elder_plan *plan);
/* A cycle takes young objects for roots, even dead ones. So before one starts, this promotes those
   that would linger, because few small objects survive to push them on. The cycle is then left for
   the next step. */
void young_plan_before_cycle(struct young *young, const elder_view *view, elder_plan *plan);
/* The least room, in bytes, in which young collections are still worth their while. */
size_t young_room_needed(const struct settings *settings, const struct young *young,
                         const elder_view *view, size_t limit);
/* Grants the next batch, and returns its size in bytes. */
size_t young_allowance(const struct settings *settings, struct young *young, const elder_view *view,
                       size_t limit);

/* After that: makes each generation's increment what its next collection will condemn. */
void young_plan_increments(const struct settings *settings, const struct young *young,
                           const elder_view *view, size_t limit, elder_plan *plan);

#endif
