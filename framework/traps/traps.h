/* Making absent memory trap, and filling it in at one stroke: ProtN, TRAP, DoubleMap and UnProt in
 * Kermany and Petrank, on either of two back ends. No thread ever sees a page that is half built.
 *
 * The shadow is a second reservation as large as the heap's. Pages that are set aside wait there,
 * at the same offset. Back ends are opened for each compaction, so a fork inherits nothing. */
#ifndef ELDER_FRAMEWORK_TRAPS_TRAPS_H
#define ELDER_FRAMEWORK_TRAPS_TRAPS_H

#include "framework/base/object.h"
#include "framework/base/settings.h"

struct traps {
    const struct trap_back_end *back_end; /* Null while closed */
    struct range heap;
    elder_value *shadow;
    size_t unit_words;
    bool leaves_copies; /* what is copied from the shadow may stay there, for the user to discard */
    /* mprotect's: a range that is cut into many mappings, to be merged when the process runs out */
    char *spare;

    /* userfaultfd's */
    int descriptor;
    bool may_move; /* no limit can fail a move after it has unmapped its destination */
    elder_value *buffers;
    unsigned buffers_taken; /* a bit each */
};

struct trap_back_end {
    enum elder_trap_back_end id;
    const char *name;
    int signal;
    bool splits_mappings; /* each isolated unit installed costs two of vm.max_map_count */
    /* These three set errno when they fail. A range is armed while it has no pages. */
    bool (*open)(struct traps *traps);
    bool (*arm)(struct traps *traps, struct range range);
    void (*disarm)(struct traps *traps, struct range range);
    void (*close)(struct traps *traps);

    /* The rest are safe in a signal handler, for any number of threads. */
    /* Private memory in which to build a unit. */
    elder_value *(*stage)(struct traps *traps, const elder_value *unit);
    /* `staged` came from `stage`, or is the shadow of one or more units. Only `bytes`, whole pages,
     * matter. It gives up, with nothing changed, only if the process has run out of mappings and it
     * is not to `insist`. The units are then in the shadow. */
    bool (*install)(struct traps *traps, elder_value *unit, elder_value *staged, size_t bytes,
                    bool insist);
};

extern const struct trap_back_end traps_userfaultfd, traps_mprotect;

/* Opens the first back end that the choice allows and the system grants. */
bool traps_open(struct traps *traps, enum trap_choice choice, elder_error *error);
void traps_close(struct traps *traps);
void traps_destroy(struct traps *traps);

/* Arms a range that holds nothing, and readies its shadow for building in. */
bool traps_arm(struct traps *traps, struct range range);
/* While no thread touches the range: moves its pages to the shadow, and arms it. On failure, all is
   as it was. */
bool traps_set_aside(struct traps *traps, struct range range);

static inline elder_value *traps_shadow(const struct traps *traps, const elder_value *word)
{
    return traps->shadow + (word - traps->heap.first);
}

#endif
