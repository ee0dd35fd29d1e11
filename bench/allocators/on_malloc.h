/* interface.h on the C library's allocator. */
#include <stdlib.h>

#define ON_ALLOCATOR(name) name##_on_malloc
#define MANUAL_MALLOC malloc
#define MANUAL_FREE free

#include "allocators/manual.h"
