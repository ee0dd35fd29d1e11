/* Layers, "auto", percentages and contradictions. */
#include "support.h"

static struct settings settings_on(struct machine machine, const char *options)
{
    elder_config *const config = config_of_options(options);
    const struct settings settings = settings_of(config, &machine);
    elder_config_free(config);
    return settings;
}

static void the_preset_is_the_base_whatever_the_order(void **)
{
    assert_int_equal(settings_of_options("preset=semispace-bfs").copy.order, COPY_BREADTH_FIRST);
    assert_int_equal(settings_of_options("copy.order=depth-first,preset=semispace-bfs").copy.order,
                     COPY_DEPTH_FIRST);
    assert_int_equal(settings_of_options("preset=semispace-bfs,preset=semispace-dfs").copy.order,
                     COPY_DEPTH_FIRST);
    assert_int_equal(settings_of_options("heap.max=1G,heap.max=auto").heap.max, 8 * GIB);
}

static void the_heap_follows_the_machine(void **)
{
    struct settings settings = settings_of_options("");
    assert_int_equal(settings.heap.max, 8 * GIB);
    assert_int_equal(settings.heap.min, 32 * MIB);
    assert_int_equal(settings.heap.root_stack, 64 * MIB);
    assert_int_equal(settings.workers.parallel, 4);
    assert_int_equal(settings.workers.background, 1);

    settings = settings_on((struct machine){16 * GIB, GIB, 4 * KIB, 96}, "");
    assert_int_equal(settings.heap.max, 128 * MIB);
    assert_int_equal(settings.heap.root_stack, 4 * MIB);
    assert_int_equal(settings.workers.parallel, 8);

    settings = settings_on((struct machine){20 * MIB, SIZE_MAX, 4 * KIB, 1}, "");
    assert_int_equal(settings.heap.max, 10 * MIB);
    assert_int_equal(settings.heap.min, 10 * MIB);
    assert_int_equal(settings_on((struct machine){0, 0, 64 * KIB, 1}, "").heap.max, MIB);
    assert_int_equal(settings_on((struct machine){SIZE_MAX, SIZE_MAX, 4 * KIB, 1}, "").heap.max,
                     MAX_HEAP);
}

static enum heap_sizing sizing_of(const char *options)
{
    return settings_of_options(options).heap.sizing;
}

static void sizing_is_fixed_when_only_the_maximum_is_given(void **)
{
    assert_int_equal(sizing_of("heap.sizing=auto"), SIZING_ADAPTIVE);
    assert_int_equal(sizing_of("heap.sizing=auto,heap.max=1G"), SIZING_FIXED);
    assert_int_equal(sizing_of("heap.sizing=auto,heap.max=1G,heap.min=1M"), SIZING_ADAPTIVE);
    assert_int_equal(sizing_of("preset=gof,heap.max=1G"), SIZING_FIXED);
    assert_int_equal(sizing_of("preset=gof,heap.max=1G,heap.sizing=adaptive"), SIZING_ADAPTIVE);
    assert_int_equal(sizing_of("heap.max=1G"), SIZING_ADAPTIVE); /* the default preset says so */
}

static void the_window_follows_the_heap_and_the_page(void **)
{
    assert_int_equal(settings_of_options("heap.max=256K").heap.window, 16 * KIB);
    assert_int_equal(settings_of_options("heap.max=15M").heap.window, 32 * KIB);
    assert_int_equal(settings_of_options("heap.max=16M").heap.window, 64 * KIB);
    assert_int_equal(settings_of_options("heap.max=255M").heap.window, 64 * KIB);
    assert_int_equal(settings_of_options("heap.max=256M").heap.window, 128 * KIB);
    assert_int_equal(settings_of_options("heap.max=64M,large.threshold=65K").heap.window,
                     128 * KIB);
    assert_int_equal(settings_of_options("heap.max=64M,barrier.card=256K").heap.window, 256 * KIB);
    assert_int_equal(settings_of_options("heap.max=4T").heap.window, 256 * KIB);

    const struct machine big_pages = {GIB, SIZE_MAX, 64 * KIB, 1};
    assert_int_equal(settings_on(big_pages, "heap.max=1M").heap.window, 64 * KIB);
    elder_config *const config = config_of_options("heap.window=32K");
    struct settings settings;
    struct parts parts;
    elder_error error;
    assert_false(resolve(config, &big_pages, ELDER_BARRIER_ANY, &settings, &parts, &error));
    assert_config_error(&error, "heap.window (32K)", "a page (64K)");
    elder_config_free(config);
}

static void the_large_threshold_follows_the_window(void **)
{
    assert_int_equal(settings_of_options("heap.window=64K,large.threshold=auto").large.threshold,
                     8 * KIB);
    assert_int_equal(settings_of_options("heap.window=64K,large.threshold=window").large.threshold,
                     64 * KIB);
    assert_int_equal(settings_of_options("heap.window=8M,large.threshold=auto").large.threshold,
                     MAX_LARGE_THRESHOLD);
    assert_int_equal(settings_of_options("heap.window=1M,large.threshold=window").large.threshold,
                     MAX_LARGE_THRESHOLD);
}

