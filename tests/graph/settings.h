/* Random options for a model: any preset, with any of its parts replaced. */
#ifndef TESTS_GRAPH_SETTINGS_H
#define TESTS_GRAPH_SETTINGS_H

#include "choices.h"

enum {
    MAX_OPTIONS = 2048
};

struct options {
    char text[MAX_OPTIONS];
};

/* Adds to the `given` options, which must leave half of the room. Each key takes one draw, given
   or not, and a draw of 0 leaves the preset alone. The settings may contradict each other. */
struct options choose_options(struct choices *choices, const char *given);

#endif
