/* The process's list of heaps, which lets a fork find each one whole.
 *
 * A fork stops every heap between cycles. No heap's lock, nor the list's, is held while waiting for
 * a stop, since a thread that is running in one heap may be making or freeing another.
 *
 * The library's only other global state is the fault sites, the counts of protected runs and of
 * doubled heaps, and the open files. */
#ifndef ELDER_FRAMEWORK_API_PROCESS_H
#define ELDER_FRAMEWORK_API_PROCESS_H

#include <elder/types.h>

typedef void heap_destructor(elder_heap *heap);

/* False if the fork handlers could not be registered. */
bool process_add(elder_heap *heap, heap_destructor *destroy);
/* Takes the heap off the list and destroys it. If a fork is using it, the fork does that instead.
 */
void process_remove(elder_heap *heap);

/* The heap that has reserved the address, or null. */
elder_heap *process_heap_of(const elder_value *word);

#endif
