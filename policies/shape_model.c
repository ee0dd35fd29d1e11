/* Size classes, and pretenuring by shape. shape_model.h gives the source and the reasons. The
 * exact value of a constant is a matter of judgement. */
#include "policies/shape_model.h"

#include "policies/fraction.h"

/* Of the sums: what each new sample keeps. */
static constexpr double history_kept = 0.75;
/* Of the bytes allocated. A shape with more than the first is common. One with less than the second
   is rare: such objects are often the spine of a structure, which is best searched when dense. */
static constexpr double common_share = 1.0 / 16;
static constexpr double rare_share = 1.0 / 64;
/* Of a common shape's bytes: it lasts if this much survives. */
static constexpr double lasting_survival = 0.9;
/* The nursery is kept for the other shapes if they are this much of the bytes, and less than that
   much of them survives. */
static constexpr double least_young_share = 1.0 / 8;
static constexpr double most_young_survival = 0.25;
/* Of the live data: with more dead than this outside the holes, each common shape gets a class. */
static const struct fraction most_splinters = {1, 8};

enum {
    LONGEST_STREAK = 7, /* as in the nursery's model */
    FIRST_CLASS = 1,    /* of the lasting shapes, or else of the rare ones */
};

static double sum_of(const double bytes[ELDER_SHAPES + 1], uint64_t left_out)
{
    double sum = bytes[ELDER_SHAPES];
    for (size_t shape = 0; shape < ELDER_SHAPES; shape++)
        sum += left_out >> shape & 1 ? 0 : bytes[shape];
    return sum;
}

/* Both the sums and the last sample must say so. */
static uint64_t lasting_shapes(const struct shape_model *model, const elder_view *view)
{
    const double all = sum_of(model->examined, 0);
    uint64_t shapes = 0;
    for (size_t shape = 0; shape < ELDER_SHAPES; shape++) {
        const elder_sample *const last = &view->samples[shape];
        if (model->examined[shape] > common_share * all &&
            model->survived[shape] >= lasting_survival * model->examined[shape] &&
            (double)last->survived >= lasting_survival * (double)last->examined)
            shapes |= (uint64_t)1 << shape;
    }
    const double young = sum_of(model->examined, shapes);
    return young >= least_young_share * all &&
                   sum_of(model->survived, shapes) < most_young_survival * young
               ? shapes
               : 0;
}

bool shape_model_copied(struct shape_model *model, const elder_view *view, bool may_pretenure)
{
    if (model->batches_left != 0)
        return --model->batches_left != 0;
    for (size_t shape = 0; shape <= ELDER_SHAPES; shape++) {
        model->examined[shape] =
            model->examined[shape] * history_kept + (double)view->samples[shape].examined;
        model->survived[shape] =
            model->survived[shape] * history_kept + (double)view->samples[shape].survived;
    }
    model->lasting = may_pretenure ? lasting_shapes(model, view) : 0;
    if (model->lasting == 0)
        model->streak = 0;
    else if (model->streak < LONGEST_STREAK)
        model->streak++;
    model->batches_left = (1U << model->streak) - 1;
    return model->batches_left != 0;
}

void shape_model_traced(struct shape_model *model, const elder_view *view, bool all_survive)
{
    model->splinters =
        all_survive && (model->splinters || view->splinters > part_of(view->live, most_splinters));
}

void shape_model_plan(const struct shape_model *model, elder_plan *plan)
{
    const double all = sum_of(model->examined, 0);
    uint8_t next = FIRST_CLASS + 1;
    for (size_t shape = 0; shape < ELDER_SHAPES; shape++) {
        if (!plan->tenure)
            plan->classes[shape] =
                model->batches_left != 0 && model->lasting >> shape & 1 ? FIRST_CLASS : 0;
        else if (model->splinters && model->examined[shape] > common_share * all &&
                 next < ELDER_CLASSES)
            plan->classes[shape] = next++;
        else
            plan->classes[shape] = model->examined[shape] < rare_share * all ? FIRST_CLASS : 0;
    }
}
