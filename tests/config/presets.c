/* The built-in presets are their files, and suit a heap of any size. */
#include "support.h"

#include "barriers/barrier_table.h"
#include "config/presets/presets.h"

static void each_is_what_its_file_reads_as(void **)
{
    for (const struct preset *preset = presets; preset < presets + preset_count; preset++) {
        char *const path = source_path(preset->file);
        elder_config *const read = config_of_file(path), *const built = elder_config_new();
        assert_true(elder_config_set(built, "preset", preset->name, nullptr));
        size_t lines = 0;
        while (preset->lines[lines].key != nullptr)
            lines++;
        for (const struct assignment *at = read->assignments; at != nullptr; at = at->earlier) {
            const struct assignment twin = assignment_for(built->assignments, at->key);
            assert_int_not_equal(twin.precedence, PRECEDENCE_DEFAULT);
            assert_string_equal(value_text(at->key.setting, &twin.value).text,
                                value_text(at->key.setting, &at->value).text);
            lines--;
        }
        assert_int_equal(lines, 0);
        /* So that a copy of the file does not lie over the default preset. */
        assert_string_equal(assignment_named(read->assignments, "preset").value.word, preset->name);
        elder_config_free(read);
        elder_config_free(built);
        free(path);
    }
}

/* Some presets name a compactor that has only one mode. */
static const char *mode_for(const char *preset, const char *mode)
{
    elder_config *const config = elder_config_new();
    assert_true(elder_config_set(config, "preset", preset, nullptr));
    const bool has_one = assignment_named(config->assignments, "compactor.algorithm").precedence ==
                         PRECEDENCE_PRESET;
    elder_config_free(config);
    return has_one ? "auto" : mode;
}

static void each_takes_any_heap_size_barrier_and_mode(void **)
{
    static const char *const options[] = {"heap.max=256K", "heap.max=1000001", "heap.max=4T"};
    static const char *const modes[] = {"concurrent", "stop-the-world", "auto"};
    for (size_t preset = 0; elder_any_preset_name(preset) != nullptr; preset++) {
        for (size_t i = 0; i < COUNT_OF(options); i++) {
            elder_config *const config = config_of_options(options[i]);
            assert_true(elder_config_set(config, "preset", elder_any_preset_name(preset), nullptr));
            assert_int_equal(elder_config_needs_access_barriers(config),
                             elder_preset_name(preset) == nullptr);
            assert_true(elder_config_set(config, "compactor.mode",
                                         mode_for(elder_any_preset_name(preset), modes[i]),
                                         nullptr));
            for (size_t scheme = 0; barrier_at(scheme) != nullptr; scheme++) {
                assert_true(
                    elder_config_set(config, "barrier.scheme", barrier_at(scheme)->name, nullptr));
                const struct settings settings = settings_of(config, &usual_machine);
                assert_in_range(settings.barrier.card, MIN_CARD, settings.heap.window);
                assert_int_equal(settings_whole_heap(&settings),
                                 prefix_length(elder_any_preset_name(preset), "semispace") != 0);
            }
            elder_config_free(config);
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_is_what_its_file_reads_as),
        cmocka_unit_test(each_takes_any_heap_size_barrier_and_mode),
    };
    return RUN_IN_DIRECTORY(tests);
}
