/* What elder_heap_new hands to the framework, whose heap_new is replaced here by the linker. */
#include "support.h"

#include "barriers/barrier_table.h"
#include "framework/api/heap.h"

static struct settings settings;
static struct parts parts;
static elder_error error;

typeof(heap_new) __wrap_heap_new; /* NOLINT(readability-redundant-parentheses) */

elder_heap *__wrap_heap_new(const struct settings *chosen, const struct parts *composed,
                            const elder_embedder *embedder, elder_error *unused)
{
    (void)embedder, (void)unused;
    settings = *chosen;
    parts = *composed;
    return (elder_heap *)&settings;
}

static bool compose(const char *options, enum elder_barrier compiled)
{
    elder_config *const config = config_of_options(options);
    const bool made =
        elder_heap_new_checked(config, nullptr, ELDER_LAYOUT, compiled, &error) != nullptr;
    elder_config_free(config);
    return made;
}

static int clear_environment(void **)
{
    return unsetenv("ELDER_CONFIG") | unsetenv("ELDER_OPTIONS");
}

static void the_environment_lies_over_the_config(void **)
{
    write_file("f", "heap.min = 2M; debug.stress = 2;");
    setenv("ELDER_CONFIG", "f", 1);
    setenv("ELDER_OPTIONS", "debug.stress=3,preset=older-first", 1);
    elder_config *const config = config_of_options("heap.max=64M,heap.min=1M,debug.stress=1");
    assert_non_null(elder_heap_new(config, nullptr, &error));
    assert_true(settings.heap.max == 64 * MIB && settings.heap.min == 2 * MIB);
    assert_true(settings.debug.stress == 3 && settings.generation_count == 1);
    assert_int_equal(settings_of(config, &usual_machine).debug.stress, 1);
    char *const text = description_of(config);
    assert_non_null(strstr(text, " stress = 1;"));
    free(text);
    elder_config_free(config);

    assert_non_null(elder_heap_new(nullptr, nullptr, nullptr));
    assert_int_equal(settings.debug.stress, 3);
    assert_true(compose("environment=false", ELDER_BARRIER_ANY));
    assert_int_equal(settings.debug.stress, 0);
    setenv("ELDER_CONFIG", "", 1);
    setenv("ELDER_OPTIONS", "", 1);
    assert_true(compose("", ELDER_BARRIER_ANY));
}

