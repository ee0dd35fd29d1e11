/* An embedder that installed.bats builds against the installed library, as C and as C++. */
#include <elder.h>
#include <elder/policy.h>

#include <stdio.h>

/* The library has internal functions of these names, and must go on calling its own. */
int fail(const char *message);
int heap_new(void);

int fail(const char *message)
{
    puts(message);
    return 1;
}

int heap_new(void)
{
    elder_error error;
    elder_heap *const heap = elder_heap_new(NULL, NULL, &error);
    if (!heap)
        return fail(error.message);
    elder_mutator *const mutator = elder_attach(heap);
    elder_value *const list = mutator ? elder_push_roots(mutator, 1) : NULL;
    for (int i = 0; i < 1000; i++) {
        elder_object *const cell = list ? elder_alloc(mutator, 0, 1, sizeof i) : NULL;
        if (!cell)
            return fail(elder_last_error()->message);
        *(int *)elder_data(cell) = i;
        elder_store(mutator, cell, 0, *list);
        *list = elder_ref(cell);
    }
    elder_collect(mutator, ELDER_COLLECT_FULL);
    int sum = 0;
    for (elder_value cell = *list; cell != 0; cell = elder_load(mutator, elder_deref(cell), 0))
        sum += *(int *)elder_data(elder_deref(cell));
    printf("%d\n", sum);
    elder_heap_free(heap);
    return 0;
}

int main(void)
{
    return heap_new();
}
