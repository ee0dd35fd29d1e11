/* Memory and text that last until the program ends, as an experiment's results do. */
#ifndef BENCH_LAB_LASTING_H
#define BENCH_LAB_LASTING_H

#include <stddef.h>

/* As calloc, but never null and never freed. */
void *lasting(size_t count, size_t size) __attribute__((returns_nonnull));
/* The array that only this function has grown, with room for one more item. */
void *with_room(void *items, size_t count, size_t size) __attribute__((returns_nonnull));

/* A list is a struct of `items` and `count` that starts zeroed. */
#define APPEND(list, ...)                                                                          \
    do {                                                                                           \
        (list)->items = with_room((list)->items, (list)->count, sizeof(typeof(*(list)->items)));   \
        (list)->items[(list)->count] = __VA_ARGS__;                                                \
        (list)->count++;                                                                           \
    } while (0)

struct texts {
    const char **items;
    size_t count;
};

char *text(const char *format, ...) __attribute__((format(printf, 1, 2), returns_nonnull));
const char *joined(const struct texts *parts, const char *separator);
/* Adds the parts between commas. As in $ELDER_OPTIONS, a comma inside ( ) does not count. */
void split_at_commas(struct texts *parts, const char *list);
/* Valid UTF-8 on one line: control characters and stray bytes become \xNN. */
const char *printable(const char *bytes);

#endif
