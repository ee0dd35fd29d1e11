/* The facts about the machine that "auto" depends on. They are read once for each heap, so
   resolving a config is a pure function of them. */
#ifndef ELDER_CONFIG_MACHINE_H
#define ELDER_CONFIG_MACHINE_H

#include <elder/types.h>

struct machine {
    size_t memory;    /* physical, or the cgroup's limit if that is less */
    size_t addresses; /* RLIMIT_AS */
    size_t page;
    size_t processors; /* that this thread may run on, or the cgroup's quota if that is less */
};

bool machine_probe(struct machine *machine, elder_error *error);

#endif
