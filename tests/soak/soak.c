/* Plays rounds with consecutive seeds until a time limit. Each has a process of its own, so a crash
   or a hang is reported like any other fault, and the soak goes on. */
#include "round.h"

#include <errno.h>
#include <getopt.h>
#include <inttypes.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

static const char usage[] =
    "Usage: soak [--seconds N] [--seed N] [--set KEY=VALUE,...] [--verbose]\n"
    "       soak --replay SEED [--set KEY=VALUE,...]\n"
    "\n"
    "  --seconds N    Begin no round after this long; by default 60\n"
    "  --seed N       The first round's seed; by default from the clock\n"
    "  --set OPTIONS  Fix these settings and test options in every round\n"
    "  --verbose      Print every round's seed, duration and options\n"
    "  --replay SEED  Play that one round, in this process\n";

static constexpr int USUAL_SECONDS = 60;
static constexpr int SECONDS_UNTIL_HUNG = 120;
static constexpr int TICK_NS = 100000000;
static constexpr int EXIT_USAGE = 2;

struct request {
    uint64_t seconds, seed;
    const char *given;
    bool verbose, replay;
};

/* Counts no gap of over a second between readings, so a soak may be suspended and resumed. */
struct stopwatch {
    double last, seconds;
};

static double now(void)
{
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + (double)time.tv_nsec / 1e9;
}

static double stopwatch_read(struct stopwatch *watch)
{
    const double gap = now() - watch->last;
    watch->last += gap;
    return watch->seconds += gap <= 1 ? gap : 0;
}

[[noreturn]] static void die(const char *call)
{
    fprintf(stderr, "soak: %s: %s\n", call, strerror(errno));
    exit(EXIT_FAILURE);
}

/* Null if the round passed; otherwise how it ended. */
static const char *supervise(struct round *round, uint64_t seed, const char *given,
                             struct stopwatch *watch)
{
    sigset_t ended;
    sigemptyset(&ended);
    sigaddset(&ended, SIGCHLD);
    sigprocmask(SIG_BLOCK, &ended, nullptr);
    fflush(nullptr);
    const pid_t child = fork();
    if (child < 0)
        die("fork");
    if (child == 0) {
        prctl(PR_SET_PDEATHSIG, SIGKILL);
        exit(round_play(round, seed, given) ? EXIT_SUCCESS : EXIT_FAILURE);
    }
    const double deadline = stopwatch_read(watch) + SECONDS_UNTIL_HUNG;
    bool hung = false;
    int status = 0;
    for (pid_t waited; (waited = waitpid(child, &status, WNOHANG)) != child;) {
        if (waited < 0)
            die("waitpid");
        sigtimedwait(&ended, nullptr, &(struct timespec){.tv_nsec = TICK_NS});
        /* First for a core, but threads in a trap handler block that signal. */
        if (stopwatch_read(watch) > deadline)
            hung = kill(child, watch->seconds < deadline + 30 ? SIGABRT : SIGKILL) == 0;
    }
    if (WIFSIGNALED(status))
        return hung ? "Hung" : strsignal(WTERMSIG(status));
    return WEXITSTATUS(status) == EXIT_SUCCESS ? nullptr : "Failed";
}

static bool soak(const char *program, const struct request *request)
{
    struct round *const round =
        mmap(nullptr, sizeof *round, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (round == MAP_FAILED)
        die("mmap");
    printf("soak: --seed %" PRIu64 "\n", request->seed);
    struct stopwatch watch = {now(), 0};
    struct round total = {};
    uint64_t rounds = 0, failures = 0;
    do {
        const uint64_t seed = request->seed + rounds++;
        const double start = watch.seconds;
        *round = (struct round){};
        const char *const ending = supervise(round, seed, request->given, &watch);
        if (request->verbose)
            printf("%" PRIu64 " %.2f s %s\n", seed, watch.seconds - start, round->options.text);
        if (ending != nullptr) {
            printf("soak: %s with %s\nsoak: to replay: %s --replay %" PRIu64 " --set '%s'\n",
                   ending, round->options.text, program, seed, request->given);
            failures++;
        }
        total.operations += round->operations;
        total.collections += round->collections;
        total.cycles += round->cycles;
        total.traps += round->traps;
    } while (stopwatch_read(&watch) < (double)request->seconds);
    printf("soak: %" PRIu64 " of %" PRIu64 " rounds failed in %.0f s: %" PRIu64
           " operations, %" PRIu64 " collections, %" PRIu64 " concurrent cycles, %" PRIu64
           " traps\n",
           failures, rounds, watch.seconds, total.operations, total.collections, total.cycles,
           total.traps);
    return failures == 0;
}

static bool replay(const struct request *request)
{
    struct round round = {};
    const bool passed = round_play(&round, request->seed, request->given);
    printf("soak: %s with %s\n", passed ? "Passed" : "Failed", round.options.text);
    return passed;
}

static bool parse_number(const char *text, uint64_t *number)
{
    errno = 0;
    *number = strtoull(text, nullptr, 10);
    if (errno == 0 && *text != '\0' && text[strspn(text, "0123456789")] == '\0')
        return true;
    fprintf(stderr, "soak: \"%s\" is not a whole number of 64 bits\n", text);
    return false;
}

static bool parse(int argc, char **argv, struct request *request)
{
    static const struct option known[] = {
        {"seconds", required_argument, nullptr, 't'}, {"seed", required_argument, nullptr, 's'},
        {"set", required_argument, nullptr, 'o'},     {"verbose", no_argument, nullptr, 'v'},
        {"replay", required_argument, nullptr, 'r'},  {0},
    };
    for (int letter; (letter = getopt_long(argc, argv, "", known, nullptr)) != -1;) {
        request->replay |= letter == 'r';
        if (letter == 'v')
            request->verbose = true;
        else if (letter == 'o')
            request->given = optarg;
        else if (letter == '?' ||
                 !parse_number(optarg, letter == 't' ? &request->seconds : &request->seed))
            return false;
    }
    return optind == argc && strlen(request->given) < MAX_OPTIONS / 2;
}

int main(int argc, char **argv)
{
    struct request request = {USUAL_SECONDS, (uint64_t)time(nullptr) * 1000000, "", false, false};
    if (!parse(argc, argv, &request)) {
        fputs(usage, stderr);
        return EXIT_USAGE;
    }
    const bool passed = request.replay ? replay(&request) : soak(argv[0], &request);
    return passed ? EXIT_SUCCESS : EXIT_FAILURE;
}
