/* Results for other programs to read. The CSV is the JSON laid flat. */
#include "build_config.h"
#include "harness/report.h"
#include "lab/machine.h"
#include "lab/outputs.h"

#include <math.h>
#include <string.h>

static void add_number(json_t *record, const char *key, double number)
{
    report_add(record, key, isfinite(number) ? json_real(number) : json_null());
}

static void add_text(json_t *record, const char *key, const char *words)
{
    report_add(record, key, words ? json_string(printable(words)) : json_null());
}

static void add_ratio(json_t *record, struct ratio ratio)
{
    add_number(record, "ratio", ratio.value);
    add_number(record, "ratio_low", ratio.low);
    add_number(record, "ratio_high", ratio.high);
    add_text(record, "verdict", verdict_name(ratio.verdict));
}

static void add_measure(json_t *record, const char *measure, const struct series *series,
                        const struct series *baseline)
{
    json_t *const values = json_array();
    const struct sample sample = series_sample(series, measure);
    for (size_t i = 0; i < sample.count; i++)
        json_array_append_new(values, json_real(sample.items[i]));
    report_add(record, "values", values);
    const struct estimate estimate = estimate_of(sample);
    add_number(record, "median", estimate.median);
    add_number(record, "low", estimate.low);
    add_number(record, "high", estimate.high);
    add_number(record, "confidence", estimate.confidence);
    if (series != baseline)
        add_ratio(record, series_ratio(series, baseline, measure));
}

/* As pairs of nanoseconds and bytes. */
static void add_curve(json_t *record, const char *key, struct curve curve)
{
    json_t *const points = json_array();
    for (size_t i = 0; i < curve.count; i++)
        json_array_append_new(
            points, json_pack("[II]", (json_int_t)curve.items[i].x, (json_int_t)curve.items[i].y));
    report_add(record, key, points);
}

static json_t *series_record(const struct group *group, enum pass pass, const struct series *series,
                             const struct series *baseline)
{
    json_t *const record = report_new();
    add_text(record, "program", group->program->name);
    add_text(record, "heap", group->heap);
    add_text(record, "variant", series->variant.name);
    add_text(record, "pass", pass_name(pass));
    add_text(record, "allocator", series->variant.allocator->name);
    add_text(record, "config", series->variant.file);
    add_text(record, "settings", joined(&series->variant.settings, ","));
    add_text(record, "baseline", baseline->variant.name);
    add_text(record, "status", status_name(series->status));
    add_text(record, "detail", series->detail);
    report_add_count(record, "runs", series->count);
    json_t *const measures = report_add_section(record, "measures");
    for (size_t run = 0; series->status == STATUS_OK && run < series->count; run++) {
        json_t *const taken = series->items[run].measures.numbers;
        for (void *entry = json_object_iter(taken); entry;
             entry = json_object_iter_next(taken, entry)) {
            const char *const measure = json_object_iter_key(entry);
            if (!json_object_get(measures, measure))
                add_measure(report_add_section(measures, measure), measure, series, baseline);
        }
    }
    if (pass == PASS_SAMPLED && series->status == STATUS_OK && series->count > 0) {
        add_curve(record, "resident", series->items->footprint.resident);
        add_curve(record, "live", series->items->footprint.live);
        add_curve(record, "utilisation", series->items->footprint.utilisation);
    }
    return record;
}

static json_t *series_records(const struct experiment *experiment)
{
    json_t *const records = json_array();
    for (size_t g = 0; g < experiment->groups.count; g++) {
        const struct group *const group = &experiment->groups.items[g];
        for (size_t i = 0; i < experiment->variants.count; i++) {
            const struct cell *const cell = &group->cells[i];
            for (enum pass pass = 0; pass < PASS_COUNT; pass++)
                if (cell->passes[pass].planned > 0)
                    json_array_append_new(
                        records, series_record(group, pass, &cell->passes[pass],
                                               baseline_of(experiment, group, cell, pass)));
        }
    }
    return records;
}

