/* Every statistic and the pause histogram, as one line of JSON. */
#include "framework/observation/formats.h"

#include "framework/base/settings.h"

#include <elder/statistics.h>

static void write_statistics(struct output *output, const elder_heap *heap)
{
    const char *name;
    for (enum elder_statistic i = 0; (name = elder_stat_name(i)) != nullptr; i++) {
        output_print(output, "%s\"%s\":%" PRIu64, i != 0 ? "," : "", name, elder_stat(heap, i));
        output_commit(output);
    }
}

static void write_histogram(struct output *output, const elder_heap *heap)
{
    const char *separator = "";
    elder_pause_bucket bucket;
    for (size_t i = 0; elder_pause_histogram(heap, i, &bucket); i++) {
        if (bucket.pauses == 0)
            continue;
        output_print(output,
                     "%s{\"from_ns\":%" PRIu64 ",\"below_ns\":%" PRIu64 ",\"pauses\":%" PRIu64 "}",
                     separator, bucket.from_ns, bucket.below_ns, bucket.pauses);
        output_commit(output);
        separator = ",";
    }
}

static void write_end(struct output *output, const struct history *history, uint64_t now_ns)
{
    output_print(output, "{\"pid\":%d,\"began_ns\":%" PRIu64 ",\"ended_ns\":%" PRIu64,
                 history->process, history->began_ns, now_ns);
    output_print(output, ",\"statistics\":{");
    write_statistics(output, history->heap);
    output_print(output, "},\"pause_histogram\":[");
    write_histogram(output, history->heap);
    output_print(output, "]}\n");
}

const struct format summary_format = {FORMAT_SETTING(observe.statistics), .closing = "",
                                      .end = write_end};
