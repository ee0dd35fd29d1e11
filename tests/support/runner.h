/* Runs cmocka tests, each in a process of its own. So a test may assert on any thread, crash, hang
 * or change its limits, and cmocka's signal handlers never displace those of the library.
 *
 *   PROGRAM [PATTERN]    runs the cases whose names match; * and ? are wildcards
 *   ELDER_TEST_SCALE=N   makes the long tests N times as long; N may be a fraction
 *   ELDER_TEST_SEED=N    varies the random tests */
#ifndef TESTS_SUPPORT_RUNNER_H
#define TESTS_SUPPORT_RUNNER_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#define COUNT(array) (sizeof(array) / sizeof *(array))

/* The longest case takes seconds, but may get only a small share of a crowded machine. */
enum {
    SECONDS_UNTIL_HUNG = 600
};

/* `options` is "key=value,...". Each "{a|b}" in the variants multiplies the cases, as in a shell.
 */
typedef void test_body(const char *options);
struct test {
    const char *name;
    test_body *body;
    const char *variants;
};
/* clang-format off */
#define TEST(body, variants) {#body, body, variants}
/* clang-format on */

#define RUN_TESTS(...)                                                                             \
    int main(int argc, char **argv)                                                                \
    {                                                                                              \
        static const struct test tests[] = {__VA_ARGS__};                                          \
        return run_cases(tests, COUNT(tests), argc > 1 ? argv[1] : nullptr);                       \
    }
int run_cases(const struct test *tests, size_t count, const char *pattern);

/* For a case that this machine or build cannot run. */
[[noreturn]] void skip_because(const char *reason);
/* cmocka's own would go on to run the other cases in this case's process. */
#undef skip
#define skip() skip_because("no reason given")
/* Runs the body in a child process, and returns its wait status. */
int status_of_child(test_body *body, const char *options);

double test_scale(void);
/* At least 1. */
size_t scaled(size_t amount);
uint64_t test_seed(void);

/* Unlike cmocka's assertions, these tell the compiler and the analyzer that they do not return. */
[[noreturn]] void fail_at(const char *file, int line, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
#define FAIL(...) fail_at(__FILE__, __LINE__, __VA_ARGS__)
#define REQUIRE(condition) ((condition) ? (void)0 : FAIL("%s", #condition))

#define assert_at_least(value, least) assert_in_range(value, least, UINT64_MAX)
#define assert_at_most(value, most) assert_in_range(value, 0, most)
void assert_contains(const char *text, const char *part);

#endif
