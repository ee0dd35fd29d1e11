/* Baker, "List Processing in Real Time on a Serial Computer"; with several threads, Halstead's
 * form.
 *
 * The flip copies what the roots refer to. From then on a read barrier copies whatever a thread
 * loads from from-space, so threads hold only to-space addresses. New objects are black.
 *
 * It departs in that a marking comes first: see collectors.h. The barrier is in software, and tests
 * the value, not whether its holder is grey. Threads race for an object by compare-and-swap, where
 * Halstead locks it. */
#include "collectors/concurrent/collectors.h"
#include "collectors/concurrent/common/cheney.h"
#include "collectors/concurrent/common/stages.h"

/* Healing a slot copies its object, by the method's `forward`. */
static const struct access_barrier read_barrier = {.load = load_and_heal};

/* Helpers may still be scanning when the scan runs out of work, and one handshake waits for them. A
 * thread may then still be copying what it loaded from a slot that has since been overwritten, and
 * a second waits for that. If no copy is grey after both, all is black. */
static enum outcome look_again(elder_heap *heap)
{
    return cheney_has_grey(heap) ? STAGE_GOES_BACK : STAGE_ENDS;
}

static const struct stage stages[] = {
    {.entry = ENTER_BY_STOP, .step = cheney_flip, .barrier = &read_barrier},
    {.share = cheney_scan},
    {.entry = ENTER_BY_HANDSHAKE, .barrier = &read_barrier, .step = look_again},
    {.entry = ENTER_BY_HANDSHAKE, .barrier = &read_barrier, .step = look_again},
    {.entry = ENTER_BY_HANDSHAKE},
};

static const struct method method = {STAGES(stages), .forward = cheney_forward, .init = cheney_init,
                                     .extras = {.for_threads = true}};

static bool init(elder_heap *heap, elder_error *error)
{
    return stages_init(heap, &method, error);
}

const struct concurrent_compactor baker_collector = {
    .constraints = {.needs_access_barriers = true}, .init = init, STAGED_FUNCTIONS};
