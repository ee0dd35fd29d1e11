/* Settings that come one at a time, not in a file. On failure some may have been pushed. */
#ifndef ELDER_CONFIG_OPTIONS_H
#define ELDER_CONFIG_OPTIONS_H

#include "config/assignment.h"

/* The value may be in quotes; that of `generations` may be a list, written as in a file. */
bool read_option(struct assignment **top, const char *key, const char *value, struct origin origin,
                 elder_error *error);

/* "key=value,...". A comma inside parentheses belongs to its value. */
bool read_options(struct assignment **top, const char *options, struct origin origin,
                  elder_error *error);

#endif
