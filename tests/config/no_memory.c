/* Each of the subsystem's allocations fails in turn. */
#include "support.h"

#include "../support/refusals.h"
#include "policies/policy_table.h"

static bool add_policy(elder_config *config, elder_error *error)
{
    elder_policy policy = *policy_at(0);
    policy.name = "own";
    return elder_config_add_policy(config, &policy, error);
}

static bool read_file(elder_config *config, elder_error *error)
{
    return elder_config_read(config, "f", error);
}

static bool set_list(elder_config *config, elder_error *error)
{
    return elder_config_set(config, "generations", "({ size = 1M; }, {})", error);
}

static bool describe(elder_config *config, elder_error *error)
{
    char *const text = elder_config_describe(config, error);
    const bool described = text != nullptr;
    free(text);
    return described;
}

static void each_failure_is_clear_and_changes_nothing(void **)
{
    static bool (*const steps[])(elder_config *, elder_error *) = {read_file, add_policy, set_list,
                                                                   describe};
    write_file("f", "policy = own;\n@include \"g\"\ndebug = { stress = 5; };");
    write_file("g", "heap = { max = 64M; };");
    refuse_request(1);
    assert_null(elder_config_new());

    elder_config *const config = elder_config_new();
    for (size_t i = 0; i < COUNT_OF(steps); i++) {
        const elder_config before = *config;
        elder_error error;
        size_t nth = 1;
        for (; refuse_request(nth), !steps[i](config, &error); nth++) {
            assert_int_equal(error.code, ELDER_ERROR_MEMORY);
            assert_true(refusal_take());
            assert_memory_equal(config, &before, sizeof before);
        }
        assert_int_equal(refusals_end().refused, 0); /* no failure was passed over */
        assert_true(nth > 1);
    }
    const struct settings settings = settings_of(config, &usual_machine);
    assert_true(settings.heap.max == 64 * MIB && settings.generations[0].size == MIB);
    elder_config_free(config);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_failure_is_clear_and_changes_nothing),
    };
    return RUN_IN_DIRECTORY(tests);
}
