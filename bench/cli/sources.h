/* Where a command's configuration comes from: files in the order given, then every --set. */
#ifndef BENCH_CLI_SOURCES_H
#define BENCH_CLI_SOURCES_H

#include <argp.h>
#include <elder.h>

/* It starts zeroed. The strings are the program's arguments. */
struct sources {
    const char **files, **assignments; /* each ends with NULL */
};

/* Parses --config and --set into the sources that are its input. */
extern const struct argp sources_parser;

void sources_add_file(struct sources *sources, const char *path);
void sources_apply(const struct sources *sources, elder_config *config);
void sources_free(struct sources *sources);

#endif
