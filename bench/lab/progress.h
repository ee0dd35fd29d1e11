/* One line on standard error that is written over, if that is a terminal. */
#ifndef BENCH_LAB_PROGRESS_H
#define BENCH_LAB_PROGRESS_H

/* `seconds_left` is NAN while unknown. */
void progress_show(double seconds_spent, double seconds_left, const char *activity);
void progress_end(void);

#endif
