#include <elder.h>
#include <stdio.h>

int main(void)
{
    elder_error error;
    elder_heap *heap = elder_heap_new(NULL, NULL, &error); /* obeys $ELDER_OPTIONS */
    elder_mutator *self = heap != NULL ? elder_attach(heap) : NULL;
    if (self == NULL) {
        fprintf(stderr, "%s\n", (heap != NULL ? elder_last_error() : &error)->message);
        return 1;
    }
    elder_value *list = elder_push_roots(self, 1); /* kept alive, and updated when it moves */
    for (long i = 1; i <= 1000000; i++) {
        elder_object *cell = elder_alloc(self, 0, 1, sizeof i); /* kind 0: a slot, and raw bytes */
        if (cell == NULL)
            return 1;
        *(long *)elder_data(cell) = i;
        elder_store(self, cell, 0, *list);
        *list = elder_ref(cell);
    }
    long sum = 0;
    for (elder_value at = *list; at != 0; at = elder_load(self, elder_deref(at), 0))
        sum += *(long *)elder_data(elder_deref(at));
    printf("%ld\n", sum);
    elder_heap_free(heap);
}
