/* Where a command's configuration comes from: files in the order given, then every --set. */
#ifndef BENCH_CLI_SOURCES_H
#define BENCH_CLI_SOURCES_H

#include "lab/lasting.h"

#include <argp.h>
#include <elder.h>

/* It starts zeroed. The strings are the program's arguments. */
struct sources {
    struct texts files, assignments;
};

/* Parses --config and --set into the sources that are its input. */
extern const struct argp sources_parser;

/* Takes the argument of --set, and ends the program unless it is KEY=VALUE. */
void sources_assign(const struct argp_state *state, struct sources *sources, const char *argument);
void sources_apply(const struct sources *sources, elder_config *config);

#endif
