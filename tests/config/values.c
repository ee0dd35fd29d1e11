/* Keys and values, as elder_config_set takes them. */
#include "support.h"

static void assert_set_refused(const char *key, const char *value, const char *cause)
{
    elder_config *const config = elder_config_new();
    elder_error error = {.message = "no error"};
    elder_config_set(config, key, value, &error);
    assert_config_error(&error, "", cause);
    assert_false(elder_config_set(config, key, value, nullptr));
    assert_null(config->assignments);
    elder_config_free(config);
}

static void numbers_are_exact(void **)
{
    static const struct {
        enum quantity quantity;
        const char *text;
        uint64_t number;
    } cases[] = {
        {QUANTITY_SIZE, "512M", 512 * MIB},
        {QUANTITY_SIZE, "1.5 GiB", 1536 * MIB},
        {QUANTITY_SIZE, "2\u00A0gb", 2 * GIB},
        {QUANTITY_SIZE, ".5k", 512},
        {QUANTITY_SIZE, "0.1K", 103},
        {QUANTITY_SIZE, "5368709120", 5 * GIB},
        {QUANTITY_SIZE, "5368709120L", 5 * GIB},
        {QUANTITY_SIZE, "0x140000000", 5 * GIB},
        {QUANTITY_SIZE, "1e9", 1000000000},
        {QUANTITY_SIZE, "1.25E+2 bytes", 125},
        {QUANTITY_SIZE, "1048576.000000000000000000000000000", MIB},
        {QUANTITY_SIZE, "9007199254740993", 9007199254740993},
        {QUANTITY_SIZE, "18446744073710600192", NUMBER_OUT_OF_RANGE}, /* 2^64 + 1M */
        {QUANTITY_SIZE, "16777217T", NUMBER_OUT_OF_RANGE},            /* 2^64 + 1T */
        {QUANTITY_SIZE, "1e99999999999999999999999", NUMBER_OUT_OF_RANGE},
        {QUANTITY_SIZE, "-1M", NUMBER_OUT_OF_RANGE},
        {QUANTITY_COUNT, "010", 10},
        {QUANTITY_COUNT, "+08", 8},
        {QUANTITY_DURATION, "500us", 500000},
        {QUANTITY_DURATION, "1.5 \u00B5s", 1500},
        {QUANTITY_DURATION, "2s", 2000000000},
        {QUANTITY_DURATION, "0", 0},
        {QUANTITY_FRACTION, "1", WHOLE},
        {QUANTITY_FRACTION, "0.125", WHOLE / 8},
        {QUANTITY_FRACTION, "12.5 %", WHOLE / 8},
        {QUANTITY_FRACTION, "0.0000001%", 1},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        uint64_t number, again;
        if (!number_parse(cases[i].quantity, cases[i].text, &number) || number != cases[i].number)
            fail_msg("%s is misread", cases[i].text);
        assert_true(
            number_parse(cases[i].quantity, number_text(cases[i].quantity, number).text, &again));
        assert_int_equal(again, number);
    }
}

static void malformed_numbers_are_refused(void **)
{
    static const char *const sizes[] = {"M",   ".",   "1,5G", "1 000 000", "1.2.3M",
                                        "64X", "0x",  "1e",   "nan",       "64M B",
                                        "--1", "50%", "1s",   "1e-1",      "300000.5"};
    for (size_t i = 0; i < COUNT_OF(sizes); i++)
        assert_set_refused("heap.max", sizes[i], "heap.max cannot be");
    assert_set_refused("heap.max", "", "it takes a size");
    assert_set_refused("heap.max", "1,5G", "write it like");
    assert_set_refused("pause_target", "5", "write it like 500us");
    assert_set_refused("debug.stress", "1.5", "a whole number");
}

static void every_range_holds_at_both_ends(void **)
{
    const struct setting *setting;
    for (size_t i = 0; (setting = setting_at(i)) != nullptr; i++) {
        const struct phrase key = key_name((struct key){setting, 0});
        const enum quantity quantity = setting->quantity;
        elder_config *const config = elder_config_new();
        assert_true(elder_config_set(config, key.text, setting->fallback, nullptr));
        if (quantity != QUANTITY_NONE) {
            const uint64_t least = setting->least, most = setting->most;
            assert_true(
                elder_config_set(config, key.text, number_text(quantity, least).text, nullptr));
            assert_true(
                elder_config_set(config, key.text, number_text(quantity, most).text, nullptr));
            assert_set_refused(key.text, number_text(quantity, most + 1).text, " from ");
            assert_set_refused(key.text, number_text(quantity, least - 1).text, " from ");
        }
        elder_config_free(config);
    }
    assert_set_refused("heap.window", "48K", "a power of two from 16K to 64M");
    assert_set_refused("mark.occupancy", "90", "from 1% to 100%");
    assert_set_refused("generations.0.size", "0%", "above 0");
    assert_set_refused("generations.0.size", "101%", "up to 100%");
}

