/* The effective configuration as a file. Only what the user chose is set in it, and as it was
 * given; the rest stands in comments. So the file means the same as the config did, and goes on
 * meaning it under another preset, heap size or machine. */
#include "config/resolve.h"
#include "framework/base/bits.h"
#include "framework/base/os.h"

#include <string.h>

enum {
    NOTE_COLUMN = 40
};

struct describer {
    const struct assignment *assignments;
    const struct settings *settings;
    struct writer writer;
};

static void write_string(struct writer *writer, const char *text)
{
    write_text(writer, "\"");
    for (; *text != '\0'; text++)
        write_text(writer, "%s%c", *text == '"' || *text == '\\' ? "\\" : "", *text);
    write_text(writer, "\"");
}

/* In a form that libconfig itself reads rightly. */
static void write_value(struct writer *writer, const struct assignment *assignment)
{
    const struct setting *const setting = assignment->key.setting;
    const struct value *const value = &assignment->value;
    const struct phrase text = value_text(setting, value);
    if (setting->quantity == QUANTITY_COUNT && value->form == FORM_NUMBER)
        write_text(writer, "%s%s", text.text, value->number > INT32_MAX ? "L" : "");
    else if (setting->boolean && value->number <= true)
        write_text(writer, "%s", text.text);
    else
        write_string(writer, text.text);
}

static void write_setting(struct describer *describer, const struct assignment *assignment,
                          int indent, const char *lead)
{
    struct writer *const writer = &describer->writer;
    const struct setting *const setting = assignment->key.setting;
    const size_t start = writer->length;
    write_text(writer, "%*s%s%s = ", indent, "", lead, key_member(setting));
    write_value(writer, assignment);
    write_text(writer, ";");
    if (setting->width != 0) {
        const struct value result = value_load(assignment->key, describer->settings);
        const struct phrase text = value_text(setting, &result);
        const bool left_open = result.form == FORM_NUMBER && result.number == 0;
        if (!left_open && strcmp(text.text, value_text(setting, &assignment->value).text) != 0)
            write_text(writer, "%*s # %s", (int)excess(NOTE_COLUMN, writer->length - start), "",
                       text.text);
    }
    write_text(writer, "\n");
}

static bool has_own_generations(const struct assignment *top)
{
    while (top != nullptr && !key_is_list(top->key) && !top->key.setting->per_generation)
        top = top->earlier;
    return top != nullptr;
}

/* A file cannot set part of a list, so one choice of the user's sets it all. */
static void write_generations(struct describer *describer)
{
    const bool own = has_own_generations(describer->assignments);
    const char *const lead = own ? "" : "# ";
    const size_t count = describer->settings->generation_count;
    write_text(&describer->writer, "%s" GENERATIONS " = (\n", lead);
    for (size_t generation = 0; generation < count; generation++) {
        write_text(&describer->writer, "%s    {\n", lead);
        const struct setting *setting;
        for (size_t i = 0; (setting = setting_at(i)) != nullptr; i++) {
            if (!setting->per_generation)
                continue;
            const struct assignment assignment =
                assignment_for(describer->assignments, (struct key){setting, generation});
            write_setting(describer, &assignment, 0, own ? "        " : "#         ");
        }
        write_text(&describer->writer, "%s    }%s\n", lead, generation + 1 < count ? "," : "");
    }
    write_text(&describer->writer, "%s);\n", lead);
}

static bool is_in_group(const struct setting *setting, const struct phrase *group)
{
    return setting != nullptr && strcmp(key_group(setting).text, group->text) == 0;
}

static void write_config(struct describer *describer)
{
    write_text(&describer->writer,
               "# A setting in a comment comes from the preset, or is the default.\n"
               "# A note after a setting is what it comes to on this machine.\n");
    const struct setting *setting, *previous = nullptr;
    for (size_t i = 0; (setting = setting_at(i)) != nullptr; i++, previous = setting) {
        const struct key key = {setting, 0};
        if (key_is_list(key))
            write_generations(describer);
        if (key_is_list(key) || setting->per_generation)
            continue;
        const struct phrase group = key_group(setting);
        const bool grouped = group.text[0] != '\0';
        const struct assignment assignment = assignment_for(describer->assignments, key);
        const bool set = is_from_user(&assignment) || setting == setting_named("preset");
        if (grouped && !is_in_group(previous, &group))
            write_text(&describer->writer, "%s = {\n", group.text);
        write_setting(describer, &assignment, grouped ? 4 : 0, set ? "" : "# ");
        if (grouped && !is_in_group(setting_at(i + 1), &group))
            write_text(&describer->writer, "};\n");
    }
}

char *elder_config_describe(const elder_config *config, elder_error *error)
{
    const elder_config described = config != nullptr ? *config : (elder_config){};
    struct machine machine;
    struct settings settings;
    struct parts parts;
    if (!machine_probe(&machine, error) ||
        !resolve(&described, &machine, ELDER_BARRIER_ANY, &settings, &parts, error))
        return nullptr;

    struct describer describer = {described.assignments, &settings, {nullptr, 0, 0}};
    write_config(&describer); /* to measure it */
    const size_t size = describer.writer.length + 1;
    describer.writer = (struct writer){os_allocate(size, 1), size, 0};
    if (describer.writer.data != nullptr)
        write_config(&describer);
    else
        out_of_memory(error);
    return describer.writer.data;
}
