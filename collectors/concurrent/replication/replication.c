/* Nettles and O'Toole, "Real-Time Replication Garbage Collection".
 *
 * Threads use the originals, with no read barrier, while the collector makes replicas. Each store
 * is logged, of raw bytes too, and the collector replays the log until it is short. The flip
 * replays the rest and redirects the roots.
 *
 * It departs in that a marking comes first: see collectors.h. The log names blocks, not slots. And
 * some objects cannot be replicated, since they are large or pinned. Their slots would make the
 * flip long, so all slots are redirected after it, behind a load barrier. */
#include "collectors/concurrent/collectors.h"
#include "collectors/concurrent/common/replicas.h"
#include "collectors/concurrent/common/stages.h"

static void write_and_log(elder_mutator *mutator, const elder_object *, elder_value *slot,
                          elder_value value)
{
    RELAXED_STORE(slot, value);
    replicas_log_slot(mutator->heap, slot);
}

static bool swap_and_log(elder_mutator *mutator, const elder_object *, elder_value *slot,
                         elder_value *expected, elder_value desired)
{
    replicas_log_slot(mutator->heap, slot);
    return swap_slot(slot, expected, desired);
}

static const struct access_barrier logging = {
    .store = write_and_log, .swap = swap_and_log, .expose = replicas_log_object};
static const struct access_barrier redirecting = {.load = load_and_heal};

static enum outcome flip(elder_heap *heap)
{
    (void)replicas_catch_up(heap);
    return remapping_forward_roots(heap);
}

static const struct stage stages[] = {
    {.step = placement_place},
    {.entry = ENTER_BY_HANDSHAKE, .barrier = &logging, .step = replicas_replay},
    {.step = replicas_take_log},
    {.entry = ENTER_BY_STOP, .step = flip, .barrier = &redirecting},
    {.step = placement_settle},
    {.share = placement_remap},
    {.entry = ENTER_BY_HANDSHAKE, .barrier = &redirecting}, /* helpers finish remapping */
    {.entry = ENTER_BY_HANDSHAKE},
};

static const struct method method = {STAGES(stages), .forward = placement_forward,
                                     .init = placement_init, .rekey_into = placement_rekey_into};

static bool init(elder_heap *heap, elder_error *error)
{
    return stages_init(heap, &method, error);
}

const struct concurrent_compactor replication_collector = {
    .constraints = {.needs_access_barriers = true, .guards_bytes = true},
    .init = init,
    STAGED_FUNCTIONS};
