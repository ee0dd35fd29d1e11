/* The heart of a VM: tagged values, a stack of its own, and recovery from a full heap. */
#include "must.h"

#include <setjmp.h>

/* A pair's reference is its address plus 1, an integer ends in 000, and 110 is left to headers. */
enum {
    PAIR_TAG = 1,
    TAG_BITS = 3,
    STACK_SIZE = 64,
};
static const elder_encoding encoding = {
    .reference_mask = 7,
    .reference_tag = PAIR_TAG,
    .address_mask = ~(elder_value)7,
    .header_mask = 7,
    .header_tag = 6,
};

struct vm {
    elder_mutator *self;
    elder_value stack[STACK_SIZE];
    size_t depth;
    jmp_buf on_error;
};

static void scan_stack(void *context, elder_visitor *visitor)
{
    struct vm *const vm = context;
    elder_visit_roots(visitor, vm->stack, vm->depth);
}

static bool raise_error(void *context, elder_mutator *self, size_t bytes)
{
    (void)self;
    (void)bytes;
    longjmp(((struct vm *)context)->on_error, 1);
}

/* The operands stay on the stack, where they are roots, until the allocation is over. */
static void cons(struct vm *vm)
{
    elder_object *const pair = must_alloc(vm->self, 0, 2, 0);
    elder_store(vm->self, pair, 0, vm->stack[--vm->depth]);
    elder_store(vm->self, pair, 1, vm->stack[--vm->depth]);
    vm->stack[vm->depth++] = (elder_value)pair + PAIR_TAG;
}

static size_t sum_to(struct vm *vm, size_t last)
{
    vm->stack[vm->depth++] = 0;
    for (size_t i = 1; i <= last; i++) {
        vm->stack[vm->depth++] = i << TAG_BITS;
        cons(vm);
    }
    size_t sum = 0;
    for (elder_value list = vm->stack[--vm->depth]; list != 0;) {
        const elder_object *const pair = (elder_object *)(list - PAIR_TAG);
        sum += elder_load(vm->self, pair, 0) >> TAG_BITS;
        list = elder_load(vm->self, pair, 1);
    }
    return sum;
}

static void run(struct vm *vm, size_t last)
{
    if (setjmp(vm->on_error) == 0) {
        printf("%zu\n", sum_to(vm, last));
    } else {
        vm->depth = 0;
        puts("out of memory");
    }
}

int main(void)
{
    static struct vm vm;
    elder_error error;
    elder_config *const config = elder_config_new();
    must_or_say(elder_config_set(config, "heap.max", "16M", &error), &error);
    const elder_embedder embedder = {
        .size = sizeof embedder,
        .encoding = encoding,
        .context = &vm,
        .out_of_memory = raise_error,
    };
    elder_heap *const heap = must_make_heap(config, &embedder);
    elder_config_free(config);
    vm.self = must_attach(heap);
    elder_set_root_scanner(vm.self, scan_stack, &vm);

    run(&vm, SIZE_MAX);
    run(&vm, 100000);
    elder_heap_free(heap);
}
