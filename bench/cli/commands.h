/* The subcommands of the elder program. Each parses its own arguments and quits if it fails. */
#ifndef BENCH_CLI_COMMANDS_H
#define BENCH_CLI_COMMANDS_H

void command_run(int argc, char **argv);
void command_compare(int argc, char **argv);
void command_tune(int argc, char **argv);
void command_check(int argc, char **argv);

#endif
