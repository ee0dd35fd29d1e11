/* The reference page and the man page list the keys exactly as the table has them, and name every
   preset. Given the argument "markdown" or "man", this prints the list to put in the page. */
#include "support.h"

#include <stdio.h>

static void write_markdown(FILE *out)
{
    fputs("| Key | Takes | Default | Meaning |\n|---|---|---|---|\n", out);
    const elder_setting *setting;
    for (size_t i = 0; (setting = elder_setting_at(i)) != NULL; i++) {
        fprintf(out, "| `%s` | %s | `%s` | ", setting->key, setting->values, setting->fallback);
        for (const char *at = setting->help; *at != '\0'; at++)
            fprintf(out, "%s%c", *at == '$' ? "\\" : "", *at);
        fputs(" |\n", out);
    }
    fputs("\n#", out);
}

static void write_man(FILE *out)
{
    fputs(".SH KEYS\n", out);
    const elder_setting *setting;
    for (size_t i = 0; (setting = elder_setting_at(i)) != NULL; i++)
        fprintf(out, ".TP\n.B %s\n%s\nTakes %s.\nDefault: %s.\n", setting->key, setting->help,
                setting->values, setting->fallback);
    fputs(".SH", out);
}

static void assert_page_has(const char *name, void (*write_list)(FILE *), const char *format)
{
    char *const path = source_path(name), *page = NULL, *list = NULL;
    size_t size = 0;
    FILE *const in = fopen(path, "r");
    assert_non_null(in);
    assert_true(getdelim(&page, &size, '\0', in) > 0);
    fclose(in);
    FILE *const out = open_memstream(&list, &size);
    write_list(out);
    fclose(out);
    if (strstr(page, list) == NULL)
        fail_msg("%s is out of date; `tests/config/reference %s` prints its keys", name, format);

    *strstr(page, list) = '\0';
    for (size_t i = 0; elder_preset_name(i) != NULL; i++) {
        if (strstr(page, elder_preset_name(i)) == NULL)
            fail_msg("%s does not describe preset %s", name, elder_preset_name(i));
    }
    free(list);
    free(page);
    free(path);
}

static void the_reference_page_matches_the_table(void **state)
{
    (void)state;
    assert_page_has("docs/configuration.md", write_markdown, "markdown");
}

static void the_man_page_matches_the_table(void **state)
{
    (void)state;
    assert_page_has("docs/man/elder.conf.5", write_man, "man");
}

static void no_list_of_values_is_cut_short(void **state)
{
    (void)state;
    for (size_t i = 0; elder_setting_at(i) != NULL; i++)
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
