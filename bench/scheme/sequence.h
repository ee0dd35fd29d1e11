/* Vectors, strings and bytevectors, which differ only in how an element is stored. */
#ifndef SCHEME_SEQUENCE_H
#define SCHEME_SEQUENCE_H

#include "value.h"

value list_to_sequence(enum kind kind, value list);
value vector_to_list(value vector);

#endif
