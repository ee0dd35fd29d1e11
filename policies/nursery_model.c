/* The size of a batch, and when to stop copying. nursery_model.h gives the rules and the invariant.
   The exact value of a constant is a matter of judgement, unless its comment derives it. */
#include "policies/nursery_model.h"

#include "framework/base/bits.h"
#include "policies/fraction.h"

/* Bytes. */
/* Bounds the memory that a nursery takes, unless a pause's fixed cost asks for more. */
static constexpr int LARGEST_BATCH = 128 << 20;
/* The next three apply with no pause target. A short program should touch little memory. */
static constexpr int FIRST_BATCH = 1 << 20;
/* Small enough for a last-level cache, and large enough to spread a pause's fixed costs. */
static constexpr int LEAST_BATCH = 4 << 20;
/* The batch that tests whether copying is useless. What outlives it is taken to be cheaper to
   mark than to wait for. */
static constexpr int PROBE_BATCH = 8 << 20;
/* With fewer survivors, a pause's fixed costs hide the speed of copying. */
static constexpr int LEAST_MEASURABLE_SURVIVORS = 128 << 10;

/* Collections. A streak of n skips 2^n - 1 batches, so at least one batch in 128 is examined. */
enum {
    LONGEST_STREAK = 7
};

/* The least batch, in bytes for each nanosecond by which a pause's fixed cost exceeds the target.
 * The fastest programs allocate at about this rate, so that cost stays near their own time. */
enum {
    BATCH_PER_FIXED_NS = 16
};

/* With a pause target. */

/* Bytes a nanosecond: a guess, until copying has been measured. */
static constexpr double first_speed = 1.0;
/* The weight of a new sample in the average speed. It is low so that one odd pause does little. */
static constexpr double speed_sample_weight = 1.0 / 8;
/* Of the pause target: the time for copying. The rest is for roots, and a margin. */
static constexpr double copying_share_of_pause = 0.6;
/* Weights of the average survival and of a lower sample. A higher sample replaces the average,
   because too low an estimate breaks the target. */
static constexpr double survival_history_weight = 0.8;
static constexpr double survival_sample_weight = 0.2;
/* Bytes copied for each byte of a batch: the bounds of what is planned for. With the lower, a batch
   that all survives takes four times its budget at worst. Survival passes 1 when older generations
   are copied too, and the upper keeps that from shrinking the batch without end. */
static constexpr double least_planned_survival = 0.25;
static constexpr double most_planned_survival = 2;

/* With no pause target. */

/* Of the bytes examined. A batch grows when more than the first survives, and shrinks when less
   than the second does. The gap between them keeps its size from swinging. */
static constexpr double costly_survival = 0.02;
static constexpr double cheap_survival = 0.002;
/* A batch grows by a factor and shrinks by a part of itself. It grows faster than it shrinks, so
   that few collections copy objects that had no time to die. */
enum {
    BATCH_GROWTH = 2
};
static const struct fraction batch_shrinkage = {1, 4};

/* Useless collections. */

/* Of the bytes examined. From the first, the collection's time decides whether it was useless. From
   the second, it freed too little to be of use at any speed. */
static constexpr double doubtful_survival = 0.25;
static constexpr double useless_survival = 0.8;
/* Of the batch. If less was examined, most of it was large objects, which the outcome omits. */
static const struct fraction least_examined = {1, 2};

double nursery_model_pause_budget(const struct nursery_model *model, const elder_view *view)
{
    return (double)view->pause_target_ns * copying_share_of_pause * model->speed;
}

/* Promoting reads no roots. */
size_t nursery_model_batch(const struct nursery_model *model, const elder_view *view)
{
    if (model->batches_to_skip != 0)
        return model->batch;
    return max_size(model->batch,
                    excess(model->fixed_ns, view->pause_target_ns) * BATCH_PER_FIXED_NS);
}

void nursery_model_start(struct nursery_model *model, const elder_view *view)
{
    model->speed = first_speed;
    model->survival = 1;
    model->batch = FIRST_BATCH;
    if (view->pause_target_ns != 0)
        model->batch = (size_t)nursery_model_pause_budget(model, view);
}

void nursery_model_traced(struct nursery_model *model, const elder_view *view, size_t room)
{
    model->promotion_cost = (double)view->trace_ns / (double)(room + 1);
}

/* The lesser of two samples, since one may have been lengthened by the scheduler. */
static void measure_fixed_cost(struct nursery_model *model, const elder_view *view)
{
    const uint64_t sample = view->stop_ns + view->roots_ns;
    model->fixed_ns = min_size(sample, model->last_fixed_ns);
    model->last_fixed_ns = sample;
}

