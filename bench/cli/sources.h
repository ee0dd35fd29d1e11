/* Where a command's configuration comes from: files in the order given, then every --set. */
#ifndef BENCH_CLI_SOURCES_H
#define BENCH_CLI_SOURCES_H

#include <argp.h>
#include <elder.h>

/* It starts zeroed. The strings are the program's arguments. */
struct sources {
    const char **files, **assignments; /* each ends with NULL */
};

/* Child parsers for --config and --set. The parent's parser passes them its sources, as
   child_inputs[0]. */
extern const struct argp_child sources_parsers[];

void sources_add_file(struct sources *sources, const char *path);
void sources_apply(const struct sources *sources, elder_config *config);
void sources_free(struct sources *sources);

elder_config *new_config(void);

#endif
