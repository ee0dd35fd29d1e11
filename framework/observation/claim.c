/* Opening a file for one heap's output without spoiling another's. See claim.h. */
#include "framework/observation/claim.h"

#include "framework/base/os.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

/* O_NONBLOCK: a FIFO with no reader is an error rather than a hang. */
#define OPEN_FLAGS (O_WRONLY | O_CREAT | O_CLOEXEC | O_NOCTTY | O_NONBLOCK)
#define OPEN_MODE 0666

/* The files that this process has claimed by their plain names. It only ever grows. */
static struct written {
    struct written *next;
    struct stat file;
} *written;

static bool is_same(const struct stat *a, const struct stat *b)
{
    return a->st_dev == b->st_dev && a->st_ino == b->st_ino;
}

static bool was_written(const struct stat *file)
{
    const struct written *entry = __atomic_load_n(&written, __ATOMIC_ACQUIRE);
    while (entry != nullptr && !is_same(&entry->file, file))
        entry = entry->next;
    return entry != nullptr;
}

static bool note_written(const struct stat *file)
{
    if (was_written(file))
        return true;
    struct written *const entry = os_allocate(1, sizeof *entry);
    if (entry == nullptr) {
        errno = ENOMEM;
        return false;
    }
    entry->file = *file;
    while (!__atomic_compare_exchange_n(&written, &entry->next, entry, true, __ATOMIC_RELEASE,
                                        __ATOMIC_RELAXED))
        continue;
    return true;
}

/* The patterns are short enough for any expansion to fit. */
static void expand(const char *pattern, char *path)
{
    for (const char *mark; (mark = strstr(pattern, "%p")) != nullptr; pattern = mark + 2)
        path += sprintf(path, "%.*s%d", (int)(mark - pattern), pattern, getpid());
    (void)sprintf(path, "%s", pattern);
}

/* Opening /dev/stderr anew would empty the file that it is redirected to. */
static int standard_stream_at(const char *path)
{
    struct stat file, stream;
    for (int descriptor = STDERR_FILENO; descriptor >= STDOUT_FILENO; descriptor--) {
        if (stat(path, &file) == 0 && fstat(descriptor, &stream) == 0 && is_same(&file, &stream))
            return descriptor;
    }
    return -1;
}

static int open_beside(char *path)
{
    static unsigned count;
    char *const end = strchr(path, '\0');
    for (;;) {
        (void)sprintf(end, ".%d-%u", getpid(), __atomic_add_fetch(&count, 1, __ATOMIC_RELAXED));
        const int descriptor = open(path, OPEN_FLAGS | O_EXCL, OPEN_MODE);
        if (descriptor >= 0 || errno != EEXIST)
            return descriptor;
    }
}

/* The lock lasts until the descriptor is closed. An empty file has nothing to lose. */
static bool is_taken(int descriptor, const struct stat *file)
{
    return (flock(descriptor, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK) ||
           (file->st_size != 0 && was_written(file));
}

static bool adopt(char *path, struct claim *claim)
{
    struct stat file;
    if (fstat(claim->descriptor, &file) != 0 || fcntl(claim->descriptor, F_SETFL, 0) != 0)
        return false;
    claim->exclusive = S_ISREG(file.st_mode);
    if (!claim->exclusive)
        return true;
    if (!is_taken(claim->descriptor, &file))
        return note_written(&file) && ftruncate(claim->descriptor, 0) == 0;
    (void)close(claim->descriptor);
    claim->descriptor = open_beside(path);
    return claim->descriptor >= 0;
}

bool claim_file(const char *pattern, struct claim *claim)
{
    char path[PATH_MAX];
    expand(pattern, path);
    const int stream = standard_stream_at(path);
    *claim = (struct claim){.descriptor = stream >= 0 ? fcntl(stream, F_DUPFD_CLOEXEC, 0)
                                                      : open(path, OPEN_FLAGS, OPEN_MODE)};
    if (claim->descriptor < 0)
        return false;
    if (stream >= 0 || adopt(path, claim))
        return true;
    const int cause = errno;
    if (claim->descriptor >= 0)
        (void)close(claim->descriptor);
    errno = cause;
    return false;
}
