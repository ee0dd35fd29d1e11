/* The memory limit that control groups put on this process: the least of its own group's and its
   ancestors'. */
#ifndef ELDER_CONFIG_CGROUP_H
#define ELDER_CONFIG_CGROUP_H

#include <elder/types.h>

/* Lowers `*limit` to the least limit of the process's cgroup and its ancestors, in version 1 or 2.
   `proc` is the directory that holds `cgroup` and `mountinfo`. What cannot be read sets no limit;
   but if the cause is a want of memory, the result is false. */
bool cgroup_limit_memory(const char *proc, size_t *limit);

#endif
