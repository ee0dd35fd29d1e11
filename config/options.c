/* Settings that come one at a time, not in a file. See options.h. */
#include "config/options.h"

#include "config/reader.h"
#include "framework/base/os.h"

#include <stdlib.h>
#include <string.h>

static const char *unquote(char *text)
{
    const size_t length = strlen(text);
    if (length < 2 || (*text != '"' && *text != '\'') || text[length - 1] != *text)
        return text;
    text[length - 1] = '\0';
    return text + 1;
}

static bool read_list(struct assignment **top, const char *start, const char *end,
                      struct origin origin, elder_error *error)
{
    static const char head[] = GENERATIONS "=";
    const size_t length = (size_t)(end - start);
    char *const text = os_allocate(sizeof head + length, 1);
    if (text == nullptr)
        return out_of_memory(error);
    memcpy(stpcpy(text, head), start, length);
    const bool read = read_config_text(top, text, origin, error);
    free(text);
    return read;
}

/* A key too long for a phrase is cut short, and so is unknown. */
static bool read_pair(struct assignment **top, const char *key, const char *key_end,
                      const char *value, const char *value_end, struct origin origin,
                      elder_error *error)
{
    struct phrase name, text;
    trim(key, key_end, &name);
    const bool fits = trim(value, value_end, &text);
    if (names_match(name.text, GENERATIONS) && text.text[0] == '(')
        return read_list(top, value, value_end, origin, error);
    if (!fits)
        return refuse(error, origin, "the value of %s is longer than %d bytes",
                      quoted(name.text).text, PHRASE_SIZE - 1);
    return assignment_push(top, name.text, unquote(text.text), origin, error);
}

bool read_option(struct assignment **top, const char *key, const char *value, struct origin origin,
                 elder_error *error)
{
    return read_pair(top, key, key + strlen(key), value, value + strlen(value), origin, error);
}

static const char *end_of_option(const char *at)
{
    for (ptrdiff_t depth = 0; *at != '\0' && (*at != ',' || depth > 0); at++)
        depth += (*at == '(') - (*at == ')');
    return at;
}

bool read_options(struct assignment **top, const char *options, struct origin origin,
                  elder_error *error)
{
    for (const char *start = options, *end; *start != '\0'; start = end + (*end == ',')) {
        end = end_of_option(start);
        const char *const equals = memchr(start, '=', (size_t)(end - start));
        struct phrase option;
        trim(start, end, &option);
        if (equals == nullptr && option.text[0] != '\0')
            return refuse(error, origin, "expected key=value, and found %s",
                          quoted(option.text).text);
        if (equals != nullptr && !read_pair(top, start, equals, equals + 1, end, origin, error))
            return false;
    }
    return true;
}
