/* The runtime of the program in shadow_stack.ll. Its argument is the tree's depth. */
#include "../../examples/must.h"

#include <elder/jit.h>

/* From shadow_stack.ll. LLVM defines the chain in any module that uses its shadow stack. */
extern void *llvm_gc_root_chain;
elder_object *build(elder_mutator *self, long depth);
long count(elder_mutator *self, elder_object *tree);

/* For shadow_stack.ll. */
elder_object *runtime_alloc(elder_mutator *self, size_t slots);
elder_object *runtime_load(elder_mutator *self, const elder_object *object, size_t slot);
void runtime_store(elder_mutator *self, elder_object *object, size_t slot, elder_object *value);

elder_object *runtime_alloc(elder_mutator *self, size_t slots)
{
    return must_alloc(self, 0, slots, 0);
}

elder_object *runtime_load(elder_mutator *self, const elder_object *object, size_t slot)
{
    return elder_deref(elder_load(self, object, slot));
}

void runtime_store(elder_mutator *self, elder_object *object, size_t slot, elder_object *value)
{
    elder_store(self, object, slot, elder_ref(value));
}

int main(int argc, char **argv)
{
    elder_heap *const heap = must_make_heap(nullptr, nullptr);
    elder_mutator *const self = must_attach(heap);
    elder_set_root_scanner(self, elder_scan_shadow_stack, &llvm_gc_root_chain);
    printf("%ld nodes\n", count(self, build(self, argc > 1 ? strtol(argv[1], nullptr, 10) : 20)));
    elder_heap_free(heap);
}
