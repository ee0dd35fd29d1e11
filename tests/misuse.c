/* A call that breaks the rules is refused with a message, and the heap goes on working. */
#include "support/lists.h"

static struct vm open_with_list(const char *options)
{
    const struct vm vm = vm_open("heap.max=4M,heap.root_stack=64K", options);
    list_build(vm, vm.roots, 100);
    assert_int_equal(elder_last_error()->code, ELDER_OK);
    return vm;
}

static void close_whole(struct vm vm)
{
    churn(vm, 8 * MIB);
    assert_int_equal(live_bytes(vm), 100 * CELL);
    list_check(vm, vm.roots[0], 100);
    vm_close(vm);
}

static void attaching_twice(const char *options)
{
    const struct vm vm = open_with_list(options);
    assert_null(elder_attach(vm.heap));
    assert_last_error(ELDER_ERROR_MISUSE, "already attached");
    close_whole(vm);
}

static void root_stack(const char *options)
{
    const struct vm vm = open_with_list(options);
    const size_t room = 64 * KIB / WORD - VM_ROOTS;
    const size_t excesses[] = {room + VM_ROOTS + 1, SIZE_MAX / WORD + 1, SIZE_MAX};
    for (size_t i = 0; i < COUNT(excesses); i++) {
        elder_pop_roots(vm.mutator, excesses[i]);
        assert_last_error(ELDER_ERROR_MISUSE, "cannot pop");
        assert_null(elder_push_roots(vm.mutator, excesses[i]));
        assert_last_error(ELDER_ERROR_MISUSE, "heap.root_stack");
    }
    assert_ptr_equal(elder_push_roots(vm.mutator, room), vm.roots + VM_ROOTS);
    assert_null(elder_push_roots(vm.mutator, 1));
    elder_pop_roots(vm.mutator, room);
    elder_pop_roots(vm.mutator, VM_ROOTS + 1);
    assert_int_equal(elder_root_count(vm.mutator), VM_ROOTS);
    close_whole(vm);
}

static void working_while_blocked(const char *options)
{
    const struct vm vm = open_with_list(options);
    elder_blocking_begin(vm.mutator);
    assert_null(elder_alloc(vm.mutator, 0, 1, 0));
    assert_last_error(ELDER_ERROR_MISUSE, "allocate inside a blocking region");
    collect_fully(vm);
    assert_last_error(ELDER_ERROR_MISUSE, "collect inside a blocking region");
    elder_blocking_begin(vm.mutator);
    assert_last_error(ELDER_ERROR_MISUSE, "another inside a blocking region");
    elder_blocking_end(vm.mutator);
    elder_blocking_end(vm.mutator);
    assert_last_error(ELDER_ERROR_MISUSE, "no blocking region");
    close_whole(vm);
}

/* Each of these would race with another thread's pause. */
static void pinning_hashing_and_finalizing_while_blocked(const char *options)
{
    const struct vm vm = open_with_list(options);
    const elder_value reference = vm.roots[0];
    elder_object *const object = elder_deref(reference);
    assert_true(elder_pin(vm.mutator, object));
    elder_blocking_begin(vm.mutator);
    assert_false(elder_pin(vm.mutator, object));
    assert_last_error(ELDER_ERROR_MISUSE, "cannot pin inside a blocking region");
    elder_unpin(vm.mutator, object);
    assert_last_error(ELDER_ERROR_MISUSE, "unpin inside a blocking region");
    assert_int_equal(elder_hash(vm.mutator, object), 0);
    assert_last_error(ELDER_ERROR_MISUSE, "hash inside a blocking region");
    assert_null(elder_ephemeron_new(vm.mutator, 0, reference, 0));
    assert_last_error(ELDER_ERROR_MISUSE, "ephemeron inside a blocking region");
    assert_false(elder_finalize(vm.mutator, reference));
    assert_last_error(ELDER_ERROR_MISUSE, "finalize inside a blocking region");
    assert_int_equal(elder_next_finalized(vm.mutator), 0);
    assert_last_error(ELDER_ERROR_MISUSE, "finalized object inside a blocking region");
    elder_blocking_end(vm.mutator);
    collect_young(vm);
    assert_int_equal(vm.roots[0], reference);
    elder_unpin(vm.mutator, object);
    close_whole(vm);
}

static void *detach(void *mutator)
{
    elder_detach(mutator);
    assert_last_error(ELDER_ERROR_MISUSE, "another thread's mutator");
    return nullptr;
}

static void detaching_another_thread(const char *options)
{
    const struct vm vm = open_with_list(options);
    join_thread(vm, start_thread(detach, vm.mutator));
    close_whole(vm);
}