static void a_fault_in_the_environment_is_named(void **)
{
    static const char *const cases[][2] = {
        {"heap.max", "expected key=value"},
        {"heap.max=1,5G", "heap.max cannot be \"1\""},
        {"heap.mx=1G", "did you mean heap.max?"},
        {"heap.min=2G", "larger than heap.max (1G)"},
        {"generations=({},\n{", "never closed"},
        {"generations=(@include \"f\")", "only a file can"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        setenv("ELDER_OPTIONS", cases[i][0], 1);
        assert_false(compose("heap.max=1G", ELDER_BARRIER_ANY));
        assert_config_error(&error, "$ELDER_OPTIONS: ", cases[i][1]);
    }
    setenv("ELDER_CONFIG", "missing", 1);
    assert_false(compose("", ELDER_BARRIER_ANY));
    assert_config_error(&error, "$ELDER_CONFIG: ", "cannot read missing: No such file");
    assert_null(elder_heap_new(nullptr, nullptr, nullptr));
}

static void another_layout_is_refused(void **)
{
    assert_null(
        elder_heap_new_checked(nullptr, nullptr, ELDER_LAYOUT + 1, ELDER_BARRIER_ANY, &error));
    assert_int_equal(error.code, ELDER_ERROR_EMBEDDER);
    assert_false(compose("", (enum elder_barrier)99));
    assert_int_equal(error.code, ELDER_ERROR_EMBEDDER);
}

static void a_compiled_scheme_is_the_scheme(void **)
{
    const struct barrier_entry *compiled, *named;
    for (size_t i = 0; (compiled = barrier_at(i)) != nullptr; i++) {
        assert_true(compose("", compiled->compiled_as));
        assert_ptr_equal(parts.barrier, compiled->scheme);
        for (size_t j = 0; (named = barrier_at(j)) != nullptr; j++) {
            struct phrase option;
            write_text(&WRITER(option.text), "barrier.scheme=%s", named->name);
            assert_true(compose(option.text, ELDER_BARRIER_ANY));
            assert_ptr_equal(parts.barrier, named->scheme);
            assert_int_equal(compose(option.text, compiled->compiled_as), i == j);
            if (i != j)
                assert_config_error(&error, "barrier.scheme is ", compiled->name);
        }
    }
}

static void no_barrier_suits_only_a_whole_heap(void **)
{
    assert_true(compose("preset=semispace-dfs,barrier.scheme=frames", ELDER_BARRIER_NONE));
    assert_false(compose("preset=semispace-dfs,mark.concurrent=true", ELDER_BARRIER_NONE));
    assert_false(compose("preset=older-first", ELDER_BARRIER_NONE));
    assert_false(compose("", ELDER_BARRIER_NONE));
    assert_config_error(&error, "", "ELDER_BARRIER_NONE");
}

static void decide(const void *context, void *state, const elder_view *view, elder_plan *plan)
{
    (void)context, (void)state, (void)view, (void)plan;
}

static void a_policy_is_registered_before_or_after_it_is_named(void **)
{
    write_file("f", "policy = My_Own;");
    for (int before = 0; before <= 1; before++) {
        char name[] = "my-own";
        elder_policy policy = {sizeof policy, name, 24, &error, decide};
        elder_config *const config = elder_config_new();
        assert_true(before || elder_config_read(config, "f", &error));
        assert_true(elder_config_add_policy(config, &policy, &error));
        name[0] = 'x'; /* the first was copied */
        policy.state_size = 0;
        assert_true(elder_config_add_policy(config, &policy, &error));
        assert_true(!before || elder_config_read(config, "f", &error));
        assert_non_null(elder_heap_new(config, nullptr, &error));
        assert_true(parts.policy.decide == decide && parts.policy.context == &error);
        assert_true(parts.policy.state_size == 24 && !parts.policy_reads_settings);

        assert_true(elder_config_set(config, "policy", "my-onw", &error));
        assert_null(elder_heap_new(config, nullptr, &error));
        assert_config_error(&error, "policy \"my-onw\"", "did you mean my-own?");
        elder_config_free(config);
    }
    assert_true(compose("policy=static", ELDER_BARRIER_ANY));
    assert_string_equal(parts.policy.name, "static");
    assert_true(parts.policy_reads_settings);
}

static void a_bad_policy_is_refused(void **)
{
    const size_t size = sizeof(elder_policy);
    const elder_policy good = {size, "good", 0, nullptr, decide};
    const elder_policy bad[] = {
        {0, "a", 0, nullptr, decide},         {size, nullptr, 0, nullptr, decide},
        {size, "", 0, nullptr, decide},       {size, "a\"b", 0, nullptr, decide},
        {size, "Static", 0, nullptr, decide}, {size, "GOOD", 0, nullptr, decide},
        {size, "a", 0, nullptr, nullptr},
    };
    elder_config *const config = elder_config_new();
    assert_true(elder_config_add_policy(config, &good, nullptr));
    for (size_t i = 0; i < COUNT_OF(bad); i++)
        assert_false(elder_config_add_policy(config, &bad[i], &error));
    assert_false(elder_config_add_policy(config, nullptr, nullptr));
    assert_null(config->policies->next);
    elder_config_free(config);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(the_environment_lies_over_the_config, clear_environment),
        cmocka_unit_test_teardown(a_fault_in_the_environment_is_named, clear_environment),
        cmocka_unit_test(another_layout_is_refused),
        cmocka_unit_test(a_compiled_scheme_is_the_scheme),
        cmocka_unit_test(no_barrier_suits_only_a_whole_heap),
        cmocka_unit_test(a_policy_is_registered_before_or_after_it_is_named),
        cmocka_unit_test(a_bad_policy_is_refused),
    };
    return RUN_IN_DIRECTORY(tests);
}
