/* The policy under which a barrier is timed. It compacts the whole heap each time that a fixed
   amount has been allocated, and never reads the remembered set. So a build with no barrier can
   follow it too, with the same objects at the same addresses. */
#ifndef BENCH_HARNESS_LOCKSTEP_H
#define BENCH_HARNESS_LOCKSTEP_H

#include <elder/policy.h>

#define LOCKSTEP_SETTINGS "policy=lockstep,mark.concurrent=false,compactor.mode=stop-the-world"

extern const elder_policy lockstep_policy;

#endif