static void *free_heap(void *heap)
{
    elder_heap_free(heap);
    assert_last_error(ELDER_ERROR_MISUSE, "threads are attached");
    return nullptr;
}

static void freeing_a_heap_in_use(const char *options)
{
    const struct vm vm = open_with_list(options);
    join_thread(vm, start_thread(free_heap, vm.heap));
    assert_int_equal(elder_last_error()->code, ELDER_OK); /* each thread has its own */
    close_whole(vm);
}

static void bad_arguments(const char *options)
{
    const struct vm vm = open_with_list(options);
    assert_null(elder_alloc(vm.mutator, 256, 0, 0));
    assert_last_error(ELDER_ERROR_MISUSE, "kind 256");
    elder_unpin(vm.mutator, elder_deref(vm.roots[0]));
    assert_last_error(ELDER_ERROR_MISUSE, "not pinned");
    assert_false(elder_pin(vm.mutator, nullptr));
    assert_last_error(ELDER_ERROR_MISUSE, "not in this heap");
    assert_int_equal(elder_hash(vm.mutator, (elder_object *)vm.roots), 0);
    assert_last_error(ELDER_ERROR_MISUSE, "cannot hash");
    assert_false(elder_finalize(vm.mutator, 1));
    assert_last_error(ELDER_ERROR_MISUSE, "not a reference");
    elder_remove_roots(vm.heap, vm.roots);
    assert_last_error(ELDER_ERROR_MISUSE, "no roots were added");
    assert_false(elder_add_roots(vm.heap, vm.roots, SIZE_MAX));
    assert_last_error(ELDER_ERROR_MISUSE, "not memory");
    close_whole(vm);
}

static void assert_refused(const elder_embedder *embedder, const char *cause)
{
    elder_error error;
    assert_null(elder_heap_new(nullptr, embedder, &error));
    assert_int_equal(error.code, ELDER_ERROR_EMBEDDER);
    assert_contains(error.message, cause);
    assert_null(elder_heap_new(nullptr, embedder, nullptr));
}

static void bad_embedders(const char *)
{
    const elder_value address = ~(elder_value)7;
    const struct {
        elder_encoding encoding;
        const char *cause;
    } cases[] = {
        {{7, 0, 0xFFFFFFF8, 7, 6}, "address_mask"},
        {{7, 0, UINTPTR_MAX, 7, 6}, "address_mask"},
        {{15, 0, address, 7, 6}, "reference_mask"},
        {{3, 4, address, 7, 6}, "reference_tag"},
        {{7, 0, address, 15, 6}, "header_mask"},
        {{7, 0, address, 3, 6}, "header_tag"},
        {{7, 1, address, 7, 0}, "header_tag is 0"},
        {{7, 6, address, 7, 6}, "can match header_tag"},
        {{1, 1, address, 7, 7}, "can match header_tag"},
    };
    for (size_t i = 0; i < COUNT(cases); i++) {
        assert_refused(
            &(elder_embedder){.size = sizeof(elder_embedder), .encoding = cases[i].encoding},
            cases[i].cause);
    }
    assert_refused(&(elder_embedder){}, "sizeof(elder_embedder)");

    elder_error error;
    assert_null(
        elder_heap_new_checked(nullptr, nullptr, ELDER_LAYOUT + 1, ELDER_BARRIER_ANY, &error));
    assert_int_equal(error.code, ELDER_ERROR_EMBEDDER);
}

static void embedders_from_other_versions(const char *options)
{
    struct {
        elder_embedder known;
        uint64_t future;
    } newer = {.known.size = sizeof newer};
    vm_close(vm_open_for("heap.max=4M", options, &newer.known));
    newer.future = 1;
    assert_refused(&newer.known, "fields that this library lacks");

    /* What lies past an older struct must not be taken for a callback. */
    const elder_embedder older = {.size = offsetof(elder_embedder, scan_roots),
                                  .scan_roots = (elder_root_scanner *)1};
    const struct vm vm = vm_open_for("heap.max=4M", options, &older);
    assert_int_equal(live_bytes(vm), 0);
    vm_close(vm);
}

RUN_TESTS(TEST(attaching_twice, ""), TEST(root_stack, ""), TEST(working_while_blocked, ""),
          TEST(pinning_hashing_and_finalizing_while_blocked, ""),
          TEST(detaching_another_thread, ""), TEST(freeing_a_heap_in_use, ""),
          TEST(bad_arguments, ""), TEST(bad_embedders, ""), TEST(embedders_from_other_versions, ""))
