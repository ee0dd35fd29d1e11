/* The limits that control groups put on this process: the least of its own group's and its
 * ancestors'. */
#ifndef ELDER_CONFIG_CGROUP_H
#define ELDER_CONFIG_CGROUP_H

#include <stddef.h>

struct cgroup_limits {
    size_t memory;     /* bytes */
    size_t processors; /* that the quota could keep busy, rounded down; at least 1 */
};

/* Lowers the limits to those of the process's cgroups, in version 1 or 2. `proc` is the directory
 * that holds `cgroup` and `mountinfo`. What cannot be read sets no limit; but if the cause is a
 * want of memory, the result is false. */
bool cgroup_lower_limits(const char *proc, struct cgroup_limits *limits);

#endif
