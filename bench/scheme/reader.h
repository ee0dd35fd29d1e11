/* The reader. */
#ifndef SCHEME_READER_H
#define SCHEME_READER_H

#include "heap.h"

/* The next datum, or END_OF_FILE. Each #n# is read as a box that holds its datum, and `labels`,
   a list, gains (n . box). */
value read_datum(handle port, handle labels);

#endif
