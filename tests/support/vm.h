/* A small embedder in the default encoding, for the tests of one behaviour each. */
#ifndef TESTS_SUPPORT_VM_H
#define TESTS_SUPPORT_VM_H

#include "options.h"
#include "runner.h"
#include "system.h"

#include <elder.h>
#include <elder/policy.h>
#include <pthread.h>

static constexpr size_t KIB = (size_t)1 << 10;
static constexpr size_t MIB = (size_t)1 << 20;
static constexpr size_t GIB = (size_t)1 << 30;
#define WORD sizeof(elder_value)

enum {
    VM_ROOTS = 8
};

/* One attached thread. */
struct vm {
    elder_heap *heap;
    elder_mutator *mutator;
    elder_value *roots; /* VM_ROOTS of them */
};

/* The options override the defaults. */
elder_config *config_of(const char *defaults, const char *options);
elder_heap *try_heap(const char *defaults, const char *options, const elder_embedder *embedder,
                     elder_error *error);
struct vm vm_open_for(const char *defaults, const char *options, const elder_embedder *embedder);
struct vm vm_open(const char *defaults, const char *options);
/* With a policy that the defaults or the options name. */
struct vm vm_open_under(const elder_policy *policy, const char *defaults, const char *options);
struct vm vm_attach(elder_heap *heap);
/* Frees the heap. */
void vm_close(struct vm vm);

uint64_t vm_stat(struct vm vm, enum elder_statistic statistic);
/* Static, because the unit tests link the library's own function of this name. */
static inline void collect_young(struct vm vm)
{
    elder_collect(vm.mutator, ELDER_COLLECT_YOUNG);
}

void collect_fully(struct vm vm);
/* After a full collection. */
uint64_t live_bytes(struct vm vm);
void assert_last_error(enum elder_error_code code, const char *part);

/* These fail the test if the heap is full. */
elder_value new_object(struct vm vm, size_t slots, size_t bytes);
/* Its first raw word holds the number; `bytes` is at least 8. */
elder_value new_numbered(struct vm vm, size_t slots, size_t bytes, uint64_t number);
/* Allocates that many bytes of garbage. */
void churn(struct vm vm, size_t bytes);

uint64_t number_of(elder_value reference);
elder_value get(struct vm vm, elder_value holder, size_t slot);
void set(struct vm vm, elder_value holder, size_t slot, elder_value value);
/* Stores a new numbered object in a slot of what the root holds. */
void set_numbered(struct vm vm, const elder_value *holder, size_t slot, uint64_t number);

pthread_t start_thread(void *(*run)(void *), void *argument);
/* In a blocking region. */
void join_thread(struct vm vm, pthread_t thread);
/* A sanitizer's allocator stays locked in a child if another thread was inside it, as one that is
   just starting is. So under a sanitizer, this waits for the other threads to sleep. */
void prepare_to_fork(struct vm vm);

#endif
