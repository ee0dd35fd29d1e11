/* Cases that pass, fail and skip, for skips.bats to count. */
#include "../support/runner.h"

static void passes(const char *options)
{
    assert_string_equal(options, "");
}

static void fails(const char *options)
{
    assert_string_not_equal(options, "");
}

static void skips_with_a_reason(const char *)
{
    skip_because("there is no moon");
}

static void skips_without_one(const char *)
{
    skip();
}

RUN_TESTS(TEST(passes, ""), TEST(skips_with_a_reason, "phase={new|old}"),
          TEST(skips_without_one, ""), TEST(fails, ""))
