#include "lab/process.h"

#include "harness/clock.h"
#include "harness/quit.h"
#include "harness/resident.h"
#include "lab/input.h"
#include "lab/scratch.h"

#include <fcntl.h>
#include <signal.h>
#include <spawn.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

/* The gap between samples is a share of the time so far, so a long run has few more than a short
   one: about 500 in a second, and 1,100 in 15. */
enum {
    SHORTEST_GAP_NS = NS_PER_MS,
    GAPS_PER_AGE = 200,
};

static int stop_signal;

int interruption(void)
{
    return stop_signal;
}

/* They stay blocked, so one that comes between two children is taken at the next. */
static sigset_t block_signals(void)
{
    static const int stops[] = {SIGINT, SIGTERM, SIGHUP};
    sigset_t signals;
    sigemptyset(&signals);
    for (size_t i = 0; i < sizeof stops / sizeof *stops; i++) {
        struct sigaction action;
        if (sigaction(stops[i], nullptr, &action) == 0 && action.sa_handler != SIG_IGN)
            sigaddset(&signals, stops[i]);
    }
    signal(SIGCHLD, SIG_DFL);
    sigaddset(&signals, SIGCHLD);
    sigprocmask(SIG_BLOCK, &signals, nullptr);
    return signals;
}

static void set_variable(const char *name, const char *value)
{
    if ((value ? setenv(name, value, 1) : unsetenv(name)) != 0)
        quit(EXIT_OUT_OF_MEMORY, "out of memory");
}

/* Returns an errno, or 0. The child leads a process group of its own. */
static int start(const struct launch *launch, int input, pid_t *child)
{
    char **const argv = lasting(launch->arguments.count + 1, sizeof *argv);
    memcpy(argv, launch->arguments.items, launch->arguments.count * sizeof *argv);
    set_variable("ELDER_CONFIG", launch->config);
    set_variable("ELDER_OPTIONS", launch->options);

    posix_spawn_file_actions_t files;
    const int writing = O_WRONLY | O_CREAT | O_TRUNC;
    posix_spawn_file_actions_init(&files);
    if (input >= 0)
        posix_spawn_file_actions_adddup2(&files, input, STDIN_FILENO);
    else
        posix_spawn_file_actions_addopen(&files, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
    posix_spawn_file_actions_addopen(&files, STDOUT_FILENO, scratch_path("output"), writing, 0600);
    posix_spawn_file_actions_addopen(&files, STDERR_FILENO, scratch_path("errors"), writing, 0600);
    posix_spawnattr_t attributes;
    sigset_t none;
    sigemptyset(&none);
    posix_spawnattr_init(&attributes);
    posix_spawnattr_setsigmask(&attributes, &none);
    posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETPGROUP | POSIX_SPAWN_SETSIGMASK);

    const int error = posix_spawnp(child, argv[0], &files, &attributes, argv, environ);
    posix_spawnattr_destroy(&attributes);
    posix_spawn_file_actions_destroy(&files);
    return error;
}

/* Returns the time until the next sample. */
static uint64_t sample(pid_t child, uint64_t now_ns, struct ending *ending)
{
    const size_t bytes = resident_bytes(child);
    if (bytes > 0)
        APPEND(&ending->resident, (struct point){(double)now_ns, (double)bytes});
    return MAX(SHORTEST_GAP_NS, (now_ns - ending->began_ns) / GAPS_PER_AGE);
}

/* False if time ran out or a stop was asked for. The child is left unreaped, so that its group's
   number is not given away. */
static bool await(pid_t child, const sigset_t *signals, uint64_t deadline_ns, struct ending *ending)
{
    for (uint64_t now; (now = read_clock(CLOCK_MONOTONIC)) < deadline_ns;) {
        const uint64_t gap = ending->sampled ? sample(child, now, ending) : UINT64_MAX;
        const uint64_t left = MIN(gap, deadline_ns - now);
        const struct timespec wait = {(time_t)(left / NS_PER_SECOND), (long)(left % NS_PER_SECOND)};
        const int taken = sigtimedwait(signals, nullptr, &wait);
        if (taken > 0 && taken != SIGCHLD) {
            stop_signal = taken;
            break;
        }
        siginfo_t ended = {};
        waitid(P_PID, (id_t)child, &ended, WEXITED | WNOHANG | WNOWAIT);
        if (ended.si_pid != 0)
            return true;
    }
    return false;
}

static uint64_t ns_of(struct timeval time)
{
    return (uint64_t)time.tv_sec * NS_PER_SECOND + (uint64_t)time.tv_usec * NS_PER_US;
}

struct ending process_run(const struct launch *launch)
{
    const sigset_t signals = block_signals();
    pid_t child;
    const int input = launch->reads ? input_begin() : -1;
    const int error = start(launch, input, &child);
    if (input >= 0)
        close(input);
    if (error) {
        (void)input_end();
        return (struct ending){.how = ENDED_UNSTARTED, .code = error};
    }
    const uint64_t began = read_clock(CLOCK_MONOTONIC);
    struct ending ending = {.began_ns = began, .sampled = launch->sampled};
    const bool ended = await(child, &signals,
                             began + (uint64_t)(launch->timeout_seconds * NS_PER_SECOND), &ending);
    ending.wall_ns = read_clock(CLOCK_MONOTONIC) - began;

    kill(-child, SIGKILL);
    int status = 0;
    struct rusage usage = {};
    wait4(child, &status, 0, &usage);
    ending.was_kept_waiting = input_end();
    ending.cpu_ns = ns_of(usage.ru_utime) + ns_of(usage.ru_stime);
    ending.peak_rss_bytes = (uint64_t)usage.ru_maxrss << 10;
    ending.how = WIFEXITED(status) ? ENDED_BY_EXIT : ENDED_BY_SIGNAL;
    ending.code = WIFEXITED(status) ? WEXITSTATUS(status) : WTERMSIG(status);
    if (!ended)
        ending.how = stop_signal ? ENDED_BY_INTERRUPT : ENDED_BY_TIMEOUT;
    return ending;
}
