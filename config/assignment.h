/* What a user has set is a stack of assignments, the latest on top. So a failed call is undone by
   popping, and the environment is laid over a config by pushing onto a copy of its top pointer. */
#ifndef ELDER_CONFIG_ASSIGNMENT_H
#define ELDER_CONFIG_ASSIGNMENT_H

#include "config/value.h"

enum {
    PRECEDENCE_DEFAULT,
    PRECEDENCE_PRESET,
    PRECEDENCE_USER, /* and upwards, in the order given */
};

struct assignment {
    struct assignment *earlier;
    struct key key;
    struct value value;
    struct origin origin;
    size_t precedence;
};

/* Parses both strings, and copies the origin's source. */
bool assignment_push(struct assignment **top, const char *name, const char *text,
                     struct origin origin, elder_error *error);
void assignment_pop_to(struct assignment **top, const struct assignment *kept);

/* The one in force: the user's latest, else the preset's, else the default. A list of generations
   hides all that was said of generations before it. */
struct assignment assignment_for(const struct assignment *top, struct key key);
/* The same, for a key that is spelt as in the table and is not a generation's. */
struct assignment assignment_named(const struct assignment *top, const char *key);

static inline bool is_from_user(const struct assignment *assignment)
{
    return assignment->precedence >= PRECEDENCE_USER;
}

#endif
