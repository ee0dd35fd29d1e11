/* 100,000 green threads, each with a stack in malloc memory. An object owns each stack, so a fiber
   that is parked costs a pause nothing, and one that nothing refers to dies. */
#include "must.h"

#include <stdatomic.h>

enum {
    KIND_FIBER,
    KIND_BOX,
    KIND_QUEUE,
    STACK_SLOTS = 16,
    ROUNDS = 10,
};

struct fiber {
    size_t depth;
    elder_value stack[STACK_SLOTS];
};

static atomic_long freed; /* a releaser may run on any thread */

static void scan_fiber(void *context, elder_visitor *visitor)
{
    struct fiber *const fiber = context;
    elder_visit_roots(visitor, fiber->stack, fiber->depth);
}

static size_t free_fiber(void *context)
{
    free(context);
    freed++;
    return sizeof(struct fiber);
}

static elder_value spawn(elder_heap *heap, elder_mutator *self)
{
    struct fiber *const fiber = calloc(1, sizeof *fiber);
    must(fiber != NULL);
    elder_object *const owner = elder_owner_new(self, KIND_FIBER, scan_fiber, free_fiber, fiber);
    must(owner != NULL);
    elder_add_external(heap, sizeof *fiber);
    elder_owner_close(self, owner);
    return elder_ref(owner);
}

/* Pushes a box of one more than the last, and returns that. */
static long count_on(elder_mutator *self, struct fiber *fiber)
{
    elder_object *const box = must_alloc(self, KIND_BOX, 0, sizeof(long));
    long *const number = elder_data(box);
    *number = fiber->depth == 0
                  ? 1
                  : *(long *)elder_data(elder_deref(fiber->stack[fiber->depth - 1])) + 1;
    fiber->stack[fiber->depth++] = elder_ref(box);
    return *number;
}

/* While it runs, its stack is a root. An owner never moves, so its address outlasts safepoints. */
static long resume(elder_mutator *self, elder_object *owner)
{
    must(elder_owner_open(self, owner));
    const long result = count_on(self, elder_owner_context(owner));
    elder_owner_close(self, owner);
    return result;
}

int main(int argc, char **argv)
{
    const size_t count = argc > 1 ? strtoul(argv[1], NULL, 10) : 100000;
    elder_heap *const heap = must_make_heap(NULL, NULL);
    elder_mutator *const self = must_attach(heap);
    elder_value *const queue = must_push_roots(self, 1);
    *queue = elder_ref(must_alloc(self, KIND_QUEUE, count, 0));
    for (size_t i = 0; i < count; i++) {
        const elder_value fiber = spawn(heap, self);
        elder_store(self, elder_deref(*queue), i, fiber);
    }
    long sum = 0;
    for (size_t turn = 0; turn < ROUNDS * count; turn++)
        sum += resume(self, elder_deref(elder_load(self, elder_deref(*queue), turn % count)));
    *queue = 0;
    elder_collect(self, ELDER_COLLECT_FULL);
    printf("the fibers counted to %ld, and %ld stacks were freed\n", sum, (long)freed);
    elder_heap_free(heap);
}
