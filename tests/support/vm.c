#include "vm.h"

#include <string.h>

elder_config *config_of(const char *defaults, const char *options)
{
    elder_config *const config = elder_config_new();
    REQUIRE(config != nullptr);
    elder_error error;
    if (!options_apply(config, defaults, &error) || !options_apply(config, options, &error))
        FAIL("%s", error.message);
    return config;
}

elder_heap *try_heap(const char *defaults, const char *options, const elder_embedder *embedder,
                     elder_error *error)
{
    elder_config *const config = config_of(defaults, options);
    elder_heap *const heap = elder_heap_new(config, embedder, error);
    elder_config_free(config);
    return heap;
}

struct vm vm_open_for(const char *defaults, const char *options, const elder_embedder *embedder)
{
    prepare_process(options);
    elder_error error;
    elder_heap *const heap = try_heap(defaults, options, embedder, &error);
    if (heap == nullptr)
        give_up_on_heap(&error);
    return vm_attach(heap);
}

struct vm vm_open(const char *defaults, const char *options)
{
    return vm_open_for(defaults, options, nullptr);
}

struct vm vm_open_under(const elder_policy *policy, const char *defaults, const char *options)
{
    prepare_process(options);
    elder_config *const config = config_of(defaults, options);
    elder_error error;
    elder_heap *const heap = elder_config_add_policy(config, policy, &error)
                                 ? elder_heap_new(config, nullptr, &error)
                                 : nullptr;
    elder_config_free(config);
    if (heap == nullptr)
        FAIL("%s", error.message);
    return vm_attach(heap);
}

struct vm vm_attach(elder_heap *heap)
{
    elder_mutator *const mutator = elder_attach(heap);
    REQUIRE(mutator != nullptr);
    elder_value *const roots = elder_push_roots(mutator, VM_ROOTS);
    REQUIRE(roots != nullptr);
    return (struct vm){heap, mutator, roots};
}

void vm_close(struct vm vm)
{
    elder_detach(vm.mutator);
    elder_heap_free(vm.heap);
}

uint64_t vm_stat(struct vm vm, enum elder_statistic statistic)
{
    return elder_stat(vm.heap, statistic);
}

void collect_fully(struct vm vm)
{
    elder_collect(vm.mutator, ELDER_COLLECT_FULL);
}

uint64_t live_bytes(struct vm vm)
{
    collect_fully(vm);
    return vm_stat(vm, ELDER_STAT_LIVE_BYTES);
}

void assert_last_error(enum elder_error_code code, const char *part)
{
    assert_contains(elder_last_error()->message, part);
    assert_int_equal(elder_last_error()->code, code);
}

elder_value new_object(struct vm vm, size_t slots, size_t bytes)
{
    elder_object *const object = elder_alloc(vm.mutator, 0, slots, bytes);
    if (object == nullptr)
        FAIL("%s", elder_last_error()->message);
    return elder_ref(object);
}

elder_value new_numbered(struct vm vm, size_t slots, size_t bytes, uint64_t number)
{
    const elder_value reference = new_object(vm, slots, bytes);
    memcpy(elder_data(elder_deref(reference)), &number, sizeof number);
    return reference;
}

void churn(struct vm vm, size_t bytes)
{
    for (size_t done = 0; done < bytes; done += 32 * WORD)
        new_numbered(vm, 1, 30 * WORD, UINT64_MAX);
}

uint64_t number_of(elder_value reference)
{
    REQUIRE(reference != 0);
    return *(const uint64_t *)elder_data(elder_deref(reference));
}

elder_value get(struct vm vm, elder_value holder, size_t slot)
{
    REQUIRE(holder != 0);
    return elder_load(vm.mutator, elder_deref(holder), slot);
}

void set(struct vm vm, elder_value holder, size_t slot, elder_value value)
{
    REQUIRE(holder != 0);
    elder_store(vm.mutator, elder_deref(holder), slot, value);
}

void set_numbered(struct vm vm, const elder_value *holder, size_t slot, uint64_t number)
{
    const elder_value numbered = new_numbered(vm, 0, WORD, number);
    set(vm, *holder, slot, numbered);
}

pthread_t start_thread(void *(*run)(void *), void *argument)
{
    pthread_t thread;
    REQUIRE(pthread_create(&thread, nullptr, run, argument) == 0);
    return thread;
}

void join_thread(struct vm vm, pthread_t thread)
{
    elder_blocking_begin(vm.mutator);
    REQUIRE(pthread_join(thread, nullptr) == 0);
    elder_blocking_end(vm.mutator);
}

void prepare_to_fork(struct vm vm)
{
    if (!SANITIZED)
        return;
    elder_blocking_begin(vm.mutator);
    await_quiet();
    elder_blocking_end(vm.mutator);
}
