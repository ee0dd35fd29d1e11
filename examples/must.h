/* The examples give up at the first failure. A VM would raise an error of its own. */
#ifndef EXAMPLES_MUST_H
#define EXAMPLES_MUST_H

#include <elder.h>
#include <stdio.h>
#include <stdlib.h>

static inline void must_or_say(bool succeeded, const elder_error *error)
{
    if (!succeeded) {
        fprintf(stderr, "%s\n", error->message);
        exit(1);
    }
}

static inline void must(bool succeeded)
{
    must_or_say(succeeded, elder_last_error());
}

static inline elder_heap *must_make_heap(const elder_config *config, const elder_embedder *embedder)
{
    elder_error error;
    elder_heap *const heap = elder_heap_new(config, embedder, &error);
    must_or_say(heap != NULL, &error);
    return heap;
}

static inline elder_mutator *must_attach(elder_heap *heap)
{
    elder_mutator *const self = elder_attach(heap);
    must(self != NULL);
    return self;
}

static inline elder_value *must_push_roots(elder_mutator *self, size_t count)
{
    elder_value *const roots = elder_push_roots(self, count);
    must(roots != NULL);
    return roots;
}

static inline elder_object *must_alloc(elder_mutator *self, unsigned kind, size_t slots,
                                       size_t bytes)
{
    elder_object *const object = elder_alloc(self, kind, slots, bytes);
    must(object != NULL);
    return object;
}

#endif
