/* The policy driver: it shows the policy a view of the heap, and makes its plan safe to carry out.
   It also keeps count of what brings the next consultation. Every function needs the heap's
   lock. */
#ifndef ELDER_FRAMEWORK_COLLECTION_DRIVER_H
#define ELDER_FRAMEWORK_COLLECTION_DRIVER_H

#include "framework/runtime/heap.h"

/* Consults the policy for the first time. driver_destroy follows even a failure. */
bool driver_init(elder_heap *heap);
void driver_destroy(elder_heap *heap);

/* Leaves a plan that is safe to carry out. Adopts its limit and, if it resumes, its allowance. */
void driver_ask(elder_heap *heap, enum elder_occasion occasion, unsigned step, size_t request,
                elder_plan *plan);
/* A plan to empty the `count` youngest generations. */
void driver_condemn_young(const elder_heap *heap, size_t count, elder_plan *plan);

/* The view as the policy last saw it, with what has been noted since. */
const elder_view *driver_view(const elder_heap *heap);
/* The last allowance. */
size_t driver_granted(const elder_heap *heap);
/* Those of the last plan. */
uint64_t driver_most_backlog_ns(const elder_heap *heap);
bool driver_nominates(const elder_heap *heap);
/* The most that should stay committed. */
size_t driver_commit_limit(const elder_heap *heap);
struct pacing_view driver_pacing_view(const elder_heap *heap);

/* ---- What brings a consultation ---- */

/* Mutators have taken that much of the allowance. */
void driver_spend(elder_heap *heap, size_t bytes);
/* Memory outside the heap. Enough more of it makes the next allocation ask the policy. */
void driver_add_external(elder_heap *heap, size_t bytes);
void driver_release_external(elder_heap *heap, size_t bytes);
/* Whether the policy is to be asked before an allocation of that size, and why. It must be, then.
 */
bool driver_take_occasion(elder_heap *heap, size_t request, enum elder_occasion *occasion);
/* When the timer next expires; 0 if it is stopped. */
uint64_t driver_deadline(const elder_heap *heap);
/* The deadline has passed. Returns true if that makes a consultation due. */
bool driver_expire(elder_heap *heap);
bool driver_is_timer_due(const elder_heap *heap);

/* ---- What the policy is told ---- */

void driver_note_action(elder_heap *heap, elder_outcome outcome);
void driver_note_roots(elder_heap *heap, uint64_t ns);
/* The view's, to be filled in. */
elder_sample *driver_samples(elder_heap *heap);
/* Takes back the notes of actions that the policy did not ask for. */
void driver_restore_action(elder_heap *heap, elder_outcome outcome);
void driver_note_trace(elder_heap *heap, const struct census *census, uint64_t ns);
/* A compaction has followed the last trace, and adds `ns` to its cost. */
void driver_note_compaction(elder_heap *heap, uint64_t ns);
/* All that is old, of that many bytes, came through a fork. */
void driver_note_inheritance(elder_heap *heap, size_t bytes);
void driver_note_cycle_growth(elder_heap *heap, size_t bytes);

/* Whether a full collection has made all the room that can be made, with no allocation since. */
bool driver_is_exact(const elder_heap *heap);
void driver_set_exact(elder_heap *heap, bool exact);

#endif
