/* Pages of 16 and 64 KiB. This program stands in for the C library's memory calls, and holds the
   library to the alignment that a kernel with such pages would. */
#include "graph/play.h"
#include "support/system.h"

#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

static size_t page;
static _Atomic size_t calls;

/* A sanitizer has stand-ins of its own. */
#if !SANITIZED
#pragma GCC visibility push(default)
/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name) */

int getpagesize(void)
{
    return (int)page;
}

static size_t whole_pages(const void *start, size_t bytes)
{
    REQUIRE((uintptr_t)start % page == 0);
    calls++;
    return (bytes + page - 1) / page * page;
}

void *mmap(void *start, size_t bytes, int protection, int flags, int file, off_t offset)
{
    bytes = whole_pages(start, bytes);
    if ((flags & MAP_FIXED) == 0) {
        const long room = syscall(SYS_mmap, nullptr, bytes + page, PROT_NONE,
                                  MAP_PRIVATE | MAP_ANONYMOUS, -1, 0L);
        if (room == -1)
            return MAP_FAILED;
        start = (void *)(((uintptr_t)room + page - 1) / page * page);
    }
    return (void *)syscall(SYS_mmap, start, bytes, protection, flags | MAP_FIXED, file, offset);
}

int munmap(void *start, size_t bytes)
{
    return (int)syscall(SYS_munmap, start, whole_pages(start, bytes));
}

int mprotect(void *start, size_t bytes, int protection)
{
    return (int)syscall(SYS_mprotect, start, whole_pages(start, bytes), protection);
}

int madvise(void *start, size_t bytes, int advice)
{
    return (int)syscall(SYS_madvise, start, whole_pages(start, bytes), advice);
}

/* NOLINTEND(readability-inconsistent-declaration-parameter-name) */
#pragma GCC visibility pop
#endif

static void graph_matches_model_on_big_pages(const char *options)
{
    page = options_number(options, "test.page", 0);
    if (SANITIZED || page < (size_t)sysconf(_SC_PAGESIZE))
        skip_because("such pages cannot be imitated here");
    graph_matches_model(options);
    assert_at_least(calls, 10);
}

RUN_TESTS(TEST(graph_matches_model_on_big_pages,
               "{" EACH_PRESET "|" EACH_TRAP ",test.cycles=true},test.page={16384|65536},"
               "heap.max=8M,heap.window=64K,test.operations=15000"))
