/* A setting's value as it was given. See value.h. */
#include "config/value.h"

#include <string.h>

static struct value word_value(enum form form, uint64_t index, const char *word)
{
    struct value value = {.form = form, .number = index};
    write_text(&WRITER(value.word), "%s", word);
    return value;
}

bool is_valid_name(const char *name)
{
    const size_t length =
        strspn(name, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-_.");
    return length != 0 && length <= MAX_NAME && name[length] == '\0';
}

static bool is_valid_path(const char *path)
{
    size_t length = 0;
    while ((unsigned char)path[length] >= ' ')
        length++;
    return length != 0 && length < PATH_SIZE && path[length] == '\0';
}

static const char *plain_boolean(const char *text)
{
    static const char *const synonyms[] = {"no", "yes", "off", "on", "0", "1"};
    for (size_t i = 0; i < sizeof synonyms / sizeof *synonyms; i++) {
        if (names_match(text, synonyms[i]))
            return i % 2 != 0 ? "true" : "false";
    }
    return text;
}

static bool parse_word(const struct setting *setting, const char *text, struct value *value)
{
    const char *const name = setting->boolean ? plain_boolean(text) : text;
    const char *word;
    for (size_t i = 0; (word = setting_word(setting, i)) != nullptr; i++) {
        if (names_match(name, word)) {
            *value = word_value(FORM_WORD, i, word);
            return true;
        }
    }
    *value = word_value(FORM_NAME, 0, name);
    return setting->path ? is_valid_path(name) : setting->any_name && is_valid_name(name);
}

static bool parse_number(const struct setting *setting, const char *text, struct value *value)
{
    const bool share = setting->share && strchr(text, '%') != nullptr;
    *value = (struct value){.form = share ? FORM_SHARE : FORM_NUMBER};
    return number_parse(share ? QUANTITY_FRACTION : setting->quantity, text, &value->number);
}

static bool in_range(const struct setting *setting, const struct value *value)
{
    const uint64_t number = value->number;
    if (value->form == FORM_SHARE)
        return number > 0 && number <= WHOLE;
    return number >= setting->least && number <= setting->most &&
           (!setting->power_of_two || (number & (number - 1)) == 0);
}

/* The likeliest mending of a text that is neither a word nor a number of the setting's. */
static struct phrase advice(const struct setting *setting, const char *text)
{
    static const char *const examples[] = {
        [QUANTITY_COUNT] = "1000",
        [QUANTITY_SIZE] = "65536, 64K or 1.5G",
        [QUANTITY_DURATION] = "500us or 1.5ms",
        [QUANTITY_FRACTION] = "12.5% or 0.125",
    };
    struct phrase phrase = {""};
    struct nearest nearest = {.wrong = text};
    const char *word;
    for (size_t i = 0; (word = setting_word(setting, i)) != nullptr; i++)
        nearest_consider(&nearest, word, word);
    if (setting->quantity != QUANTITY_NONE &&
        (nearest.name == nullptr || strpbrk(text, "0123456789")))
        write_text(&WRITER(phrase.text), "; write it like %s", examples[setting->quantity]);
    else if (*text != '\0' && !setting->path)
        write_text(&WRITER(phrase.text), "; did you mean %s?", nearest.name);
    return phrase;
}

/* For a number that is out of range: the same with a unit, if it lacks one and that would do. */
static struct phrase unit_advice(const struct setting *setting, const char *text)
{
    static const char *const units[] = {"%", "M", "K"};
    struct phrase phrase = {""};
    for (size_t i = 0; i < sizeof units / sizeof *units && phrase.text[0] == '\0'; i++) {
        struct phrase mended;
        struct value value;
        write_text(&WRITER(mended.text), "%s%s", text, units[i]);
        if (parse_number(setting, mended.text, &value) && in_range(setting, &value))
            write_text(&WRITER(phrase.text), "; did you mean %s?", mended.text);
    }
    return phrase;
}

bool value_parse(struct key key, const char *text, struct origin origin, struct value *value,
                 elder_error *error)
{
    const struct setting *const setting = key.setting;
    if (parse_word(setting, text, value))
        return true;
    const bool numeric = parse_number(setting, text, value);
    if (numeric && in_range(setting, value))
        return true;
    return refuse(error, origin, "%s cannot be %s: it takes %s%s", key_name(key).text,
                  quoted(text).text, value_choices(setting).text,
                  (numeric ? unit_advice : advice)(setting, text).text);
}

struct phrase value_text(const struct setting *setting, const struct value *value)
{
    if (value->form == FORM_NUMBER)
        return number_text(setting->quantity, value->number);
    if (value->form == FORM_SHARE)
        return number_text(QUANTITY_FRACTION, value->number);
    struct phrase phrase;
    write_text(&WRITER(phrase.text), "%s", value->word);
    return phrase;
}

struct phrase value_choices(const struct setting *setting)
{
    static const char *const nouns[] = {
        [QUANTITY_COUNT] = "a whole number",
        [QUANTITY_SIZE] = "a size",
        [QUANTITY_DURATION] = "a duration",
        [QUANTITY_FRACTION] = "a percentage",
    };
    struct phrase phrase = {""};
    struct writer writer = WRITER(phrase.text);
    if (key_is_list((struct key){setting, 0}))
        write_text(&writer, "a list of groups, or ");
    if (setting->quantity != QUANTITY_NONE)
        write_text(&writer, "%s from %s to %s",
                   setting->power_of_two ? "a power of two" : nouns[setting->quantity],
                   number_text(setting->quantity, setting->least).text,
                   number_text(setting->quantity, setting->most).text);
    if (setting->path)
        write_text(&writer, "a path");
    if (setting->share)
        write_text(&writer, ", a percentage above 0 and up to 100%%");
    const char *word;
    for (size_t i = 0; (word = setting_word(setting, i)) != nullptr; i++) {
        const bool last = setting_word(setting, i + 1) == nullptr && !setting->any_name;
        const char *const separator = last ? " or " : ", ";
        write_text(&writer, "%s%s", writer.length != 0 ? separator : "", word);
    }
    if (setting->any_name)
        write_text(&writer, " or a registered name");
    return phrase;
}

/* A fraction's field is a double, and a path's a string. Any other is an unsigned integer of some
   width, which on a little-endian machine is the first bytes of a uint64_t. */

static size_t field_offset(struct key key)
{
    const size_t generation = offsetof(struct settings, generations) +
                              key.generation * sizeof(struct generation_settings);
    return key.setting->offset + (key.setting->per_generation ? generation : 0);
}

void value_store(struct key key, const struct value *value, struct settings *settings)
{
    const struct setting *const setting = key.setting;
    const bool direct = value->form == FORM_NUMBER || setting->quantity == QUANTITY_NONE;
    uint64_t number = direct ? value->number : 0;
    if (setting->boolean)
        number = number == 1;
    const double fraction = (double)number / WHOLE;
    char *const field = (char *)settings + field_offset(key);
    if (setting->path)
        write_text(&(struct writer){field, setting->width, 0}, "%s",
                   value->form == FORM_NAME ? value->word : "");
    else if (setting->quantity == QUANTITY_FRACTION)
        memcpy(field, &fraction, sizeof fraction);
    else
        memcpy(field, &number, setting->width);
}

struct value value_load(struct key key, const struct settings *settings)
{
    const struct setting *const setting = key.setting;
    const char *const field = (const char *)settings + field_offset(key);
    if (setting->path)
        return *field != '\0' ? word_value(FORM_NAME, 0, field)
                              : word_value(FORM_WORD, 0, setting_word(setting, 0));
    uint64_t number = 0;
    if (setting->quantity == QUANTITY_FRACTION) {
        double fraction;
        memcpy(&fraction, field, sizeof fraction);
        number = (uint64_t)(fraction * WHOLE * 2 + 1) / 2;
    } else {
        memcpy(&number, field, setting->width);
    }
    if (setting->quantity == QUANTITY_NONE)
        return word_value(FORM_WORD, number, setting_word(setting, number));
    return (struct value){.form = FORM_NUMBER, .number = number};
}
