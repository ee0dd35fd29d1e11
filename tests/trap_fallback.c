/* A kernel or container that refuses userfaultfd. */
#include "support/lists.h"

#include <errno.h>
#include <string.h>

static int refusal_of(const char *options)
{
    return options_have(options, "test.errno=EPERM")    ? EPERM
           : options_have(options, "test.errno=EACCES") ? EACCES
           : options_have(options, "test.errno=ENOSYS") ? ENOSYS
                                                        : EINVAL;
}

static void assert_compacts_through(const char *options, enum elder_trap_back_end back_end)
{
    const struct vm vm = vm_open("heap.max=16M,compactor.mode=concurrent", options);
    list_build_fragmented(vm, vm.roots, 8000);
    assert_int_equal(live_bytes(vm), 8000 * CELL);
    assert_int_equal(vm_stat(vm, ELDER_STAT_TRAP_BACK_END), back_end);
    list_check(vm, vm.roots[0], 8000);
    vm_close(vm);
}

static void auto_prefers_userfaultfd(const char *options)
{
    const enum elder_trap_back_end second = is_emulated() ? ELDER_TRAPS_NONE : ELDER_TRAPS_MPROTECT;
    assert_compacts_through(options,
                            kernel_allows_userfaultfd() ? ELDER_TRAPS_USERFAULTFD : second);
}

static void auto_falls_back(const char *options)
{
    refuse_userfaultfd(refusal_of(options));
    assert_compacts_through(options, ELDER_TRAPS_MPROTECT);
}

static void asked_for_by_name_it_is_an_error(const char *options)
{
    refuse_userfaultfd(refusal_of(options));
    elder_error error;
    assert_null(try_heap("heap.max=16M,compactor.traps=userfaultfd", options, nullptr, &error));
    assert_int_equal(error.code, ELDER_ERROR_SYSTEM);
    assert_contains(error.message, "userfaultfd");
    assert_contains(error.message, strerror(refusal_of(options)));
}

#define EACH_REFUSAL "test.errno={EPERM|EACCES|ENOSYS|EINVAL}"

RUN_TESTS(TEST(auto_prefers_userfaultfd, "test.user={same|ordinary}"),
          TEST(auto_falls_back, EACH_REFUSAL), TEST(asked_for_by_name_it_is_an_error, EACH_REFUSAL))
