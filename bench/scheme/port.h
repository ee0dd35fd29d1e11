/* Ports: a buffer of bytes, and maybe a file behind it. Text is UTF-8. */
#ifndef SCHEME_PORT_H
#define SCHEME_PORT_H

#include "heap.h"

enum port_slot {
    PORT_BUFFER, /* a bytevector; a file's is pinned */
    PORT_NAME,
    PORT_SLOTS,
};

enum port_flag {
    PORT_INPUT = 1,
    PORT_OUTPUT = 2,
    PORT_BINARY = 4,
    PORT_CLOSED = 8,
    PORT_FOLDS_CASE = 16,
    PORT_EAGER = 32, /* flushed after each write */
};

/* A port's raw bytes. */
struct port {
    int descriptor; /* -1 if it has only its buffer */
    int flags;
    size_t start, end; /* the bytes not yet read, or not yet flushed */
    long line;
};

enum {
    END = -1
};

INLINE struct port *port_of(value port)
{
    return elder_data((elder_object *)port);
}

/* `fold_case` is for the input ports opened from now on. */
void ports_open(bool fold_case);
/* Flushes every file. False, with a message printed, if some output was lost. */
bool ports_close(void);
/* Runs the finalizers. */
void close_dropped_ports(void);
value open_input_bytes(value bytevector, int flags);

/* The port that argument `index` names, or else the current one; open, and in that direction. */
struct call;
handle port_argument(struct call call, size_t index, enum port_flag direction);
/* A code point, or END. These may wait for input, which is a safepoint. */
int peek_character(handle port);
int read_character(handle port);

#endif
