/* The header, the library and configure.ac all state the same version. */
#include "build_config.h"
#include "support/runner.h"

#include <elder.h>
#include <stdio.h>

#if ELDER_VERSION < ELDER_MAKE_VERSION(0, 2, 0)
#error "ELDER_VERSION must work in #if"
#endif

static void the_header_agrees_with_configure(const char *)
{
    char parts[64];
    snprintf(parts, sizeof parts, "%d.%d.%d", ELDER_VERSION_MAJOR, ELDER_VERSION_MINOR,
             ELDER_VERSION_PATCH);
    assert_string_equal(parts, PACKAGE_VERSION);
    assert_string_equal(ELDER_VERSION_STRING, PACKAGE_VERSION);
}

static void the_library_agrees_with_the_header(const char *)
{
    assert_int_equal(elder_version(), ELDER_VERSION);
    assert_string_equal(elder_version_string(), ELDER_VERSION_STRING);
}

static void later_versions_are_greater(const char *)
{
    assert_true(ELDER_MAKE_VERSION(0, 2, 1) > ELDER_MAKE_VERSION(0, 2, 0));
    assert_true(ELDER_MAKE_VERSION(0, 3, 0) > ELDER_MAKE_VERSION(0, 2, 999));
    assert_true(ELDER_MAKE_VERSION(1, 0, 0) > ELDER_MAKE_VERSION(0, 999, 999));
}

RUN_TESTS(TEST(the_header_agrees_with_configure, ""), TEST(the_library_agrees_with_the_header, ""),
          TEST(later_versions_are_greater, ""))
