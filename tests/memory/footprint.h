/* Measures what a heap costs the process, and judges that against the live data.
 *
 * The measure is resident memory, less what the process had before its heap. A sanitizer or an
 * emulator has resident memory of its own, so there the measure is the heap's committed bytes. */
#ifndef TESTS_MEMORY_FOOTPRINT_H
#define TESTS_MEMORY_FOOTPRINT_H

#include "../support/vm.h"

/* For a case in which something other than the timer must give the memory back. */
#define NO_TIMER "heap.timer=none"

/* Takes the baseline, and opens a heap. */
struct vm footprint_open(const char *defaults, const char *options);
bool footprint_is_resident(void);
size_t footprint_now(struct vm vm);
size_t footprint_peak(struct vm vm);

/* Three times the live data, and 48 MiB. */
size_t allowance(size_t live);
/* Prints both figures, so that a log shows how near a case came. */
void assert_footprint(size_t bytes, size_t most);

/* Ends a wait for something that never comes. No correct run gets near it. */
struct patience {
    time_t until;
};
struct patience patience_begin(void);
bool patience_lasts(struct patience patience);

typedef void activity(struct vm vm);
/* Repeats the activity until the footprint is at most `most`. Fails if that never happens. */
void await_footprint(struct vm vm, size_t most, activity *meanwhile);
/* Sleeps for 10 ms in a blocking region. */
activity nap;
/* Asks for a cycle, and naps a few times. */
activity request_cycle;

#endif
