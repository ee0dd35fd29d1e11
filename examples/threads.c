/* Four threads push onto one list, which a global root holds. */
#include "must.h"

#include <pthread.h>

enum {
    THREADS = 4,
    PUSHES = 100000,
};

static elder_value anchor; /* an object whose one slot is the list's head */

static void *push_cells(void *heap)
{
    elder_mutator *const self = must_attach(heap);
    for (int i = 0; i < PUSHES; i++) {
        elder_object *const cell = must_alloc(self, 0, 1, 0);
        elder_value head = 0;
        while (!elder_compare_and_swap(self, elder_deref(anchor), 0, &head, elder_ref(cell)))
            elder_store(self, cell, 0, head);
    }
    elder_detach(self);
    return NULL;
}

int main(void)
{
    elder_heap *const heap = must_make_heap(NULL, NULL);
    elder_mutator *const self = must_attach(heap);
    must(elder_add_roots(heap, &anchor, 1));
    anchor = elder_ref(must_alloc(self, 0, 1, 0));

    pthread_t threads[THREADS];
    int started = 0;
    elder_blocking_begin(self);
    while (started < THREADS && pthread_create(&threads[started], NULL, push_cells, heap) == 0)
        started++;
    while (started > 0)
        pthread_join(threads[--started], NULL);
    elder_blocking_end(self);

    elder_value *const at = must_push_roots(self, 1);
    long length = 0;
    for (*at = anchor; (*at = elder_load(self, elder_deref(*at), 0)) != 0; length++)
        elder_poll(self);
    elder_pop_roots(self, 1);
    printf("%ld\n", length);
    elder_heap_free(heap);
}
