/* A bug that hides until ELDER_OPTIONS=debug.verify=true,debug.stress=1 finds it. With an argument,
   the program runs the mended function. */
#include "must.h"

enum {
    KIND_BOX = 7
};

static elder_value box_wrongly(elder_mutator *self, elder_value content)
{
    elder_object *const box = must_alloc(self, KIND_BOX, 1, 0); /* `content` may move */
    elder_store(self, box, 0, content);
    return elder_ref(box);
}

static elder_value box_rightly(elder_mutator *self, elder_value content)
{
    elder_value *const root = must_push_roots(self, 1);
    *root = content;
    elder_object *const box = must_alloc(self, KIND_BOX, 1, 0);
    elder_store(self, box, 0, *root);
    elder_pop_roots(self, 1);
    return elder_ref(box);
}

int main(int argc, char **argv)
{
    (void)argv;
    elder_heap *const heap = must_make_heap(NULL, NULL);
    elder_mutator *const self = must_attach(heap);
    elder_value *const boxes = must_push_roots(self, 1);
    for (int i = 0; i < 10; i++)
        *boxes = (argc > 1 ? box_rightly : box_wrongly)(self, *boxes);
    puts("10 boxes");
    elder_heap_free(heap);
}
