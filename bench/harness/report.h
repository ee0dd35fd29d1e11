/* A report is a JSON object. A key's ending gives its unit, _ns or _bytes, so that the text form
   needs no list of keys. */
#ifndef BENCH_HARNESS_REPORT_H
#define BENCH_HARNESS_REPORT_H

#include <jansson.h>
#include <stdint.h>
#include <stdio.h>

/* The unit in which an amount reads best, given its key. A plain number has the unit "". */
struct scale {
    double size;
    const char *unit;
};

struct scale scale_for(const char *key, double amount);

json_t *report_new(void);
/* Takes over the value. */
void report_add(json_t *report, const char *key, json_t *value);
void report_add_count(json_t *report, const char *key, uint64_t count);
/* Under a key such as "p99.9_ns". */
void report_add_percentile(json_t *report, double percent, uint64_t ns);
/* Returns a new report inside this one, which owns it. */
json_t *report_add_section(json_t *report, const char *key);

/* Leaves out arrays. */
void report_print_text(json_t *report, FILE *stream);
void report_print_json(const json_t *report, FILE *stream);

#endif
