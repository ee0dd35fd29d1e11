/* interface.h on mimalloc. Linking it would replace malloc for the whole process, so it is loaded
   when chosen. A call through these pointers costs what a call into any shared library does. */
#define ON_ALLOCATOR(name) name##_on_mimalloc

extern void *(*mimalloc_small)(size_t size);
extern void *(*mimalloc_any)(size_t size);
extern void (*mimalloc_free)(void *memory);
extern void (*mimalloc_collect)(bool force);

#include <mimalloc.h>

#define MANUAL_MALLOC(size) ((size) <= MI_SMALL_SIZE_MAX ? mimalloc_small : mimalloc_any)(size)
#define MANUAL_FREE mimalloc_free
#define before_sleep() mimalloc_collect(true)

#include "allocators/manual.h"
