/* The standard input of the programs that are measured: every run reads the same bytes.
 *
 * What a pipe gives is kept in a file. A pipe that stays open may never end, and the program may
 * never read it, so it is not waited for: from then on it is read only as fast as the runs read. */
#ifndef BENCH_LAB_INPUT_H
#define BENCH_LAB_INPUT_H

/* Null or "-" is this program's own, unless that is a terminal. Quits if it cannot be read. */
void input_open(const char *path);
/* A descriptor for one run, which the caller closes; -1 if there is no input. */
int input_begin(void);
/* After that run. True if it had to wait for more of a pipe. */
bool input_end(void);

#endif
