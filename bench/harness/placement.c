#include "harness/placement.h"

#include <dirent.h>
#include <sched.h>
#include <stdlib.h>
#include <unistd.h>

static pid_t helpers[CPU_SETSIZE];
static size_t helper_count;
static cpu_set_t helpers_allowed;

void step_aside(int origin, unsigned steps)
{
    cpu_set_t allowed, chosen;
    if (origin < 0 || sched_getaffinity(0, sizeof allowed, &allowed) != 0)
        return;
    size_t processor = (size_t)origin;
    while (steps > 0) {
        processor = (processor + 1) % CPU_SETSIZE;
        steps -= CPU_ISSET(processor, &allowed) != 0;
    }
    CPU_ZERO(&chosen);
    CPU_SET(processor, &chosen);
    if (sched_setaffinity(0, sizeof chosen, &chosen) == 0)
        sched_setaffinity(0, sizeof allowed, &allowed);
}

void note_helpers(void)
{
    if (sched_getaffinity(0, sizeof helpers_allowed, &helpers_allowed) != 0)
        return;
    DIR *const tasks = opendir("/proc/self/task");
    if (!tasks)
        return;
    for (const struct dirent *task; helper_count < CPU_SETSIZE && (task = readdir(tasks));) {
        const pid_t thread = (pid_t)strtol(task->d_name, nullptr, 10);
        if (thread != 0 && thread != gettid())
            helpers[helper_count++] = thread;
    }
    closedir(tasks);
}

/* With one processor the set is empty, and the kernel refuses it. */
void send_helpers_away(void)
{
    cpu_set_t others = helpers_allowed;
    CPU_CLR((size_t)sched_getcpu(), &others);
    for (size_t i = 0; i < helper_count; i++)
        sched_setaffinity(helpers[i], sizeof others, &others);
}
