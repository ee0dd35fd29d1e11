#include "lab/machine.h"

#include "lab/lasting.h"

#include <sched.h>
#include <stdio.h>
#include <sys/utsname.h>

static const char *processor_name(void)
{
    char line[256], name[sizeof line] = "unknown processor";
    FILE *const file = fopen("/proc/cpuinfo", "re");
    if (!file)
        return text("%s", name);
    while (fgets(line, sizeof line, file) && sscanf(line, "model name : %255[^\n]", name) != 1)
        continue;
    fclose(file);
    return text("%s", name);
}

const char *machine_text(void)
{
    cpu_set_t cores;
    struct utsname system;
    if (sched_getaffinity(0, sizeof cores, &cores) != 0 || uname(&system) != 0)
        return printable(processor_name());
    return printable(text("%s, %d cores, %s %s", processor_name(), CPU_COUNT(&cores),
                          system.sysname, system.release));
}
