/* An input is read as a file and as $ELDER_OPTIONS. A refusal must name its place in one line, and
   the description of what is accepted must be a fixed point. The linker replaces source_load, so
   that no real file is opened: the part of the input after a form feed is every included file. */
#include "fuzz.h"

#include "config/options.h"
#include "config/reader.h"
#include "config/state.h"
#include "config/text/source.h"

#include <elder/config.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

size_t fuzz_described;

static const uint8_t *input, *input_end;

typeof(source_load) __wrap_source_load; /* NOLINT(readability-redundant-parentheses) */

/* NOLINTNEXTLINE(readability-non-const-parameter): the replaced function's type */
char *__wrap_source_load(const char *path, struct origin referrer, size_t *, elder_error *error)
{
    const uint8_t *const feed = memchr(input, '\f', (size_t)(input_end - input));
    const uint8_t *const start = referrer.line != 0 && feed != nullptr ? feed + 1 : input;
    const uint8_t *const end = referrer.line == 0 && feed != nullptr ? feed : input_end;
    return source_decode(path, start, (size_t)(end - start), error);
}

static void require(bool holds, const char *property, const char *evidence)
{
    if (holds)
        return;
    fprintf(stderr, "%s:\n%s\n", property, evidence);
    abort();
}

static void check_fixed_point(const char *text)
{
    elder_config *const config = elder_config_new();
    elder_error error = {};
    char *again = nullptr;
    if (read_config_text(&config->assignments, text, (struct origin){"described", 1}, &error))
        again = elder_config_describe(config, &error);
    require(again != nullptr, "a description does not read back", error.message);
    require(strcmp(again, text) == 0, "a description reads back differently", text);
    free(again);
    elder_config_free(config);
}

static void check(elder_config *config, bool read, elder_error *error)
{
    char *const text = read ? elder_config_describe(config, error) : nullptr;
    if (text != nullptr) {
        fuzz_described++;
        check_fixed_point(text);
    } else {
        require(error->code == ELDER_ERROR_CONFIG && strstr(error->message, ": ") != nullptr,
                "a refusal names no place", error->message);
        require(strchr(error->message, '\n') == nullptr, "a refusal is not one line",
                error->message);
        require(strlen(error->message) < sizeof error->message - 1, "a refusal is cut short",
                error->message);
    }
    free(text);
    elder_config_free(config);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t count)
{
    elder_error error = {};
    input = bytes;
    input_end = bytes + count;
    elder_config *config = elder_config_new();
    check(config, elder_config_read(config, "file", &error), &error);

    char *const options = strndup((const char *)bytes, count);
    config = elder_config_new();
    check(config,
          read_options(&config->assignments, options, (struct origin){"options", 0}, &error),
          &error);
    free(options);
    return 0;
}
