/* Child processes, one at a time, and the scratch directory in which they leave their files. */
#ifndef BENCH_LAB_PROCESS_H
#define BENCH_LAB_PROCESS_H

#include "lab/lasting.h"

#include <stdbool.h>
#include <stdint.h>

struct launch {
    struct texts arguments;       /* the first is looked for in $PATH */
    const char *config, *options; /* $ELDER_CONFIG and $ELDER_OPTIONS; NULL to unset */
    double timeout_seconds;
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
    uint64_t wall_ns, cpu_ns, peak_rss_bytes;
};

/* The child reads nothing, and writes to the scratch files "output" and "errors". Whatever it
   started is killed when it ends. */
struct ending process_run(const struct launch *launch);
/* The signal that asked this program to stop, or 0. */
int interruption(void);

/* The directory is made on first use. */
const char *scratch_path(const char *name);
/* Those whose names start so. */
struct texts scratch_files(const char *prefix);
/* The text up to the first NUL, for the caller to free; empty if it cannot be read. */
char *scratch_read(const char *name);
/* Removes the directory, which comes back empty if it is used again. */
void scratch_remove(void);

#endif
