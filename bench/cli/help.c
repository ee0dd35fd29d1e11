#include "cli/help.h"

#include <elder.h>
#include <string.h>

enum {
    /* As argp lays out options. */
    DESCRIPTION_COLUMN = 29,
    LAST_COLUMN = 78,
};

char *help_append(int key, const char *text, void (*write)(FILE *stream))
{
    if (key != ARGP_KEY_HELP_EXTRA)
        return text ? strdup(text) : nullptr;
    char *extra = nullptr;
    size_t length;
    FILE *const stream = open_memstream(&extra, &length);
    if (stream) {
        write(stream);
        fclose(stream);
    }
    return extra;
}

void help_entry(FILE *stream, const char *name, const char *description)
{
    int column = fprintf(stream, "  %-*s", DESCRIPTION_COLUMN - 3, name);
    for (const char *word = description; *word; word += strspn(word, " \n")) {
        const int length = (int)strcspn(word, " \n");
        if (column + 1 + length > LAST_COLUMN)
            column = fprintf(stream, "\n%*s", DESCRIPTION_COLUMN - 1, "") - 1;
        column += fprintf(stream, " %.*s", length, word);
        word += length;
    }
    fputc('\n', stream);
}

void help_settings(FILE *stream)
{
    fputs("Settings, for config files, --set and $ELDER_OPTIONS:\n", stream);
    for (size_t i = 0; elder_setting_at(i); i++) {
        const elder_setting *const setting = elder_setting_at(i);
        char values[512];
        snprintf(values, sizeof values, "%s; unless the preset sets it: %s", setting->values,
                 setting->fallback);
        help_entry(stream, setting->key, setting->help);
        help_entry(stream, "", values);
    }
}
