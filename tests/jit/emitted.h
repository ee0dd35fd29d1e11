/* What a JIT would emit, as docs/jit.md gives it. It uses the description and nothing else of
   Elder's: no function, constant or struct. */
#ifndef TESTS_JIT_EMITTED_H
#define TESTS_JIT_EMITTED_H

#include <elder/jit.h>

/* The registers of compiled code. */
struct machine {
    const elder_fast_paths *paths;
    elder_mutator *mutator;
};

/* Objects are bare addresses; 0 if the heap is full. */
uintptr_t emitted_alloc(struct machine machine, unsigned kind, size_t slots, size_t bytes);
elder_value emitted_load(struct machine machine, uintptr_t object, size_t index);
void emitted_store(struct machine machine, uintptr_t object, size_t index, elder_value value);
/* False if it needs an ordinary store. */
bool emitted_init(struct machine machine, uintptr_t object, size_t index, elder_value value);
void emitted_poll(struct machine machine);
/* Null if there is no room. */
elder_value *emitted_push_root(struct machine machine, elder_value value);
void emitted_pop_root(struct machine machine);

#endif
