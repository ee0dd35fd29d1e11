/* The value encodings under test, and random words in them. */
#ifndef TESTS_GRAPH_ENCODINGS_H
#define TESTS_GRAPH_ENCODINGS_H

#include "choices.h"

#include <elder.h>

#define EACH_OTHER_ENCODING "test.encoding={tagged|plus-one|nan-boxed}"

/* The one that "test.encoding" names, or else the default. */
const elder_encoding *encoding_of(const char *options);

/* Any of the tags that make an address a reference. */
elder_value choose_tag(struct choices *choices, const elder_encoding *encoding);
/* Never 0. Some are `decoy`, an address in the heap, with a tag that no reference has; and some
   have a reference's tag, but point outside the heap. */
elder_value choose_immediate(struct choices *choices, const elder_encoding *encoding,
                             const elder_object *decoy);

#endif
