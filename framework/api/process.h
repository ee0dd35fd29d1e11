/* The process's list of heaps, which lets a fork find each one whole. */
#ifndef ELDER_FRAMEWORK_API_PROCESS_H
#define ELDER_FRAMEWORK_API_PROCESS_H

#include <elder/types.h>

/* False if the fork handlers could not be registered. */
bool process_add(elder_heap *heap);
/* False if a fork is using the heap. It then calls elder_heap_free again when it has finished. */
bool process_remove(elder_heap *heap);

#endif
