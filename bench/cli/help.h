/* Lists in --help that come from tables: commands, workloads, presets and settings. */
#ifndef BENCH_CLI_HELP_H
#define BENCH_CLI_HELP_H

#include <argp.h>
#include <stdio.h>

/* Does the work of an argp help filter: `write` adds to the end of the help. */
char *help_append(int key, const char *text, void (*write)(FILE *stream));

/* A name, and beside it a description that is wrapped to the line. */
void help_entry(FILE *stream, const char *name, const char *description);
void help_settings(FILE *stream);

#endif
