/* Asking a barrier scheme for its roots, without collecting. */
#ifndef TESTS_UNIT_SEARCH_H
#define TESTS_UNIT_SEARCH_H

#include "rig.h"

struct found {
    uint64_t words, roots; /* read, and referring into the windows asked for */
};

/* What a collection would find that condemned the windows up to that of `youngest`. */
struct found search_up_to(struct vm vm, elder_value youngest);

#endif
