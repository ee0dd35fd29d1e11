/* Child processes, one at a time. */
#ifndef BENCH_LAB_PROCESS_H
#define BENCH_LAB_PROCESS_H

#include "lab/curve.h"
#include "lab/lasting.h"

#include <stdint.h>

struct launch {
    struct texts arguments;       /* the first is looked for in $PATH */
    const char *config, *options; /* $ELDER_CONFIG and $ELDER_OPTIONS; null to unset */
    double timeout_seconds;
    bool sampled; /* whether to read its resident memory while it runs */
    bool reads;   /* it gets the input of input.h; otherwise none */
};

struct ending {
    enum {
        ENDED_BY_EXIT,   /* `code` is the status */
        ENDED_BY_SIGNAL, /* `code` is the signal */
        ENDED_BY_TIMEOUT,
        ENDED_BY_INTERRUPT,
        ENDED_UNSTARTED, /* `code` is an errno */
    } how;
    int code;
    uint64_t began_ns; /* on the monotonic clock */
    uint64_t wall_ns, cpu_ns, peak_rss_bytes;
    bool sampled;
    bool was_kept_waiting; /* for input, which the next run will not be */
    struct curve resident; /* bytes against that clock */
};

/* The child writes to the scratch files "output" and "errors". Whatever it
   started is killed when it ends. */
struct ending process_run(const struct launch *launch);
/* The signal that asked this program to stop, or 0. */
int interruption(void);

#endif
