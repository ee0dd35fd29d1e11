/* Reads the second field of /proc/PID/statm. It calls no malloc, which may be what is measured. */
#include "harness/resident.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

size_t resident_bytes(pid_t process)
{
    char path[32], fields[128] = {};
    snprintf(path, sizeof path, "/proc/%d/statm", process);
    const int file = open(path, O_RDONLY | O_CLOEXEC);
    if (file < 0)
        return 0;
    const ssize_t length = read(file, fields, sizeof fields - 1);
    close(file);
    const char *const pages = length > 0 ? strchr(fields, ' ') : nullptr;
    return pages ? strtoul(pages, nullptr, 10) * (size_t)getpagesize() : 0;
}
