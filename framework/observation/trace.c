/* A trace in Chrome's Trace Event Format, which Perfetto reads: a JSON array, an event a line. */
#include "framework/observation/formats.h"

#include "framework/base/settings.h"

/* They stand where threads would. */
enum track {
    TRACK_PAUSES = 1,
    TRACK_CYCLES,
};

/* Leaves the event's object open. */
static void open_event(struct output *output, const struct history *history, const char *name,
                       char type, enum track track, uint64_t at_ns)
{
    output_print(output, ",\n{\"name\":\"%s\",\"ph\":\"%c\",\"pid\":%d,\"tid\":%d,", name, type,
                 history->process, track);
    output_print(output, "\"ts\":" THOUSANDTHS, AS_THOUSANDTHS(at_ns));
}

static void open_slice(struct output *output, const struct history *history, const char *category,
                       const char *name, enum track track, uint64_t end_ns, uint64_t ns)
{
    open_event(output, history, name, 'X', track, end_ns - ns);
    output_print(output, ",\"dur\":" THOUSANDTHS ",\"cat\":\"%s\"", AS_THOUSANDTHS(ns), category);
}

static void write_instant(struct output *output, const struct history *history, const char *name,
                          uint64_t at_ns)
{
    open_event(output, history, name, 'i', TRACK_PAUSES, at_ns);
    output_print(output, ",\"cat\":\"heap\",\"s\":\"t\"}");
}

static void name_track(struct output *output, const struct history *history, enum track track,
                       const char *name)
{
    open_event(output, history, "thread_name", 'M', track, history->began_ns);
    output_print(output, ",\"args\":{\"name\":\"%s\"}}", name);
}

static void write_begin(struct output *output, const struct history *history)
{
    output_print(output,
                 "[\n{\"name\":\"process_name\",\"ph\":\"M\",\"pid\":%d,"
                 "\"args\":{\"name\":\"Elder\"}}",
                 history->process);
    name_track(output, history, TRACK_PAUSES, "pauses");
    name_track(output, history, TRACK_CYCLES, "cycles");
    write_instant(output, history, "begin", history->began_ns);
}

static void write_counters(struct output *output, const struct history *history,
                           const elder_event *event)
{
    open_event(output, history, "heap", 'C', TRACK_PAUSES, event->now_ns);
    output_print(output, ",\"args\":{\"used\":%zu,\"committed\":%zu,\"limit\":%zu}}", event->used,
                 event->committed, event->limit);
    open_event(output, history, "generation", 'C', TRACK_PAUSES, event->now_ns);
    output_print(output, ",\"args\":{");
    size_t rest = event->used;
    for (size_t i = 0; i < event->generation_count; i++) {
        output_print(output, "\"%zu\":%zu,", i, event->generations[i]);
        rest -= event->generations[i];
    }
    output_print(output, "\"other\":%zu}}", rest);
}

static void write_phase(struct output *output, const struct history *history, uint64_t end_ns)
{
    if (history->phase == ELDER_PHASE_IDLE)
        return;
    open_slice(output, history, "phase", elder_phase_name(history->phase), TRACK_CYCLES, end_ns,
               end_ns - history->phase_began_ns);
    output_print(output, "}");
}

static void write_event(struct output *output, const struct history *history,
                        const elder_event *event)
{
    switch (event->kind) {
    case ELDER_EVENT_PAUSE_BEGAN:
        write_counters(output, history, event);
        break;
    case ELDER_EVENT_PAUSE_ENDED:
        open_slice(output, history, "pause", "pause", TRACK_PAUSES, event->now_ns, event->ns);
        output_print(output, "}");
        break;
    case ELDER_EVENT_COLLECTED:
        open_slice(output, history, "collection", elder_action_name(event->action),
                   event->action == ELDER_ACTION_CYCLE ? TRACK_CYCLES : TRACK_PAUSES, event->now_ns,
                   event->ns);
        output_print(output,
                     ",\"args\":{\"number\":%" PRIu64 ",\"examined\":%zu,\"survived\":%zu}}",
                     event->number, event->examined, event->survived);
        write_counters(output, history, event);
        break;
    case ELDER_EVENT_PHASE_BEGAN:
        write_phase(output, history, event->now_ns);
        break;
    }
}

static void write_end(struct output *output, const struct history *history, uint64_t now_ns)
{
    write_phase(output, history, now_ns);
    write_instant(output, history, "end", now_ns);
}

const struct format trace_format = {FORMAT_SETTING(observe.trace), .closing = "\n]\n",
                                    .begin = write_begin, .event = write_event, .end = write_end};