static void add_mean(json_t *records, const struct experiment *experiment, size_t heap,
                     size_t variant, enum pass pass, const char *measure)
{
    json_t *const record = report_new();
    add_text(record, "heap", group_at(experiment, 0, heap)->heap);
    add_text(record, "variant", experiment->variants.items[variant].name);
    add_text(record, "pass", pass_name(pass));
    add_text(record, "measure", measure);
    add_ratio(record, mean_ratio(experiment, heap, variant, pass, measure));
    json_array_append_new(records, record);
}

static json_t *mean_records(const struct experiment *experiment)
{
    json_t *const records = json_array();
    for (size_t heap = 0; heap < heap_count(experiment); heap++) {
        for (size_t i = 0; i < experiment->variants.count; i++) {
            if (i > 0)
                add_mean(records, experiment, heap, i, PASS_TIMED, experiment->measure);
            for (enum pass pass = PASS_SELECTED_BARRIER; experiment->barriers && pass < PASS_COUNT;
                 pass++)
                add_mean(records, experiment, heap, i, pass, "mutator_ns");
        }
    }
    return records;
}

void write_json(const struct experiment *experiment, FILE *stream)
{
    json_t *const document = report_new();
    report_add_count(document, "format_version", FORMAT_VERSION);
    add_text(document, "elder_version", PACKAGE_VERSION);
    add_text(document, "command", experiment->command_line);
    add_text(document, "machine", machine_text());
    report_add(document, "results", series_records(experiment));
    report_add(document, "means", mean_records(experiment));
    json_dumpf(document, stream, JSON_INDENT(1) | JSON_REAL_PRECISION(15));
    fputc('\n', stream);
    json_decref(document);
}

/* Text is always quoted, and gets an apostrophe if a spreadsheet would take it for a formula. */
static void write_field(const json_t *value, FILE *stream)
{
    fputc(',', stream);
    if (json_is_number(value))
        fprintf(stream, "%.15g", json_number_value(value));
    const char *words = json_string_value(value);
    if (!words)
        return;
    const char first = words[strspn(words, " ")];
    fputs(first && strchr("=+-@", first) ? "\"'" : "\"", stream);
    for (; *words; words++) {
        if (*words == '"')
            fputc('"', stream);
        fputc(*words, stream);
    }
    fputc('"', stream);
}

static const char *const columns[] = {"program",    "heap",       "variant",  "pass",   "status",
                                      "detail",     "runs",       "measure",  "median", "low",
                                      "high",       "confidence", "baseline", "ratio",  "ratio_low",
                                      "ratio_high", "verdict",    nullptr};

/* A column is a key of the series' record, or else of the measure's. */
static void write_row(const json_t *series, const json_t *measure, FILE *stream)
{
    fprintf(stream, "%d", FORMAT_VERSION);
    for (const char *const *column = columns; *column; column++) {
        const json_t *const value = json_object_get(series, *column);
        write_field(value ? value : json_object_get(measure, *column), stream);
    }
    fputc('\n', stream);
}

void write_csv(const struct experiment *experiment, FILE *stream)
{
    fputs("format_version", stream);
    for (const char *const *column = columns; *column; column++)
        fprintf(stream, ",%s", *column);
    fputc('\n', stream);
    json_t *const records = series_records(experiment);
    for (size_t i = 0; i < json_array_size(records); i++) {
        json_t *const series = json_array_get(records, i);
        json_t *const measures = json_object_get(series, "measures");
        if (json_object_size(measures) == 0)
            write_row(series, nullptr, stream);
        for (void *entry = json_object_iter(measures); entry;
             entry = json_object_iter_next(measures, entry)) {
            add_text(series, "measure", json_object_iter_key(entry));
            write_row(series, json_object_iter_value(entry), stream);
        }
    }
    json_decref(records);
}
