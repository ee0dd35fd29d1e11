#include "runner.h"

#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

enum {
    SKIPPED = 77,
    MAX_CASES = 1024,
    MAX_NAME = 512
};

struct test_case {
    test_body *body;
    char name[MAX_NAME], options[MAX_NAME];
};

static struct test_case cases[MAX_CASES];
static size_t case_count;

static const int taken_by_cmocka[] = {SIGFPE, SIGILL, SIGSEGV, SIGBUS, SIGSYS};
static struct sigaction first_actions[COUNT(taken_by_cmocka)];

double test_scale(void)
{
    const char *const text = getenv("ELDER_TEST_SCALE");
    return text != nullptr ? strtod(text, nullptr) : 1;
}

size_t scaled(size_t amount)
{
    const double result = (double)amount * test_scale();
    return result > 1 ? (size_t)result : 1;
}

uint64_t test_seed(void)
{
    const char *const text = getenv("ELDER_TEST_SEED");
    return text != nullptr ? strtoull(text, nullptr, 0) : 1;
}

void fail_at(const char *file, int line, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    fprintf(stderr, "%s:%d: ", file, line);
    vfprintf(stderr, format, arguments);
    fputc('\n', stderr);
    va_end(arguments);
    abort();
}

void assert_contains(const char *text, const char *part)
{
    if (strstr(text, part) == nullptr)
        FAIL("\"%s\" does not contain \"%s\"", text, part);
}

/* tests/checks/summary.sh reads this line. */
void skip_because(const char *reason)
{
    fprintf(stderr, "skipped: %s\n", reason);
    _exit(SKIPPED);
}

int status_of_child(test_body *body, const char *options)
{
    fflush(nullptr);
    const pid_t child = fork();
    REQUIRE(child >= 0);
    if (child == 0) {
        prctl(PR_SET_PDEATHSIG, SIGKILL);
        alarm(test_scale() > 1 ? (unsigned)scaled(SECONDS_UNTIL_HUNG) : SECONDS_UNTIL_HUNG);
        body(options);
        exit(EXIT_SUCCESS);
    }
    int status = 0;
    REQUIRE(waitpid(child, &status, 0) == child);
    return status;
}

static const struct test_case *current;

static void run_current(const char *options)
{
    for (size_t i = 0; i < COUNT(taken_by_cmocka); i++)
        sigaction(taken_by_cmocka[i], &first_actions[i], nullptr);
    setenv("CMOCKA_TEST_ABORT", "1", 1);
    current->body(options);
}

static void run_case(void **state)
{
    current = *state;
    const int status = status_of_child(run_current, current->options);
    if (WIFSIGNALED(status))
        fail_msg("%s", WTERMSIG(status) == SIGALRM ? "Hung" : strsignal(WTERMSIG(status)));
    if (WEXITSTATUS(status) == SKIPPED)
        _skip(__FILE__, __LINE__);
    assert_int_equal(WEXITSTATUS(status), EXIT_SUCCESS);
}

/* Expands the innermost braces of the last group first, so groups may nest. */
static void add_cases(const struct test *test, const char *variants)
{
    const char *const open = strrchr(variants, '{');
    if (open == nullptr) {
        struct test_case added = {.body = test->body};
        snprintf(added.options, MAX_NAME, "%s", variants);
        REQUIRE(snprintf(added.name, MAX_NAME, "%s(%s)", test->name, variants) < MAX_NAME);
        for (size_t i = 0; i < case_count; i++) {
            if (strcmp(cases[i].name, added.name) == 0)
                return;
        }
        REQUIRE(case_count < MAX_CASES);
        cases[case_count++] = added;
        return;
    }
    const char *const close = strchr(open, '}');
    REQUIRE(close != nullptr);
    for (const char *choice = open + 1; choice <= close; choice += strcspn(choice, "|}") + 1) {
        char expanded[2 * MAX_NAME];
        REQUIRE(snprintf(expanded, sizeof expanded, "%.*s%.*s%s", (int)(open - variants), variants,
                         (int)strcspn(choice, "|}"), choice, close + 1) < (int)sizeof expanded);
        add_cases(test, expanded);
    }
}

int run_cases(const struct test *tests, size_t count, const char *pattern)
{
    for (size_t i = 0; i < COUNT(taken_by_cmocka); i++)
        sigaction(taken_by_cmocka[i], nullptr, &first_actions[i]);
    for (size_t i = 0; i < count; i++)
        add_cases(&tests[i], tests[i].variants);
    static struct CMUnitTest units[MAX_CASES];
    for (size_t i = 0; i < case_count; i++) {
        units[i] = (struct CMUnitTest){
            .name = cases[i].name, .test_func = run_case, .initial_state = &cases[i]};
    }
    if (pattern != nullptr)
        cmocka_set_test_filter(pattern);
    return _cmocka_run_group_tests("elder", units, case_count, nullptr, nullptr) != 0;
}
