#include "lab/input.h"

#include "harness/clock.h"
#include "harness/quit.h"
#include "lab/lasting.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

/* Of a pipe, before the first run. */
enum {
    PATIENCE_MS = 200,
    MOST_READ_AHEAD = 64 << 20,
};

static struct {
    int kept;   /* a file that has all the input so far; or -1 */
    int source; /* that has the rest; or -1 */
    off_t size; /* of what has come from that */
    /* While a thread feeds a run: */
    bool is_feeding, has_waited;
    pthread_t feeder;
    int run[2], stop[2]; /* pipes */
} input = {.kept = -1, .source = -1};

[[noreturn]] static void refuse(const char *what)
{
    quit(EXIT_ERROR, "cannot %s the input: %s", what, strerror(errno));
}

/* For a source that is ready. */
static void keep_more(void)
{
    char bytes[1 << 16];
    const ssize_t count = read(input.source, bytes, sizeof bytes);
    if (count < 0 && errno != EINTR && errno != EAGAIN)
        refuse("read");
    if (count > 0 && pwrite(input.kept, bytes, (size_t)count, input.size) != count)
        refuse("keep");
    input.size += count > 0 ? count : 0;
    if (count == 0)
        input.source = -1;
}

void input_open(const char *path)
{
    const bool is_own = !path || strcmp(path, "-") == 0;
    const int source = is_own ? STDIN_FILENO : open(path, O_RDONLY | O_CLOEXEC);
    struct stat status;
    const bool exists = source >= 0 && fstat(source, &status) == 0;
    if (!path && (!exists || S_ISCHR(status.st_mode) || S_ISDIR(status.st_mode) ||
                  (fcntl(source, F_GETFL) & O_ACCMODE) == O_WRONLY))
        return;
    if (!exists || S_ISDIR(status.st_mode))
        quit(EXIT_ERROR, "cannot read %s: %s", printable(path), strerror(exists ? EISDIR : errno));
    if (!is_own && S_ISREG(status.st_mode)) {
        input.kept = source;
        return;
    }
    static FILE *file;
    if (!(file = tmpfile()))
        refuse("keep");
    input.kept = fileno(file);
    input.source = source;
    fcntl(input.kept, F_SETFD, FD_CLOEXEC);
    const uint64_t deadline = read_clock(CLOCK_MONOTONIC) + (uint64_t)PATIENCE_MS * NS_PER_MS;
    while (input.source >= 0 &&
           (S_ISREG(status.st_mode) ||
            (input.size < MOST_READ_AHEAD && read_clock(CLOCK_MONOTONIC) < deadline &&
             poll(&(struct pollfd){.fd = source, .events = POLLIN}, 1, PATIENCE_MS) > 0)))
        keep_more();
}

/* False if the run has ended first. */
static bool await(int descriptor, short event)
{
    struct pollfd watched[] = {{.fd = descriptor, .events = event},
                               {.fd = input.stop[0], .events = POLLIN}};
    while (poll(watched, 2, -1) < 0)
        continue;
    return watched[1].revents == 0;
}

static void *feed(void *unused)
{
    sigset_t all;
    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, nullptr);
    for (off_t fed = 0; fed < input.size || input.source >= 0;) {
        if (fed == input.size) {
            if (!await(input.source, POLLIN))
                break;
            input.has_waited = true;
            keep_more();
            continue;
        }
        /* A pipe that is ready has room for this much. */
        char bytes[PIPE_BUF];
        const ssize_t count = pread(input.kept, bytes, sizeof bytes, fed);
        if (count <= 0 || !await(input.run[1], POLLOUT) ||
            write(input.run[1], bytes, (size_t)count) != count)
            break;
        fed += count;
    }
    close(input.run[1]);
    return unused;
}

int input_begin(void)
{
    if (input.kept < 0)
        return -1;
    if (input.source < 0) {
        const int descriptor = open(text("/proc/self/fd/%d", input.kept), O_RDONLY | O_CLOEXEC);
        if (descriptor < 0)
            refuse("replay");
        return descriptor;
    }
    input.has_waited = false;
    if (pipe2(input.run, O_CLOEXEC) != 0 || pipe2(input.stop, O_CLOEXEC) != 0 ||
        (errno = pthread_create(&input.feeder, nullptr, feed, nullptr)) != 0)
        refuse("replay");
    input.is_feeding = true;
    return input.run[0];
}

bool input_end(void)
{
    if (!input.is_feeding)
        return false;
    input.is_feeding = false;
    close(input.stop[1]);
    pthread_join(input.feeder, nullptr);
    close(input.stop[0]);
    return input.has_waited;
}
