/* Files as people save them, among them all that libconfig 1.5 misreads. */
#include "support.h"

#include "config/text/scanner.h"
#include "config/text/source.h"

#include <locale.h>
#include <stdio.h>
#include <sys/stat.h>
#include <uchar.h>

#define CLEAN "heap = { max = \"5G\"; };\ncopy = { order = \"breadth-first\"; };\n"

static void assert_means_clean(const void *bytes, size_t count)
{
    write_file("clean", CLEAN);
    write_bytes("f", bytes, count);
    elder_config *const clean = config_of_file("clean"), *const config = config_of_file("f");
    char *const wanted = description_of(clean), *const got = description_of(config);
    assert_string_equal(got, wanted);
    assert_int_equal(settings_of(config, &usual_machine).heap.max, 5 * GIB);
    free(wanted);
    free(got);
    elder_config_free(clean);
    elder_config_free(config);
}

static void other_spellings_mean_the_same(void **)
{
    static const char *const texts[] = {
        CLEAN "# a comment with no newline",
        CLEAN "// a comment with no newline",
        CLEAN "\x1A",
        "\xEF\xBB\xBF" CLEAN,
        "# caf\xE9, \"\n/* \xFF ' # */" CLEAN "# /* \n",
        "heap = { max = 5368709120; };\rcopy = { order = breadth-first; };\r",
        "# comment\rheap = { max = 5368709120L; };\r\ncopy = { order = breadth-first };\r\n",
        "heap : { max : 5 GiB, }\ncopy : { order : 'breadth-first' }",
        "HEAP = { Max = 0x140000000// bytes\n} Copy = { ORDER = Breadth_First# why\n}",
        "heap.max = 5G copy.order = breadth-first",
        "heap = {}; heap =\n{\n\tmax\n=\n5.36870912e9 }; \"copy\" = { order = \" breadth-first \" "
        "}",
        "heap.max = \"5\" /* joined */\n \"\\x47\"; copy.order = breadth-first;",
        "heap.max\u00A0=\u00A0\u201C5G\u201D;\u200B copy.order = \u2018breadth-first\u2019;",
    };
    for (size_t i = 0; i < COUNT_OF(texts); i++)
        assert_means_clean(texts[i], strlen(texts[i]));
}

static void assert_both_byte_orders(const void *units, size_t count, size_t width)
{
    unsigned char swapped[1024];
    for (size_t i = 0; i < count; i++)
        swapped[i] = ((const unsigned char *)units)[i ^ (width - 1)];
    for (size_t mark = 0; mark <= width; mark += width) {
        assert_means_clean((const char *)units + mark, count - mark);
        assert_means_clean(swapped + mark, count - mark);
    }
}

static void wide_encodings_mean_the_same(void **)
{
    static const char16_t utf16[] = u"\uFEFF# \u00E9\u0A0D\U0001F600\r\n\u00A0" CLEAN;
    static const char32_t utf32[] = U"\uFEFF# \u00E9\u0A0D\U0001F600\r\n\u00A0" CLEAN;
    assert_both_byte_orders(utf16, sizeof utf16 - sizeof *utf16, sizeof *utf16);
    assert_both_byte_orders(utf32, sizeof utf32 - sizeof *utf32, sizeof *utf32);

    static const char16_t includer[] = u"@include \"\u00E9\u20AC\U0001F600\"";
    write_file("\u00E9\u20AC\U0001F600", CLEAN);
    assert_means_clean(includer, sizeof includer - sizeof *includer);

    write_bytes("f", utf16, sizeof utf16 - sizeof *utf16 - 1);
    assert_file_refused("f", "f:3: ", "not text");
    write_bytes("f", "\n\n# \0 \n", 7);
    assert_file_refused("f", "f:3: ", "not text");
}

static void numbers_mean_what_they_say(void **)
{
    assert_int_equal(settings_of_text("heap = { max = 4294967296; };").heap.max, 4 * GIB);
    assert_int_equal(settings_of_text("heap = { max = 2147483648; };").heap.max, 2 * GIB);
    assert_int_equal(settings_of_text("heap = { max = 1e9; };").heap.max, 1000000000);
    assert_true(settings_of_text("mark = { occupancy = 1; };").mark.occupancy == 1.0);
    assert_int_equal(settings_of_text("debug = { stress = 010; };").debug.stress, 10);
}

static void an_empty_file_sets_nothing(void **)
{
    static const char *const texts[] = {"", "\xFF\xFE", "\xEF\xBB\xBF", "#", "/**/\n", "heap={}"};
    for (size_t i = 0; i < COUNT_OF(texts); i++) {
        write_file("f", texts[i]);
        elder_config *const config = config_of_file("f");
        assert_null(config->assignments);
        elder_config_free(config);
    }
}

