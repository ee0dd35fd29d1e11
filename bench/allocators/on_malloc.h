/* interface.h on the C library's allocator. */
#include <malloc.h>
#include <stdlib.h>

#define ON_ALLOCATOR(name) name##_on_malloc
#define MANUAL_MALLOC malloc
#define MANUAL_FREE free
#define before_sleep() (void)malloc_trim(0)

#include "allocators/manual.h"
