#include "lab/timeline.h"

#include "harness/clock.h"

#include <jansson.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

static bool says(const json_t *event, const char *key, const char *word)
{
    const char *const value = json_string_value(json_object_get(event, key));
    return value && strcmp(value, word) == 0;
}

static void note_sizes(struct timeline *timeline, double at_ns, json_t *sizes)
{
    size_t layer = 0;
    for (void *entry = json_object_iter(sizes); entry;
         entry = json_object_iter_next(sizes, entry), layer++) {
        if (layer == timeline->layers.count)
            APPEND(&timeline->layers,
                   (struct layer){.name = printable(json_object_iter_key(entry))});
        APPEND(&timeline->layers.items[layer].bytes,
               (struct point){at_ns, json_number_value(json_object_iter_value(entry))});
    }
}

static void note_event(struct timeline *timeline, const json_t *event, double *birth_ns)
{
    const double clock_ns = json_number_value(json_object_get(event, "ts")) * NS_PER_US;
    const double length_ns = json_number_value(json_object_get(event, "dur")) * NS_PER_US;
    if (says(event, "name", "begin"))
        *birth_ns = clock_ns;
    if (*birth_ns == 0)
        return;
    const double at_ns = clock_ns - *birth_ns;
    timeline->end_ns = fmax(timeline->end_ns, at_ns + length_ns);
    if (says(event, "cat", "pause")) {
        APPEND(&timeline->pauses, (struct point){at_ns, at_ns + length_ns});
    } else if (says(event, "name", "generation")) {
        note_sizes(timeline, at_ns, json_object_get(event, "args"));
    } else if (says(event, "name", "moving")) {
        timeline->moving_ns += length_ns;
        timeline->movings++;
    }
}

static FILE *open_largest(const struct texts *paths)
{
    const char *largest = nullptr;
    off_t most = 0;
    for (size_t i = 0; i < paths->count; i++) {
        struct stat status;
        if (stat(paths->items[i], &status) == 0 && status.st_size > most) {
            largest = paths->items[i];
            most = status.st_size;
        }
    }
    return largest ? fopen(largest, "re") : nullptr;
}

/* A trace has one event a line, so it need not be in memory whole. */
struct timeline timeline_read(const struct texts *paths)
{
    struct timeline timeline = {};
    FILE *const file = open_largest(paths);
    if (!file)
        return timeline;
    double birth_ns = 0;
    char *line = nullptr;
    for (size_t size = 0; getline(&line, &size, file) > 0;) {
        json_t *const event =
            json_loads(line + strcspn(line, "{"), JSON_DISABLE_EOF_CHECK, nullptr);
        if (event)
            note_event(&timeline, event, &birth_ns);
        json_decref(event);
    }
    free(line);
    fclose(file);
    return timeline;
}
