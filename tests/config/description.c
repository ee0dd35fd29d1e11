/* What elder_config_describe writes reads back as the same config. */
#include "support.h"

#include <libconfig.h>

static elder_config *through_a_file(const elder_config *config)
{
    char *const text = description_of(config);
    write_file("described", text);
    free(text);
    return config_of_file("described");
}

static void assert_same(const elder_config *a, const elder_config *b)
{
    char *const a_text = description_of(a), *const b_text = description_of(b);
    assert_string_equal(a_text, b_text);
    free(a_text);
    free(b_text);
    const struct settings a_settings = settings_of(a, &usual_machine);
    const struct settings b_settings = settings_of(b, &usual_machine);
    const struct setting *setting;
    for (size_t i = 0; (setting = setting_at(i)) != nullptr; i++) {
        const size_t count = setting->per_generation ? a_settings.generation_count : 1;
        for (struct key key = {setting, 0}; setting->width != 0 && key.generation < count;
             key.generation++)
            assert_int_equal(value_load(key, &a_settings).number,
                             value_load(key, &b_settings).number);
    }
}

static void it_is_a_fixed_point_even_after_an_override(void **)
{
    static const char *const options[] = {
        "",
        "heap.max=5368709121,mark.yield=12.3456789%,pause_target=1500ns,full.every=5000000000",
        "heap.max=1G,heap.min=auto,mark.concurrent=auto,debug.verify=on,barrier.scheme=CARDS",
        "generations=({size=appel},{size=7%;collect=older-first;increment=33.3%},{})",
    };
    for (size_t preset = 0; elder_preset_name(preset) != nullptr; preset++) {
        for (size_t i = 0; i < COUNT_OF(options); i++) {
            elder_config *const config = config_of_options(options[i]);
            assert_true(elder_config_set(config, "preset", elder_preset_name(preset), nullptr));
            elder_config *const both[] = {config, through_a_file(config)};
            assert_same(both[0], both[1]);
            for (size_t j = 0; j < 2; j++)
                assert_true(elder_config_set(both[j], "heap.max", "1M", nullptr));
            assert_same(both[0], both[1]);
            for (size_t j = 0; j < 2; j++)
                assert_true(elder_config_set(both[j], "preset", "older-first", nullptr));
            assert_same(both[0], both[1]);
            elder_config_free(both[0]);
            elder_config_free(both[1]);
        }
    }
}

static void one_member_brings_the_whole_list(void **)
{
    elder_config *const config = config_of_options("preset=gof,generations.1.size=4M");
    elder_config *const again = through_a_file(config);
    assert_same(config, again);
    elder_config_free(config);
    elder_config_free(again);
}

static void libconfig_itself_reads_it_rightly(void **)
{
    elder_config *const config = config_of_options(
        "heap.max=5368709120,full.every=5000000000,debug.verify=1,generations=({size=1M},{})");
    char *const text = description_of(config);
    config_t tree;
    config_init(&tree);
    assert_true(config_read_string(&tree, text));
    assert_string_equal(config_setting_get_string(config_lookup(&tree, "heap.max")), "5G");
    assert_int_equal(config_setting_get_int64(config_lookup(&tree, "full.every")), 5000000000);
    assert_true(config_setting_get_bool(config_lookup(&tree, "debug.verify")));
    assert_int_equal(config_setting_length(config_lookup(&tree, "generations")), 2);
    config_destroy(&tree);
    free(text);
    elder_config_free(config);
}

static void it_shows_every_key_and_what_auto_comes_to(void **)
{
    elder_config *const config = config_of_options("preset=gof,heap.max=32M,heap.window=auto");
    char *const text = description_of(config);
    for (size_t i = 0; setting_at(i) != nullptr; i++) {
        struct phrase wanted;
        write_text(&WRITER(wanted.text), "%s = ", key_member(setting_at(i)));
        assert_non_null(strstr(text, wanted.text));
    }
    assert_non_null(strstr(text, "\n    window = \"auto\";                     # 64K\n"));
    assert_non_null(strstr(text, "\n    # sizing = \"auto\";                   # fixed\n"));
    free(text);
    elder_config_free(config);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(it_is_a_fixed_point_even_after_an_override),
        cmocka_unit_test(one_member_brings_the_whole_list),
        cmocka_unit_test(libconfig_itself_reads_it_rightly),
        cmocka_unit_test(it_shows_every_key_and_what_auto_comes_to),
    };
    return RUN_IN_DIRECTORY(tests);
}
