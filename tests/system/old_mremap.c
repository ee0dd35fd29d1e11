/* A kernel before Linux 6.17, whose mremap unmaps the destination before it refuses a source
 * that spans mappings. It also cannot discard locked pages. The library must never leave such a
 * hole, nor unlock what the host has locked. */
#include "moving.h"

#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

enum {
    DISCARD_LOCKED = 24 /* MADV_DONTNEED_LOCKED */
};

static volatile size_t refusals, holes;

/* It runs in signal handlers, so it reads the list of mappings by hand. */
static bool spans_mappings(uintptr_t start, size_t bytes)
{
    static char text[1 << 20];
    const int maps = open("/proc/self/maps", O_RDONLY | O_CLOEXEC);
    size_t length = 0;
    for (ssize_t got; (got = read(maps, text + length, sizeof text - 1 - length)) > 0;)
        length += (size_t)got;
    close(maps);
    text[length] = '\0';
    for (char *line = text; *line != '\0'; line = strchr(line, '\n') + 1) {
        const uintptr_t first = strtoull(line, &line, 16), end = strtoull(line + 1, &line, 16);
        if (first <= start && start < end)
            return start + bytes > end;
    }
    return true;
}

/* NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name): glibc's are reserved. */
__attribute__((visibility("default"), no_sanitize_address)) long syscall(long number, ...)
{
    static long (*real)(long, ...);
    if (real == nullptr)
        *(void **)&real = dlsym(RTLD_NEXT, "syscall");
    uintptr_t a[6];
    va_list arguments;
    va_start(arguments, number);
    for (size_t i = 0; i < COUNT(a); i++)
        a[i] = va_arg(arguments, uintptr_t);
    va_end(arguments);
    if (number != SYS_mremap || !spans_mappings(a[0], a[1]))
        return real(number, a[0], a[1], a[2], a[3], a[4], a[5]);
    refusals++;
    if (a[3] & MREMAP_FIXED) {
        holes++;
        munmap((void *)a[4], a[2]);
    }
    errno = EFAULT;
    return -1;
}

/* NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name): likewise. */
__attribute__((visibility("default"))) int madvise(void *start, size_t bytes, int advice)
{
    return (int)syscall(SYS_madvise, start, bytes, advice != DISCARD_LOCKED ? advice : -1);
}

#define FEW_TRAPS STEPWISE ",heap.max=32M,compactor.pages_per_trap=16"

static void compact_twice(struct vm vm)
{
    for (size_t round = 0; round < 2; round++) {
        moving_build(vm);
        moving_compact(vm);
    }
    assert_int_equal(holes, 0);
    assert_int_equal(vm_stat(vm, ELDER_STAT_FALLBACKS), 0);
}

/* Both halves of the reservation get a mapping of one page in every MiB, to beyond what is used. */
static void mappings_that_the_host_has_split(const char *options)
{
    const struct vm vm = vm_open(FEW_TRAPS, options);
    const struct reservation heap = reservation_of(vm);
    const size_t page = (size_t)getpagesize();
    for (size_t at = page; at < 64 * MIB; at += MIB) {
        REQUIRE(madvise(heap.start + at, page, MADV_RANDOM) == 0);
        REQUIRE(madvise(heap.start + heap.bytes / 2 + at, page, MADV_RANDOM) == 0);
    }
    compact_twice(vm);
    assert_at_least(refusals, 1);
    vm_close(vm);
}

static void a_locked_heap_stays_locked(const char *options)
{
    const struct vm vm = vm_open(FEW_TRAPS, options);
    const struct reservation heap = reservation_of(vm);
    if (syscall(SYS_mlock2, heap.start, heap.bytes, MLOCK_ONFAULT) != 0)
        skip_because("this process may not lock so much memory");
    compact_twice(vm);
    vm.roots[0] = vm.roots[1] = 0;
    collect_fully(vm);
    assert_at_most(vm_stat(vm, ELDER_STAT_COMMITTED_BYTES), 5 * MIB);
    for (size_t at = 0; at < heap.bytes; at += 64 * KIB)
        REQUIRE(msync(heap.start + at, 1, MS_INVALIDATE) != 0 && errno == EBUSY);
    vm_close(vm);
}

RUN_TESTS(TEST(mappings_that_the_host_has_split, EACH_FLIP),
          TEST(a_locked_heap_stays_locked, EACH_FLIP))
