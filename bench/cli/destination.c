#include "cli/destination.h"

#include "harness/quit.h"
#include "lab/lasting.h"

#include <errno.h>
#include <libgen.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

[[noreturn]] static void refuse(const char *path, int error)
{
    fflush(stdout);
    quit(EXIT_ERROR, "cannot write '%s': %s", path, strerror(error));
}

bool is_standard_output(const char *path)
{
    return path && strcmp(path, "-") == 0;
}

void destination_check(const char *path)
{
    if (is_standard_output(path))
        return;
    struct stat status;
    const bool exists = stat(path, &status) == 0;
    if (!exists && (errno != ENOENT || !*path))
        refuse(path, errno);
    if (exists ? S_ISDIR(status.st_mode) : path[strlen(path) - 1] == '/')
        refuse(path, EISDIR);
    if (access(exists ? path : dirname(text("%s", path)), W_OK) != 0)
        refuse(path, errno);
}

FILE *destination_open(const char *path)
{
    FILE *const stream = is_standard_output(path) ? stdout : fopen(path, "we");
    if (!stream)
        refuse(path, errno);
    return stream;
}

void destination_close(const char *path, FILE *stream)
{
    if (stream == stdout)
        return;
    const bool failed = ferror(stream);
    if (fclose(stream) != 0 || failed)
        refuse(path, errno);
}
