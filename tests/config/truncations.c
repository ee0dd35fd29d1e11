/* The fuzz target on every prefix of some samples. */
#include "support.h"

#include "fuzz.h"

static void every_prefix_is_read_or_clearly_refused(void **)
{
    static const char *const samples[] = {
        "\xEF\xBB\xBFpreset : 'gof' /* c */ heap = { max = 1.5e3 MiB; min = \"\\x31\" \"M\"; };\r\n"
        "generations = ( { size = 12.5%; }, { collect = compactor }, ); // c\n"
        "@include \"a\"\fdebug.stress = 0x10L # c",
        "heap.max=64M, pause_target='500us',generations=({size=appel},{}),debug.verify=on",
    };
    for (size_t i = 0; i < COUNT_OF(samples); i++) {
        size_t before = 0;
        for (size_t count = 0; count <= strlen(samples[i]); count++) {
            before = fuzz_described;
            LLVMFuzzerTestOneInput((const uint8_t *)samples[i], count);
        }
        assert_true(fuzz_described > before); /* the whole sample is valid */
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_prefix_is_read_or_clearly_refused),
    };
    return RUN_IN_DIRECTORY(tests);
}