static void every_value_reaches_its_field(void **)
{
    const struct settings s = settings_of_options(
        "pause_target=250us,heap.max=5G,heap.min=7M,heap.sizing=fixed,heap.window=1M,"
        "heap.root_stack=3M,heap.huge_pages=no,copy.order=breadth-first,mark.when=yield,"
        "mark.occupancy=75%,mark.yield=0.25,mark.algorithm=stackless,mark.concurrent=off,"
        "full.by=copying,full.every=5000000000,full.fragmentation=50%,"
        "compactor.traps=mprotect,compactor.pages_per_trap=32,large.threshold=9K,large.age=young,"
        "barrier.card=256,barrier.frames=5,barrier.conditional=1,barrier.count=TRUE,"
        "workers.parallel=13,workers.background=3,debug.verify=yes,debug.stress=17");
    assert_true(s.pause_target_ns == 250000 && s.heap.max == 5 * GIB && s.heap.min == 7 * MIB);
    assert_true(s.heap.sizing == SIZING_FIXED && s.heap.window == MIB);
    assert_true(s.heap.root_stack == 3 * MIB && !s.heap.huge_pages);
    assert_true(s.copy.order == COPY_BREADTH_FIRST && s.mark.when == MARK_ON_POOR_YIELD);
    assert_true(s.mark.occupancy == 0.75 && s.mark.yield == 0.25);
    assert_true(s.mark.algorithm == MARK_STACKLESS && !s.mark.concurrent);
    assert_true(s.full.by == FULL_BY_COPYING && s.full.every == 5000000000);
    assert_true(s.full.fragmentation == 0.5 && s.compactor.traps == TRAPS_MPROTECT);
    assert_true(s.compactor.pages_per_trap == 32);
    assert_true(s.large.threshold == 9 * KIB && s.large.age == LARGE_YOUNG);
    assert_true(s.barrier.card == 256 && s.barrier.frames == 5);
    assert_true(s.barrier.conditional && s.barrier.count);
    assert_true(s.workers.parallel == 13 && s.workers.background == 3);
    assert_true(s.debug.verify && s.debug.stress == 17);
}

static void case_dashes_quotes_and_spaces_do_not_matter(void **)
{
    const struct settings settings = settings_of_options(
        " Heap.Root-Stack = 2m ,, COPY.ORDER='Breadth_First',heap.max=\"1 GiB\"\r\n,");
    assert_int_equal(settings.heap.root_stack, 2 * MIB);
    assert_int_equal(settings.copy.order, COPY_BREADTH_FIRST);
    assert_int_equal(settings.heap.max, GIB);
}

static void a_wrong_name_gets_the_nearest_right_one(void **)
{
    assert_set_refused("heap.mxa", "1G", "did you mean heap.max?");
    assert_set_refused("heap.maximum", "1G", "did you mean heap.max?");
    assert_set_refused("heap_max", "1G", "did you mean heap.max?");
    assert_set_refused("scheme", "cards", "did you mean barrier.scheme?");
    assert_set_refused("generations.1.sise", "1M", "did you mean generations.1.size?");
    assert_set_refused("generations.64.size", "1M", "from 0 to 63");
    assert_set_refused("generations.18446744073709551616.size", "1M", "from 0 to 63");
    assert_set_refused("heap", "1G", "group of keys, such as heap.max");
    assert_set_refused("", "1G", "unknown key \"\"");
    assert_set_refused("barrier.scheme", "card", "did you mean cards?");
    assert_set_refused("preset", "troughput", "did you mean throughput?");
    assert_set_refused("compactor.mode", "stop", "did you mean stop-the-world?");
    assert_set_refused("debug.verify", "ture", "did you mean true?");
    assert_set_refused("heap.max", "atuo", "did you mean auto?");
}

static void messages_are_short_and_printable(void **)
{
    char huge[2000] = "";
    memset(huge, 'x', sizeof huge - 1);
    assert_set_refused(huge, "1", "...\"; did you mean");
    assert_set_refused("heap.max", huge, "longer than");
    assert_set_refused("preset", "\x1B[2J%s", "\"\\x1B[2J%s\"");
}

static void null_arguments_are_misuse(void **)
{
    elder_config *const config = elder_config_new();
    elder_error error;
    assert_false(elder_config_set(config, nullptr, "1", nullptr));
    assert_false(elder_config_set(config, "heap.max", nullptr, nullptr));
    assert_false(elder_config_set(nullptr, "heap.max", "1G", nullptr));
    assert_false(elder_config_read(nullptr, "f", nullptr));
    assert_false(elder_config_read(config, nullptr, &error));
    assert_int_equal(error.code, ELDER_ERROR_MISUSE);
    elder_config_free(config);
    elder_config_free(nullptr);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(numbers_are_exact),
        cmocka_unit_test(malformed_numbers_are_refused),
        cmocka_unit_test(every_range_holds_at_both_ends),
        cmocka_unit_test(every_value_reaches_its_field),
        cmocka_unit_test(case_dashes_quotes_and_spaces_do_not_matter),
        cmocka_unit_test(a_wrong_name_gets_the_nearest_right_one),
        cmocka_unit_test(messages_are_short_and_printable),
        cmocka_unit_test(null_arguments_are_misuse),
    };
    return RUN_IN_DIRECTORY(tests);
}