static void percentages_are_of_the_heap_or_the_generation(void **)
{
    const struct settings settings =
        settings_of_text("heap.max = 1000M; generations = ({ size = appel; increment = 1%; },"
                         "{ size = 20%; collect = older-first; increment = 25%; },"
                         "{ size = 0.0001%; }, { size = 500M; increment = 10%; });");
    const struct generation_settings *const generations = settings.generations;
    assert_int_equal(settings.generation_count, 4);
    assert_true(generations[0].appel && generations[0].size == 0);
    assert_int_equal(generations[0].increment, 10 * MIB);
    assert_true(!generations[1].appel && generations[1].collect == ELDER_OLDER_FIRST);
    assert_int_equal(generations[1].size, 200 * MIB);
    assert_int_equal(generations[1].increment, 50 * MIB);
    assert_int_equal(generations[2].size, settings.heap.window);
    assert_int_equal(generations[2].increment, 0);
    assert_int_equal(generations[3].increment, 100 * MIB);
}

static void a_list_replaces_and_a_member_overrides(void **)
{
    struct settings settings = settings_of_options("generations.1.size=4M,preset=gof");
    assert_int_equal(settings.generation_count, 3);
    assert_int_equal(settings.generations[1].size, 4 * MIB);
    assert_int_equal(settings.generations[1].collect, ELDER_OLDER_FIRST);

    settings = settings_of_options("generations.1.size=4M,generations.9.size=1M,preset=gof,"
                                   "generations=({size=2M, increment=1M}, {}),"
                                   "generations.0.size=3M");
    assert_int_equal(settings.generation_count, 2);
    assert_int_equal(settings.generations[0].size, 3 * MIB);
    assert_int_equal(settings.generations[0].increment, MIB);
    assert_int_equal(settings.generations[1].size, 0);
    assert_int_equal(settings.generations[1].collect, ELDER_WHOLE);

    settings = settings_of_options("generations=5,generations.4.collect=compactor");
    assert_int_equal(settings.generations[4].collect, ELDER_COMPACTED);
}

static void concurrency_needs_an_oldest_generation_for_the_compactor(void **)
{
    static const char *const stopped[] = {"2", "({collect=compactor})"};
    for (size_t i = 0; i < COUNT_OF(stopped); i++) {
        elder_config *const config =
            config_of_options("compactor.mode=concurrent,mark.concurrent=auto");
        assert_true(elder_config_set(config, "generations", stopped[i], nullptr));
        const struct settings settings = settings_of(config, &usual_machine);
        assert_int_equal(settings.compactor.mode, COMPACT_STOP_THE_WORLD);
        assert_false(settings.mark.concurrent);
        elder_config_free(config);
    }
    const struct settings settings = settings_of_options(
        "generations=({},{collect=compactor}),compactor.mode=concurrent,mark.concurrent=auto");
    assert_int_equal(settings.compactor.mode, COMPACT_CONCURRENT);
    assert_true(settings.mark.concurrent);
    assert_false(settings_of_options("compactor.mode=auto,mark.concurrent=auto").mark.concurrent);
}

static void a_contradiction_is_named_at_its_later_line(void **)
{
    static const char *const cases[][3] = {
        {"heap.max = 1M;\nheap.min = 2M;\n", "f:2: ", "heap.min (2M) is larger than heap.max (1M)"},
        {"heap.min = 2M;\n\nheap.max = 1M;", "f:3: ", "heap.min (2M) is larger than heap.max (1M)"},
        {"\nheap.min = 4T;", "f:2: ", "larger than heap.max"},
        {"heap.max = 15M;\nheap.window = 1M;", "f:2: ", "at least 16 of heap.window (1M)"},
        {"heap.max = 16M;\nbarrier.card = 128K;", "f:2: ", "larger than heap.window (64K)"},
        {"large.threshold = 65K;\nheap.window = 64K;", "f:2: ", "larger than heap.window (64K)"},
        {"heap.max = 8M;\ngenerations.0.size = 9M;", "f:2: ", "larger than heap.max (8M)"},
        {"heap.window = 1M;\ngenerations.0.size = 64K;", "f:2: ", "generations.0.size (64K)"},
        {"generations = ({ size = 2M;\nincrement = 3M; }, {});", "f:2: ", "0.size (2M)"},
        {"generations = ({ size = 60%; },\n{ size = 40%; },\n{});", "f:2: ", "more than heap.max"},
        {"heap.max = 1M; heap.window = 64K;\ngenerations = 17;", "f:2: ", "come to 1088K"},
        {"generations = (\n{ collect = compactor; },\n{});", "f:2: ", "only the oldest"},
        {"generations = ({},\n{ size = appel; },\n{});", "f:2: ", "only the youngest"},
        {"generations = (\n{ size = appel; });", "f:2: ", "of several"},
        {"preset = older-first;\ngenerations.1.size = 1M;",
         "f:2: ", "oldest generation is number 0"},
        {"compactor.mode = concurrent;\nmark.concurrent = false;", "f:2: ", "is false"},
        {"\npolicy = adaptiv;", "f:2: ", "did you mean adaptive?"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_text_refused(cases[i][0], cases[i][1], cases[i][2]);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_preset_is_the_base_whatever_the_order),
        cmocka_unit_test(the_heap_follows_the_machine),
        cmocka_unit_test(sizing_is_fixed_when_only_the_maximum_is_given),
        cmocka_unit_test(the_window_follows_the_heap_and_the_page),
        cmocka_unit_test(the_large_threshold_follows_the_window),
        cmocka_unit_test(percentages_are_of_the_heap_or_the_generation),
        cmocka_unit_test(a_list_replaces_and_a_member_overrides),
        cmocka_unit_test(concurrency_needs_an_oldest_generation_for_the_compactor),
        cmocka_unit_test(a_contradiction_is_named_at_its_later_line),
    };
    return RUN_IN_DIRECTORY(tests);
}
