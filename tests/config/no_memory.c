/* Each of the subsystem's allocations fails in turn. The linker replaces the calls. */
#include "support.h"

#include "framework/os.h"
#include "policies/policy_table.h"

#include <errno.h>
#include <stdio.h>

static size_t calls, failing_call;

static bool fails_now(void)
{
    errno = ENOMEM;
    return ++calls == failing_call;
}

__typeof__(os_allocate) __wrap_os_allocate, __real_os_allocate;
__typeof__(os_map) __wrap_os_map, __real_os_map;
__typeof__(fopen) __wrap_fopen, __real_fopen;

void *__wrap_os_allocate(size_t count, size_t size)
{
    return fails_now() ? NULL : __real_os_allocate(count, size);
}

void *__wrap_os_map(size_t bytes, size_t alignment)
{
    return fails_now() ? NULL : __real_os_map(bytes, alignment);
}

FILE *__wrap_fopen(const char *path, const char *mode)
{
    return fails_now() ? NULL : __real_fopen(path, mode);
}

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
    const bool described = text != NULL;
    free(text);
    return described;
}

static void each_failure_is_clear_and_changes_nothing(void **state)
{
    (void)state;
    static bool (*const steps[])(elder_config *, elder_error *) = {read_file, add_policy, set_list,
                                                                   describe};
    write_file("f", "policy = own;\n@include \"g\"\ndebug = { stress = 5; };");
    write_file("g", "heap = { max = 64M; };");
    failing_call = calls + 1;
    assert_null(elder_config_new());

    elder_config *const config = elder_config_new();
    for (size_t i = 0; i < COUNT_OF(steps); i++) {
        const elder_config before = *config;
        elder_error error;
        for (failing_call = 1; calls = 0, !steps[i](config, &error); failing_call++) {
            assert_int_equal(error.code, ELDER_ERROR_MEMORY);
            assert_true(calls >= failing_call);
            assert_memory_equal(config, &before, sizeof before);
        }
        assert_int_equal(calls, failing_call - 1); /* no failure was passed over */
        assert_true(calls > 0);
    }
    failing_call = 0;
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
