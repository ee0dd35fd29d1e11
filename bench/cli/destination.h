/* A file that is written after a long measurement. "-" is standard output. These quit if
   the file cannot be written. */
#ifndef BENCH_CLI_DESTINATION_H
#define BENCH_CLI_DESTINATION_H

#include <stdio.h>

bool is_standard_output(const char *path);
/* Finds the mistake before the measurement, and changes nothing. */
void destination_check(const char *path);
FILE *destination_open(const char *path);
void destination_close(const char *path, FILE *stream);

#endif
