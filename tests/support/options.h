/* Options are "key=value,...": settings for the heap, and keys under "test." for the test. */
#ifndef TESTS_SUPPORT_OPTIONS_H
#define TESTS_SUPPORT_OPTIONS_H

#include <elder/config.h>

/* Variants, for TEST. */
#define EACH_PRESET                                                                                \
    "preset={gof-compressor|throughput|semispace-bfs|semispace-dfs|generational|older-first|gof}"
#define EACH_BARRIER_PRESET "preset={gof-compressor|throughput|generational|older-first|gof}"
#define EACH_GENERATIONAL_PRESET "preset={gof-compressor|throughput|generational|gof}"
#define EACH_COMPRESSOR_PRESET "preset={gof-compressor|throughput}"
#define EACH_ACCESS_PRESET "preset={baker|brooks|replication|sapphire|multi-version|pauseless}"
#define EACH_BARRIER "barrier.scheme={frames|cards|card-bits|card-words|buffer|hash}"
#define EACH_TRAP "compactor.mode=concurrent,compactor.traps={userfaultfd|mprotect}"
#define EACH_FLIP EACH_TRAP ",compactor.flips={bounded|whole}"
/* The seven presets as they come, and the default one through each trap back end. */
#define EACH_COLLECTOR "{" EACH_PRESET "|" EACH_TRAP "}"

bool options_apply(elder_config *config, const char *options, elder_error *error);
/* Whether one of the options is exactly "key=value". */
bool options_have(const char *options, const char *option);
/* Whether one of them gives the key any value. */
bool options_set(const char *options, const char *key);
size_t options_number(const char *options, const char *key, size_t fallback);

#endif
