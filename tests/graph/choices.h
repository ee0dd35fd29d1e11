/* Where the random-graph test gets its decisions: a seeded generator, or a fuzzer's input. */
#ifndef TESTS_GRAPH_CHOICES_H
#define TESTS_GRAPH_CHOICES_H

#include <stddef.h>
#include <stdint.h>

/* Embed it at the start of a source's own state. Any sequence of answers is valid. */
struct choices {
    /* A number from 0 to `most`. */
    uint64_t (*draw)(struct choices *choices, uint64_t most);
    /* Asked before each operation. */
    bool (*go_on)(struct choices *choices);
};

static inline size_t choose_below(struct choices *choices, size_t bound)
{
    return choices->draw(choices, bound - 1);
}

/* False for a draw of 0, so that a source which has run dry takes no rare path. */
static inline bool one_in(struct choices *choices, size_t times)
{
    return choose_below(choices, times) == times - 1;
}

static inline uint64_t choose_word(struct choices *choices)
{
    return choices->draw(choices, UINT64_MAX);
}

struct seeded_choices {
    struct choices choices;
    uint64_t state;
    size_t operations_left;
};

struct seeded_choices seeded_choices(uint64_t seed, size_t operations);

#endif
