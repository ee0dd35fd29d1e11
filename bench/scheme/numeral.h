/* Numbers as text. */
#ifndef SCHEME_NUMERAL_H
#define SCHEME_NUMERAL_H

#include "value.h"

/* `text` ends in a null, and is outside the heap. FALSE if it is no number. */
value parse_number(const wchar_t *text, int radix);

#endif
