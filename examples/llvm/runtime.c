/* The runtime of the program in trees.ll. Its argument is the tree's depth. */
#include "../must.h"
#include "stack_maps.h"

/* From trees.ll. */
elder_object *build(elder_mutator *self, long depth);
long count(elder_mutator *self, elder_object *tree);

/* For trees.ll. */
elder_object *runtime_alloc(elder_mutator *self, size_t slots);
elder_object *runtime_load(elder_mutator *self, const elder_value *slot);
void runtime_store(elder_mutator *self, elder_value *slot, elder_object *value);

/* The compiled code's stack pointer while it is calling a safepoint, or NULL. */
static _Thread_local char *newest_frame;

elder_object *runtime_alloc(elder_mutator *self, size_t slots)
{
    newest_frame = __builtin_dwarf_cfa();
    elder_object *const object = must_alloc(self, 0, slots, 0);
    newest_frame = NULL;
    return object;
}

elder_object *runtime_load(elder_mutator *self, const elder_value *slot)
{
    return elder_deref(elder_load_at(self, slot));
}

void runtime_store(elder_mutator *self, elder_value *slot, elder_object *value)
{
    elder_store_at(self, slot, elder_ref(value));
}

int main(int argc, char **argv)
{
    must_or_say(read_stack_maps(), &(elder_error){.message = "cannot read the stack maps"});
    elder_heap *const heap = must_make_heap(NULL, NULL);
    elder_mutator *const self = must_attach(heap);
    elder_set_root_scanner(self, scan_frames, &newest_frame);
    printf("%ld nodes\n", count(self, build(self, argc > 1 ? strtol(argv[1], NULL, 10) : 20)));
    elder_heap_free(heap);
}