static void a_fault_is_named_at_its_line(void **)
{
    static const char *const cases[][3] = {
        {"preset = gof;\n/* open\nheap.max = 1G;\n", "f:2: ", "comment is never closed"},
        {"/*/", "f:1: ", "comment is never closed"},
        {"\r\npreset = \"gof;\r\npolicy = \"static\";", "f:2: ", "string is never closed"},
        {"/*\n\n*/ preset = \"gof\\", "f:3: ", "string is never closed"},
        {"\nheap = {\nmax = 1G;\n", "f:2: ", "'{' is never closed"},
        {"generations = (\n{ size = 1M;\n);", "f:2: ", "'{' is not closed before the next ')'"},
        {"heap.max = 1G;\n};", "f:2: ", "'}' closes nothing"},
        {"\nheap.max = ;", "f:2: ", "\"heap.max\" has no value"},
        {"heap.max =\nheap.min = 1M;", "f:1: ", "\"heap.max\" has no value"},
        {"\nheap.max =\n\n", "f:2: ", "\"heap.max\" has no value"},
        {"\nheap { max = 1G; }", "f:2: ", "name = { ... };"},
        {"preset = gof;\nheap.max 1G;", "f:2: ", "name = value;"},
        {"preset = gof\n; heap.max = 1G", "f:2: ", "a comment starts with '#'"},
        {"heap.max = 1,5G;", "f:1: ", "a comma stands between \"1\" and \"5G\""},
        {"heap.max = 64\nM;", "f:2: ", "syntax error at \"M\""},
        {"\n[heap]\nmax = 1G", "f:2: ", "syntax error at \"[\""},
        {"generations = ({}\n{});", "f:2: ", "a list reads"},
        {"generations = [\n{}];", "f:2: ", "a list reads"},
        {"generations = {};", "f:1: ", "takes a list"},
        {"generations = ();", "f:1: ", "from 1 to 64 generations, not 0"},
        {"generations = (1M);", "f:1: ", "generations.0 is a group"},
        {"generations = (({}));", "f:1: ", "generations.0 is a group"},
        {"generations = ({},\n{ colect = whole; });", "f:2: ", "mean generations.1.collect?"},
        {"heap.max = (1G);", "f:1: ", "one value, not a list"},
        {"heap.max = {};", "f:1: ", "one value, not a group"},
        {"\nhaep = {};", "f:2: ", "did you mean heap?"},
        {"heap = {\n  mx = 1G; };", "f:2: ", "did you mean heap.max?"},
        {"heap = { max =\n  1Q; };", "f:2: ", "heap.max cannot be \"1Q\""},
        {"heap.max = \"1G\\x00\";", "f:1: ", "heap.max cannot be"},
        {"preset = \x93gof\x94;", "f:1: ", "\"\\x93gof\\x94\""},
        {"heap = { max = 1G; };\nHeap.MAX = 2G;", "f:2: ", "set twice: here and on line 1"},
        {"generations.0.size = 1M;\ngenerations = ({});", "f:2: ", "set twice"},
        {"\"\" = { preset = gof; };", "f:1: ", "unknown group \"\""},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_text_refused(cases[i][0], cases[i][1], cases[i][2]);
}

/* For free(). */
static char *repeated(const char *head, const char *piece, size_t count, const char *tail)
{
    char *const text = malloc(strlen(head) + strlen(piece) * count + strlen(tail) + 1);
    char *end = stpcpy(text, head);
    for (size_t i = 0; i < count; i++)
        end = stpcpy(end, piece);
    stpcpy(end, tail);
    return text;
}

static void assert_limit(char *text, const char *cause)
{
    assert_text_refused(text, "f", cause);
    free(text);
}

static void limits_are_stated(void **)
{
    char *text = repeated(CLEAN, "#", MAX_SOURCE_BYTES - strlen(CLEAN), "");
    assert_means_clean(text, MAX_SOURCE_BYTES);
    free(text);
    text = repeated("generations = (", "{ size = 1%; collect = whole; increment = auto; },",
                    ELDER_MAX_GENERATIONS, ");");
    assert_int_equal(settings_of_text(text).generation_count, ELDER_MAX_GENERATIONS);
    free(text);

    assert_limit(repeated("", "#", MAX_SOURCE_BYTES + 1, ""), "limited to 1 MiB");
    assert_limit(repeated("generations = (", "{},", ELDER_MAX_GENERATIONS + 1, ")"), "not 65");
    assert_limit(repeated("", "a = {", 100, ""), "nested more than 8 deep");
    assert_limit(repeated("", "heap = {};", MAX_TOKENS, ""), "more than 4096");
    assert_limit(repeated("preset = ", "x", 1000, ""), "longer than 191 bytes");
    assert_limit(repeated("preset = ", "\"x\"", 1000, ""), "longer than 191 bytes");
    assert_limit(repeated("@include \"", "x", 5000, "\""), "too long");
    write_file("empty", "");
    assert_limit(repeated("", "@include \"empty\"\n", MAX_INCLUDES + 1, ""), "more than 64 files");
    text = repeated("", "#", MAX_SOURCE_BYTES / 2, "");
    write_file("half", text);
    free(text);
    assert_text_refused("@include \"half\"\n@include \"half\"", "f:2: ", "limited to 1 MiB");
}

static void includes_are_relative_to_their_file(void **)
{
    write_file("a/top", "@include \"b/middle\"\nheap = { max = 2G; @include \"b/member\"; };");
    write_file("a/b/middle", "heap.max = 1G;\n@include \"../bottom\" # no newline");
    write_file("a/b/member", "min = 3M");
    write_file("a/bottom", "debug.stress = 7;");
    write_file("bottom", "debug.stress = 8;");
    elder_config *const config = config_of_file("a/top");
    const struct settings settings = settings_of(config, &usual_machine);
    assert_int_equal(settings.heap.max, 2 * GIB);
    assert_int_equal(settings.heap.min, 3 * MIB);
    assert_int_equal(settings.debug.stress, 7);
    elder_config_free(config);

    write_file("a/bottom", "\n\ndebug.stres = 7;");
    assert_file_refused("a/top", "a/b/../bottom:3: ", "debug.stress");

    char *const absolute = realpath("bottom", nullptr);
    char *const text = repeated("@include \"", absolute, 1, "\"\n/* @include \"missing\" */\nx=1");
    write_file("a/top", text);
    assert_file_refused("a/top", "a/top:3: ", "unknown key");
    free(text);
    free(absolute);
}

static void unreadable_files_are_refused(void **)
{
    assert_int_equal(mkdir("directory", 0700), 0);
    assert_int_equal(mkfifo("pipe", 0600), 0);
    assert_file_refused("missing", "missing: ", "No such file");
    assert_file_refused("directory", "directory: ", "Is a directory");
    assert_text_refused("\n@include \"missing\"", "f:2: ", "cannot read missing: No such file");
    assert_text_refused("\n@include \"directory\"", "f:2: ", "Is a directory");
    assert_text_refused("\n@include \"pipe\"", "f:2: ", "not a regular file");
    assert_text_refused("\n@include \"f\"", "f:2: ", "does a file include itself?");
    assert_text_refused("\n@include f", "f:2: ", "a path in quotes");

    char *const path = repeated("", "directory/../", 60, "f");
    assert_file_refused(path, "...", "/f:2: @include needs a path in quotes");
    free(path);
}

static void a_failed_read_changes_nothing(void **)
{
    elder_config *const config = config_of_options("heap.max=1G");
    write_file("f", "heap.max = 2G; heap.min = 2M; nonsense = 1;");
    assert_false(elder_config_read(config, "f", nullptr));
    assert_int_equal(settings_of(config, &usual_machine).heap.max, GIB);
    assert_int_equal(settings_of(config, &usual_machine).heap.min, 32 * MIB);
    elder_config_free(config);
}

static void the_threads_locale_is_kept(void **)
{
    const locale_t own = newlocale(LC_ALL_MASK, "C", (locale_t)0);
    const locale_t before = uselocale(own);
    settings_of_text(CLEAN);
    assert_text_refused("heap = = ;", "f:1: ", "");
    assert_ptr_equal(uselocale(before), own);
    freelocale(own);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(other_spellings_mean_the_same),
        cmocka_unit_test(wide_encodings_mean_the_same),
        cmocka_unit_test(numbers_mean_what_they_say),
        cmocka_unit_test(an_empty_file_sets_nothing),
        cmocka_unit_test(a_fault_is_named_at_its_line),
        cmocka_unit_test(limits_are_stated),
        cmocka_unit_test(includes_are_relative_to_their_file),
        cmocka_unit_test(unreadable_files_are_refused),
        cmocka_unit_test(a_failed_read_changes_nothing),
        cmocka_unit_test(the_threads_locale_is_kept),
    };
    return RUN_IN_DIRECTORY(tests);
}
