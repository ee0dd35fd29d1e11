/* The reference page and the man page list the keys exactly as the table has them, and name every
   preset. Given the argument "markdown" or "man", this prints the list to put in the page. */
#include "config/assignment.h"
#include "config/presets/presets.h"
#include "support.h"

#include <assert.h>
#include <stdio.h>

/* What the key is with no settings at all: the default preset's value, or else the table's. */
static const char *unset_value(const struct setting *setting, size_t generation)
{
    const struct phrase name = key_name((struct key){setting, generation});
    const struct preset *const preset = &presets[assignment_named(nullptr, "preset").value.number];
    for (const struct preset_line *line = preset->lines; line->key != nullptr; line++) {
        if (names_match(line->key, name.text))
            return line->value;
    }
    return setting->fallback;
}

/* Where the default preset changes the key, writes its value for each generation, and then the
   table's in parentheses. */
static void write_default(FILE *out, const struct setting *setting, const char *quote)
{
    const size_t count =
        setting->per_generation ? assignment_named(nullptr, GENERATIONS).value.number : 1;
    bool changed = false;
    for (size_t i = 0; i < count; i++)
        changed = changed || strcmp(unset_value(setting, i), setting->fallback) != 0;
    for (size_t i = 0; changed && i < count; i++)
        fprintf(out, "%s%s%s%s", quote, unset_value(setting, i), quote,
                i + 1 < count ? ", " : " (");
    fprintf(out, "%s%s%s%s", quote, setting->fallback, quote, changed ? ")" : "");
}

/* The page has only the first sentence of each key's help. */
static void write_markdown(FILE *out)
{
    fputs("| Key | Takes | Default | Meaning |\n|---|---|---|---|\n", out);
    const elder_setting *setting;
    for (size_t i = 0; (setting = elder_setting_at(i)) != nullptr; i++) {
        fprintf(out, "| `%s` | %s | ", setting->key, setting->values);
        write_default(out, setting_at(i), "`");
        fputs(" | ", out);
        for (const char *at = setting->help; *at != '\0' && strncmp(at, ". ", 2) != 0; at++) {
            if (strcmp(at, ".") != 0)
                fprintf(out, "%s%c", *at == '$' ? "\\" : "", *at);
        }
        fputs(" |\n", out);
    }
    fputs("\n#", out);
}

static void write_man(FILE *out)
{
    fputs(".SH KEYS\n"
          "Each key's default below is what you get with no settings.\n"
          "A value in parentheses applies instead under a preset, or a list of generations, that "
          "does not set\n"
          "the key.\n",
          out);
    const elder_setting *setting;
    for (size_t i = 0; (setting = elder_setting_at(i)) != nullptr; i++) {
        fprintf(out, ".TP\n.B %s\n%s\nTakes %s.\nDefault: ", setting->key, setting->help,
                setting->values);
        write_default(out, setting_at(i), "");
        fputs(".\n", out);
    }
    fputs(".SH", out);
}

static void assert_page_has(const char *name, void (*write_list)(FILE *), const char *format)
{
    char *const path = source_path(name), *page = nullptr, *list = nullptr;
    size_t size = 0;
    FILE *const in = fopen(path, "r");
    assert(in != nullptr);
    assert_true(getdelim(&page, &size, '\0', in) > 0);
    fclose(in);
    FILE *const out = open_memstream(&list, &size);
    write_list(out);
    fclose(out);
    if (strstr(page, list) == nullptr)
        fail_msg("%s is out of date; `tests/config/reference %s` prints its keys", name, format);

    *strstr(page, list) = '\0';
    for (size_t i = 0; elder_any_preset_name(i) != nullptr; i++) {
        if (strstr(page, elder_any_preset_name(i)) == nullptr)
            fail_msg("%s does not describe preset %s", name, elder_any_preset_name(i));
    }
    free(list);
    free(page);
    free(path);
}

static void the_reference_page_matches_the_table(void **)
{
    assert_page_has("docs/configuration.md", write_markdown, "markdown");
}

static void the_man_page_matches_the_table(void **)
{
    assert_page_has("docs/man/elder.conf.5", write_man, "man");
}

static void no_list_of_values_is_cut_short(void **)
{
    for (size_t i = 0; elder_setting_at(i) != nullptr; i++)
        assert_in_range(strlen(elder_setting_at(i)->values), 1, PHRASE_SIZE - 2);
}

int main(int count, char **arguments)
{
    if (count == 2) {
        (strcmp(arguments[1], "man") == 0 ? write_man : write_markdown)(stdout);
        return 0;
    }
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_reference_page_matches_the_table),
        cmocka_unit_test(the_man_page_matches_the_table),
        cmocka_unit_test(no_list_of_values_is_cut_short),
    };
    return RUN_IN_DIRECTORY(tests);
}
