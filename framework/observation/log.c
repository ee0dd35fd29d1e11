/* The log: one line for each collection, written whole. */
#include "framework/observation/formats.h"

#include "framework/base/settings.h"

static void write_event(struct output *output, const struct history *history,
                        const elder_event *event)
{
    if (event->kind != ELDER_EVENT_COLLECTED)
        return;
    output_print(output,
                 THOUSANDTHS "s #%" PRIu64 " %s " THOUSANDTHS
                             "ms %zuK->%zuK used=%zuK committed=%zuK limit=%zuK generations=",
                 AS_THOUSANDTHS((event->now_ns - history->began_ns) / 1000000), event->number,
                 elder_action_name(event->action), AS_THOUSANDTHS(event->ns / 1000),
                 event->examined >> 10, event->survived >> 10, event->used >> 10,
                 event->committed >> 10, event->limit >> 10);
    for (size_t i = 0; i < event->generation_count; i++)
        output_print(output, "%s%zuK", i != 0 ? "," : "", event->generations[i] >> 10);
    if (event->action == ELDER_ACTION_CYCLE)
        output_print(output, " flips=%zu%s%s", event->flips, event->reason[0] != 0 ? " " : "",
                     event->reason);
    output_print(output, "\n");
}

const struct format log_format = {FORMAT_SETTING(observe.log), .closing = "", .event = write_event};
