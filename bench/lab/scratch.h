/* The directory in which child processes leave their files. */
#ifndef BENCH_LAB_SCRATCH_H
#define BENCH_LAB_SCRATCH_H

#include "lab/lasting.h"

/* The directory is made on first use. */
const char *scratch_path(const char *name);
/* Those whose names start so. */
struct texts scratch_files(const char *prefix);
/* The text up to the first NUL, for the caller to free; empty if it cannot be read. */
char *scratch_read(const char *name);
void scratch_empty(void);
/* Removes the directory, which comes back empty if it is used again. */
void scratch_remove(void);

#endif
