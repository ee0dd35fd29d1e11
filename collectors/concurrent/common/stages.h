/* Runs a collector's stages as a concurrent compactor of the framework's. Before them it selects
 * the spaces, and after them it frees from-space. The last stage must leave no barrier in force. */
#ifndef ELDER_COLLECTORS_CONCURRENT_COMMON_STAGES_H
#define ELDER_COLLECTORS_CONCURRENT_COMMON_STAGES_H

#include "collectors/concurrent/common/remapping.h"

bool stages_init(elder_heap *heap, const struct method *method, elder_error *error);

#define STAGES(table) .stages = (table), .stage_count = sizeof(table) / sizeof *(table)

/* All of a concurrent compactor's functions but `init`. */
#define STAGED_FUNCTIONS                                                                           \
    .destroy = stages_destroy, .begin = stages_begin, .plan = stages_plan, .flip = stages_flip,    \
    .build = stages_build, .move = stages_move, .stopped = stages_stopped,                         \
    .finish = stages_finish, .update = remapping_update, .rekey_into = stages_rekey_into

void stages_destroy(elder_heap *heap);
bool stages_begin(elder_heap *heap, struct compaction_order order);
enum compaction_step stages_plan(elder_heap *heap, size_t *bytes);
bool stages_flip(elder_heap *heap, struct compaction_work *work);
size_t stages_build(elder_heap *heap, bool patient);
enum compaction_step stages_move(elder_heap *heap, size_t *bytes);
void stages_stopped(elder_heap *heap);
enum compaction_step stages_finish(elder_heap *heap);
void stages_rekey_into(elder_heap *heap, const struct window *window);

#endif
