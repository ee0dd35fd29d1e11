/* Observing and inspecting when the system refuses one request, whichever that is. */
#include "../support/lists.h"
#include "../support/refusals.h"

#include <elder/inspect.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* Whether a request was refused; none is afterwards. */
static bool was_refused(void)
{
    return refusals_end().refused != 0;
}

static void a_search_fails_clearly(const char *options)
{
    const struct vm vm = vm_open("heap.max=16M,preset=throughput", options);
    vm.roots[0] = new_object(vm, 0, 0);
    list_build(vm, &vm.roots[1], 3000);
    vm.roots[2] = vm.roots[1];
    while (get(vm, vm.roots[2], 0) != 0)
        vm.roots[2] = get(vm, vm.roots[2], 0);
    vm.roots[3] = elder_ref(elder_ephemeron_new(vm.mutator, 0, vm.roots[2], vm.roots[0]));
    const elder_value value = vm.roots[0];
    vm.roots[0] = vm.roots[2] = 0;

    elder_path *path = nullptr;
    size_t request = 0;
    while (path == nullptr) {
        refuse_request(++request);
        path = elder_why_alive(vm.mutator, value);
        assert_int_equal(was_refused(), path == nullptr);
        assert_last_error(ELDER_ERROR_MEMORY, "no memory to inspect");
    }
    assert_int_equal(path->length, 2);
    free(path);
    assert_at_least(request, 8);
    assert_int_equal(live_bytes(vm), 3000 * CELL + 6 * WORD);
    vm_close(vm);
}

static void a_log_is_written_or_the_heap_is_refused(const char *options)
{
    char path[] = "observation-log-XXXXXX";
    const int file = mkstemp(path);
    elder_config *const config = config_of("heap.max=1M,preset=semispace-dfs", options);
    assert_true(elder_config_set(config, "observe.log", path, nullptr));
    const size_t descriptors = descriptor_count();
    size_t survived = 0;
    bool refused = true;
    for (size_t request = 1; refused; request++) {
        elder_error error;
        refuse_request(request);
        elder_heap *const heap = elder_heap_new(config, nullptr, &error);
        refused = was_refused();
        if (heap == nullptr) {
            assert_true(refused);
            assert_int_equal(error.code, strstr(error.message, "key") != nullptr
                                             ? ELDER_ERROR_SYSTEM
                                             : ELDER_ERROR_MEMORY);
        } else {
            const struct vm vm = vm_attach(heap);
            collect_young(vm);
            vm_close(vm);
            char line[64] = "";
            assert_true(pread(file, line, sizeof line - 1, 0) > 0 && ftruncate(file, 0) == 0);
            assert_contains(line, " #1 copy-all ");
            survived += refused;
        }
        assert_int_equal(descriptor_count(), descriptors);
    }
    assert_at_least(survived, 1); /* without its thread */
    elder_config_free(config);
    assert_int_equal(unlink(path), 0);
}

RUN_TESTS(TEST(a_search_fails_clearly, ""), TEST(a_log_is_written_or_the_heap_is_refused, ""))
