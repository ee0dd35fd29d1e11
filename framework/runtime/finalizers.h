/* Finalization. Each registration is a cell and an ephemeron in the heap itself, so it ages with
   its object and costs a collection nothing unless it is condemned. The ephemeron's key is the
   object, and its value is the cell. Every cell is on `registered` until the embedder takes its
   object. */
#ifndef ELDER_FRAMEWORK_RUNTIME_FINALIZERS_H
#define ELDER_FRAMEWORK_RUNTIME_FINALIZERS_H

#include "framework/base/lock.h"

#include <elder/types.h>

enum cell_slot {
    CELL_EPHEMERON,
    CELL_PREVIOUS,
    CELL_NEXT,
    CELL_NEXT_DUE,
    CELL_SLOTS,
};

/* What has been found of the ephemerons whose keys a trace has not reached. */
enum verdict {
    VERDICT_NONE,
    VERDICT_DUE,  /* their keys are to be finalized */
    VERDICT_DEAD, /* they are to be cleared, and nothing more will be marked */
};

struct finalizers {
    struct mutex lock;      /* never held across a safepoint */
    elder_value registered; /* every cell, doubly linked */
    elder_value due;        /* those whose objects were found dead */
    size_t resurrected; /* bytes that the last marking kept only for that, as its marker reckons */
};

#endif
