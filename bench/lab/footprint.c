/* Puts the parent's samples and the workload's statements on one axis. Both read the monotonic
   clock. */
#include "lab/footprint.h"

static double number_at(const json_t *object, const char *key)
{
    return json_number_value(json_object_get(object, key));
}

struct footprint footprint_take(const struct ending *ending, const json_t *report)
{
    struct footprint footprint = {};
    if (!ending->sampled)
        return footprint;
    const json_t *const live = json_object_get(report, "live");
    const double origin_ns =
        live ? number_at(json_array_get(live, 0), "clock_ns") : (double)ending->began_ns;
    double end_ns = (double)ending->wall_ns;
    for (size_t i = 0; i < json_array_size(live); i++) {
        const json_t *const statement = json_array_get(live, i);
        end_ns = number_at(statement, "clock_ns") - origin_ns;
        APPEND(&footprint.live, (struct point){end_ns, number_at(statement, "live_bytes")});
    }
    for (size_t i = 0; i < ending->resident.count; i++) {
        const struct point sample = ending->resident.items[i];
        const double at_ns = sample.x - origin_ns;
        if (at_ns >= 0 && at_ns < end_ns)
            APPEND(&footprint.resident, (struct point){at_ns, sample.y});
    }
    if (json_object_get(report, "end_rss_bytes"))
        APPEND(&footprint.resident, (struct point){end_ns, number_at(report, "end_rss_bytes")});
    const json_t *const periods = json_object_get(json_object_get(report, "steps"), "utilisation");
    for (size_t i = 0; i < json_array_size(periods); i++) {
        const json_t *const period = json_array_get(periods, i);
        APPEND(&footprint.utilisation, (struct point){number_at(period, "clock_ns") - origin_ns,
                                                      number_at(period, "share")});
    }
    return footprint;
}
