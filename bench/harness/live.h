/* The live bytes of this process's job over time: the sum of what its threads last stated. */
#ifndef BENCH_HARNESS_LIVE_H
#define BENCH_HARNESS_LIVE_H

#include <jansson.h>
#include <stdint.h>

/* One thread's share has changed. Any thread may call it; it is no safepoint. */
void live_change(size_t from_bytes, size_t to_bytes);

/* Once the threads are done: an array of {clock_ns, live_bytes}, from one reading of the monotonic
   clock to the other. If no change was stated, it is `steady_bytes` throughout. */
json_t *live_report(uint64_t from_ns, uint64_t to_ns, size_t steady_bytes);

#endif
