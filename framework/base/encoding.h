/* Checking the embedder's value encoding. A heap is made only with one in which no reference, and
   not 0 either, can be taken for a header. */
#ifndef ELDER_FRAMEWORK_BASE_ENCODING_H
#define ELDER_FRAMEWORK_BASE_ENCODING_H

#include <elder.h>

/* Refuses an encoding that contradicts itself; replaces all zeros by the default. */
bool encoding_check(elder_encoding *encoding, elder_error *error);

#endif