static uint64_t copying_ns(const elder_view *view)
{
    return excess(view->last.ns, view->roots_ns);
}

static void measure_speed(struct nursery_model *model, const elder_view *view)
{
    if (view->last.survived < LEAST_MEASURABLE_SURVIVORS)
        return;
    const double sample = (double)view->last.survived / (double)(copying_ns(view) + 1);
    model->speed += (sample - model->speed) * speed_sample_weight;
}

static void measure_survival(struct nursery_model *model, const elder_outcome *last, size_t granted)
{
    const double sample = (double)last->survived / (double)granted;
    if (sample > model->survival)
        model->survival = sample;
    else
        model->survival =
            survival_history_weight * model->survival + survival_sample_weight * sample;
}

/* How many threads take turns on a processor. A pause costs a context switch for each that has run,
 * and they wait for their turns far longer than for any pause. So batches grow by this factor. */
static size_t crowding(const elder_view *view)
{
    return max_size(view->threads / view->processors, 1);
}

static double planned_survival(const struct nursery_model *model, const elder_view *view)
{
    const double least = least_planned_survival / (double)crowding(view);
    if (model->survival < least)
        return least;
    return model->survival < most_planned_survival ? model->survival : most_planned_survival;
}

static void fit_batch_to_pause(struct nursery_model *model, const elder_view *view)
{
    const double batch = nursery_model_pause_budget(model, view) / planned_survival(model, view);
    model->batch = batch < LARGEST_BATCH ? (size_t)batch : LARGEST_BATCH;
}

static double survival_of(const elder_outcome *outcome)
{
    return (double)outcome->survived / (double)outcome->examined;
}

/* Grows from what was granted, so that a heap short of room does not inflate the batch. A small
   grant leaves the batch as it was, but for rounding. */
static size_t grown_batch(const struct nursery_model *model, size_t granted)
{
    return min_size(BATCH_GROWTH * max_size(granted, model->batch / BATCH_GROWTH), LARGEST_BATCH);
}

/* A small nursery stays in the cache, and a large one gives objects time to die. */
static void fit_batch_to_survival(struct nursery_model *model, const elder_view *view,
                                  double survival, size_t granted)
{
    if (survival > costly_survival)
        model->batch = grown_batch(model, granted);
    else if (survival < cheap_survival)
        model->batch -= part_of(model->batch, batch_shrinkage);
    model->batch = clamp_size(model->batch, LEAST_BATCH * crowding(view), LARGEST_BATCH);
}

/* Whether to try a larger batch before giving up on copying. */
static bool may_try_larger_batch(const struct nursery_model *model, double survival, size_t granted)
{
    const size_t largest = survival < useless_survival ? LARGEST_BATCH : PROBE_BATCH;
    return model->useless_streak == 0 && granted >= model->batch && model->batch < largest;
}

/* Whether the collection took longer than the traces that its dead would have brought on. */
static bool cost_more_than_tracing(const struct nursery_model *model, const elder_outcome *last)
{
    const double freed = (double)last->examined - (double)last->survived;
    return model->promotion_cost > 0 && (double)last->ns > freed * model->promotion_cost;
}

static bool was_useless(const struct nursery_model *model, const elder_view *view, size_t granted)
{
    const elder_outcome *const last = &view->last;
    if (last->examined < part_of(granted, least_examined))
        return false;
    if ((double)last->survived >= useless_survival * (double)last->examined)
        return true;
    return view->pause_target_ns == 0 &&
           (double)last->survived >= doubtful_survival * (double)last->examined &&
           cost_more_than_tracing(model, last);
}

static void back_off(struct nursery_model *model, bool useless)
{
    if (!useless)
        model->useless_streak = 0;
    else if (model->useless_streak < LONGEST_STREAK)
        model->useless_streak++;
    model->batches_to_skip = (1U << model->useless_streak) - 1;
}

void nursery_model_copied(struct nursery_model *model, const elder_view *view, size_t granted)
{
    const bool useless = was_useless(model, view, granted);
    measure_fixed_cost(model, view);
    if (view->pause_target_ns != 0) {
        measure_speed(model, view);
        measure_survival(model, &view->last, granted);
        fit_batch_to_pause(model, view);
        back_off(model, useless);
        return;
    }
    const double survival = survival_of(&view->last);
    back_off(model, useless && !may_try_larger_batch(model, survival, granted));
    if (model->useless_streak != 0)
        model->batch = PROBE_BATCH;
    else
        fit_batch_to_survival(model, view, survival, granted);
}
