#include "harness/report.h"

#include "harness/quit.h"

#include <string.h>

enum {
    VALUE_COLUMN = 26,
};

struct unit {
    const char *suffix;
    double step;
    const char *names[4];
};

static const struct unit units[] = {
    {"_ns", 1000, {"ns", "us", "ms", "s"}},
    {"_bytes", 1024, {"B", "KiB", "MiB", "GiB"}},
};

json_t *report_new(void)
{
    json_t *const report = json_object();
    if (!report)
        quit(EXIT_OUT_OF_MEMORY, "out of memory");
    return report;
}

void report_add(json_t *report, const char *key, json_t *value)
{
    if (json_object_set_new(report, key, value) != 0)
        quit(EXIT_OUT_OF_MEMORY, "out of memory");
}

void report_add_count(json_t *report, const char *key, uint64_t count)
{
    report_add(report, key, json_integer((json_int_t)count));
}

void report_add_percentile(json_t *report, double percent, uint64_t ns)
{
    char key[32];
    snprintf(key, sizeof key, "p%g_ns", percent);
    report_add_count(report, key, ns);
}

json_t *report_add_section(json_t *report, const char *key)
{
    json_t *const section = report_new();
    report_add(report, key, section);
    return section;
}

struct scale scale_for(const char *key, double amount)
{
    const char *const ending = strrchr(key, '_');
    for (size_t i = 0; ending && i < sizeof units / sizeof *units; i++) {
        const struct unit *const unit = &units[i];
        if (strcmp(ending, unit->suffix) != 0)
            continue;
        size_t power = 0;
        double size = 1;
        for (; amount >= size * unit->step && power + 1 < sizeof unit->names / sizeof *unit->names;
             power++)
            size *= unit->step;
        return (struct scale){size, unit->names[power]};
    }
    return (struct scale){1, ""};
}

static void print_section(json_t *section, int indent, FILE *stream)
{
    for (void *entry = json_object_iter(section); entry;
         entry = json_object_iter_next(section, entry)) {
        const char *const key = json_object_iter_key(entry);
        json_t *const value = json_object_iter_value(entry);
        if (json_is_array(value))
            continue;
        if (json_is_object(value)) {
            fprintf(stream, "%*s%s\n", indent, "", key);
            print_section(value, indent + 2, stream);
            continue;
        }
        fprintf(stream, "%*s%-*s ", indent, "", VALUE_COLUMN - indent, key);
        const double amount = json_number_value(value);
        const struct scale scale = scale_for(key, amount);
        if (*scale.unit)
            fprintf(stream, "%.*f %s\n", scale.size == 1 ? 0 : 2, amount / scale.size, scale.unit);
        else if (json_is_integer(value))
            fprintf(stream, "%" JSON_INTEGER_FORMAT "\n", json_integer_value(value));
        else if (json_is_real(value))
            fprintf(stream, "%.4g\n", json_real_value(value));
        else
            fprintf(stream, "%s\n", json_string_value(value));
    }
}

void report_print_text(json_t *report, FILE *stream)
{
    print_section(report, 0, stream);
}

void report_print_json(const json_t *report, FILE *stream)
{
    json_dumpf(report, stream, JSON_INDENT(2) | JSON_REAL_PRECISION(6));
    fputc('\n', stream);
}
