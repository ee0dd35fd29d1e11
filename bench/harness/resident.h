/* A process's resident memory. Reading it neither stops nor wakes the process. */
#ifndef BENCH_HARNESS_RESIDENT_H
#define BENCH_HARNESS_RESIDENT_H

#include <stddef.h>
#include <sys/types.h>

/* 0 if the process has ended, or the system does not say. */
size_t resident_bytes(pid_t process);

#endif
