/* A buffered file. It does without stdio, whose buffers a forked child would write again. */
#ifndef ELDER_FRAMEWORK_OBSERVATION_OUTPUT_H
#define ELDER_FRAMEWORK_OBSERVATION_OUTPUT_H

#include "framework/observation/claim.h"

#include <sys/types.h>

enum {
    OUTPUT_BUFFER = 32 << 10,
    OUTPUT_RECORD = 8 << 10, /* the most that is printed between two calls of output_commit */
};

/* Start it as {.claim = ..., .closing = ...}. */
struct output {
    struct claim claim;
    /* Ends the text. In an exclusive file it follows every flush, and the next overwrites it. */
    const char *closing;
    int error; /* errno of the first failed write; nothing is written after it */
    off_t flushed;
    size_t length;
    char buffer[OUTPUT_BUFFER];
};

void output_print(struct output *output, const char *format, ...)
    __attribute__((format(printf, 2, 3)));
/* What was printed ends with a whole record, so it may be flushed. */
void output_commit(struct output *output);
void output_flush(struct output *output);
/* Flushes it first. */
void output_close(struct output *output);

#endif
