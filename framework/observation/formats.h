/* What goes into each kind of file; docs/observing.md describes them. Only integers are printed,
   so that the locale makes no difference. */
#ifndef ELDER_FRAMEWORK_OBSERVATION_FORMATS_H
#define ELDER_FRAMEWORK_OBSERVATION_FORMATS_H

#include "framework/observation/output.h"

#include <elder/observe.h>
#include <inttypes.h>

/* For printf: a count of thousandths, as a number with three decimals. */
#define THOUSANDTHS "%" PRIu64 ".%03" PRIu64
#define AS_THOUSANDTHS(count) (uint64_t)(count) / 1000, (uint64_t)(count) % 1000

/* What is known of a heap's life in this process, before the event being written. */
struct history {
    const elder_heap *heap;
    pid_t process;
    uint64_t began_ns;
    enum elder_phase phase;
    uint64_t phase_began_ns;
};

/* Any function may be null. */
struct format {
    const char *key;
    size_t path_offset; /* in struct settings */
    const char *closing;
    void (*begin)(struct output *output, const struct history *history);
    void (*event)(struct output *output, const struct history *history, const elder_event *event);
    void (*end)(struct output *output, const struct history *history, uint64_t now_ns);
};

#define FORMAT_SETTING(member) .key = #member, .path_offset = offsetof(struct settings, member)

extern const struct format log_format, trace_format, summary_format;

#endif
