/* The facts about the machine that "auto" depends on. See machine.h. */
#include "config/machine.h"

#include "config/cgroup.h"
#include "config/text/origin.h"
#include "framework/base/os.h"

#include <sched.h>
#include <unistd.h>

static size_t system_count(int name)
{
    const long count = sysconf(name);
    return count > 0 ? (size_t)count : 1;
}

static size_t count_processors(void)
{
    cpu_set_t allowed;
    if (sched_getaffinity(0, sizeof allowed, &allowed) == 0)
        return (size_t)CPU_COUNT(&allowed);
    return system_count(_SC_NPROCESSORS_ONLN); /* more than a cpu_set_t holds */
}

bool machine_probe(struct machine *machine, elder_error *error)
{
    struct cgroup_limits limits = {system_count(_SC_PHYS_PAGES) * os_page_size(),
                                   count_processors()};
    const bool read = cgroup_lower_limits("/proc/self", &limits);
    *machine = (struct machine){.memory = limits.memory,
                                .addresses = os_address_limit(),
                                .page = os_page_size(),
                                .processors = limits.processors};
    return read || out_of_memory(error);
}
