/* Some kernels leave all of a process's threads on one processor for seconds while others are idle.
   Elder moves its own threads apart; these do as much for a workload's and for a peer's. */
#ifndef BENCH_HARNESS_PLACEMENT_H
#define BENCH_HARNESS_PLACEMENT_H

/* Moves this thread that many allowed processors on from `origin`, and leaves it free to move. */
void step_aside(int origin, unsigned steps);

/* Takes every other thread that the process now has for a collector's helper. */
void note_helpers(void);
/* Keeps those off this thread's processor. */
void send_helpers_away(void);

#endif
