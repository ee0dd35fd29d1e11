/* Memory, time and threads, as Linux gives them. See os.h. */
#include "framework/base/os.h"

#include <errno.h>
#include <fcntl.h>
#include <link.h>
#include <linux/futex.h>
#include <sched.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

enum {
    THREAD_STACK = 1 << 20,

    DISCARD_LOCKED = 24, /* MADV_DONTNEED_LOCKED, from Linux 5.18 */
};

/* Weak, so that an ordinary build of the library serves a sanitized program. */
void asan_poison(const volatile void *start, size_t bytes) __asm__("__asan_poison_memory_region")
    __attribute__((weak, visibility("default")));
void asan_unpoison(const volatile void *start,
                   size_t bytes) __asm__("__asan_unpoison_memory_region")
    __attribute__((weak, visibility("default")));

__attribute__((weak)) bool os_refuses(enum os_request)
{
    return false;
}

size_t os_page_size(void)
{
    return (size_t)getpagesize();
}

size_t os_address_limit(void)
{
    struct rlimit limit;
    if (getrlimit(RLIMIT_AS, &limit) != 0 || limit.rlim_cur == RLIM_INFINITY)
        return SIZE_MAX;
    return limit.rlim_cur;
}

bool os_limits_data(void)
{
    struct rlimit limit;
    return getrlimit(RLIMIT_DATA, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY;
}

/* Directly: open, read and close are cancellation points. It can change at any time. */
bool os_limits_commitment(void)
{
    char mode = '0';
    const long file =
        syscall(SYS_openat, AT_FDCWD, "/proc/sys/vm/overcommit_memory", O_RDONLY | O_CLOEXEC);
    if (file < 0)
        return false;
    (void)syscall(SYS_read, file, &mode, 1);
    (void)syscall(SYS_close, file);
    return mode == '2';
}

bool os_write_protected(void *to, const void *from, size_t bytes)
{
    const long file = syscall(SYS_openat, AT_FDCWD, "/proc/thread-self/mem", O_WRONLY | O_CLOEXEC);
    if (file < 0)
        return false;
    size_t done = 0;
    for (long written = 1; done < bytes && written > 0; done += written > 0 ? (size_t)written : 0)
        written =
            syscall(SYS_pwrite64, file, (const char *)from + done, bytes - done, (char *)to + done);
    (void)syscall(SYS_close, file);
    return done == bytes;
}

static size_t whole_pages(size_t bytes)
{
    return (bytes + os_page_size() - 1) & ~(os_page_size() - 1);
}

void *os_map(size_t bytes, size_t alignment)
{
    if (os_refuses(OS_MAPPING))
        return nullptr;
    bytes = whole_pages(bytes);
    char *const mapped = mmap(nullptr, bytes + alignment, PROT_READ | PROT_WRITE,
                              MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (mapped == MAP_FAILED)
        return nullptr;
    const size_t before = alignment == 0 ? 0 : -(uintptr_t)mapped & (alignment - 1);
    if (before != 0)
        (void)munmap(mapped, before);
    if (before != alignment)
        (void)munmap(mapped + before + bytes, alignment - before);
    /* Huge pages only where os_populate asks for them: any others would escape heap.max. */
    (void)madvise(mapped + before, bytes, MADV_NOHUGEPAGE);
    os_dump(mapped + before, bytes, false);
    return mapped + before;
}

/* The parts of a mapping can merge again only if it had a page before it was split. */
void *os_reserve(size_t bytes, size_t alignment)
{
    char *const start = os_map(bytes, alignment);
    if (start != nullptr) {
        *(volatile char *)start = 0;
        os_discard(start, os_page_size());
    }
    return start;
}

void os_unmap(void *start, size_t bytes)
{
    if (start != nullptr)
        (void)munmap(start, bytes);
}

/* Directly: sanitizers' wrappers do nothing. */
bool os_lock_pages(void *start, size_t bytes, bool locked)
{
    return (locked ? syscall(SYS_mlock2, start, bytes, MLOCK_ONFAULT)
                   : syscall(SYS_munlock, start, bytes)) == 0;
}

void os_discard(void *start, size_t bytes)
{
    /* Only locked memory is refused. */
    if (madvise(start, bytes, MADV_DONTNEED) == 0 || madvise(start, bytes, DISCARD_LOCKED) == 0)
        return;
    /* Unlocking splits the mapping, and the process may have none to spare. */
    if (!os_lock_pages(start, bytes, false) || madvise(start, bytes, MADV_DONTNEED) != 0)
        memset(start, 0, bytes);
    (void)os_lock_pages(start, bytes, true);
}

void os_populate(void *start, size_t bytes, bool huge)
{
    if (huge)
        (void)madvise(start, bytes, MADV_HUGEPAGE);
    else /* this holds off every mremap meanwhile, which a touch does not */
        (void)madvise(start, bytes, MADV_POPULATE_WRITE);
    /* An old kernel has not done it, and under a hypervisor the first touch faults again. */
    const size_t page = os_page_size();
    char zero = 0;
    __asm__("" : "+r"(zero)); /* or clang, which sees that nothing changes, drops the write */
    for (size_t at = 0; at < bytes; at += page)
        (void)__atomic_fetch_or((volatile char *)start + at, zero, __ATOMIC_RELAXED);
    if (huge)
        (void)madvise(start, bytes, MADV_NOHUGEPAGE);
}

void os_populate_untouched(void *start, size_t bytes)
{
    (void)madvise(start, bytes, MADV_HUGEPAGE);
    (void)madvise(start, bytes, MADV_POPULATE_WRITE);
    (void)madvise(start, bytes, MADV_NOHUGEPAGE);
}

void os_dump(void *start, size_t bytes, bool included)
{
    (void)madvise(start, bytes, included ? MADV_DODUMP : MADV_DONTDUMP);
}

bool os_protect(void *start, size_t bytes, enum os_access access)
{
    static const int protections[] = {[OS_NO_ACCESS] = PROT_NONE,
                                      [OS_READ] = PROT_READ,
                                      [OS_READ_WRITE] = PROT_READ | PROT_WRITE};
    /* Callers rely on opening all that they have closed, which takes no new mapping. */
    if (access != OS_READ_WRITE && os_refuses(OS_PROTECTION))
        return false;
    return mprotect(start, bytes, protections[access]) == 0;
}

void *os_allocate(size_t count, size_t size)
{
    return os_refuses(OS_ALLOCATION) ? nullptr : calloc(count, size);
}

void *os_grow(void *array, size_t *capacity, size_t size)
{
    const size_t count = 2 * *capacity + 1;
    void *const grown = os_refuses(OS_ALLOCATION) ? nullptr : reallocarray(array, count, size);
    if (grown != nullptr)
        *capacity = count;
    return grown;
}

void os_poison(const void *start, size_t bytes, bool poisoned)
{
    if (asan_poison != nullptr && asan_unpoison != nullptr)
        (poisoned ? asan_poison : asan_unpoison)(start, bytes);
}

bool os_is_under_valgrind(void)
{
    const char *const preloaded = getenv("LD_PRELOAD");
    return preloaded != nullptr && strstr(preloaded, "vgpreload_") != nullptr;
}

uint64_t os_now(void)
{
    struct timespec now;
    (void)clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * 1000000000U + (uint64_t)now.tv_nsec;
}

void os_yield(void)
{
    (void)sched_yield();
}

/* Directly, since nanosleep is a cancellation point. */
void os_sleep(uint32_t ns)
{
    (void)syscall(SYS_clock_nanosleep, CLOCK_MONOTONIC, 0, &(struct timespec){.tv_nsec = ns},
                  nullptr);
}

void os_futex_wait(const uint32_t *word, uint32_t expected)
{
    const int saved = errno;
    (void)syscall(SYS_futex, word, FUTEX_WAIT_PRIVATE, expected, nullptr);
    errno = saved;
}

void os_futex_wake(const uint32_t *word, unsigned threads)
{
    (void)syscall(SYS_futex, word, FUTEX_WAKE_PRIVATE, threads);
}

static int add_thread_locals(struct dl_phdr_info *module, size_t, void *sum)
{
    for (size_t i = 0; i < module->dlpi_phnum; i++) {
        if (module->dlpi_phdr[i].p_type == PT_TLS)
            *(size_t *)sum += module->dlpi_phdr[i].p_memsz + 2 * module->dlpi_phdr[i].p_align;
    }
    return 0;
}

/* glibc takes a thread's static thread-local storage out of its stack. That never grows once the
 * process has started, so it is measured once. */
static size_t stack_bytes(void)
{
    static size_t known;
    size_t bytes = __atomic_load_n(&known, __ATOMIC_RELAXED);
    if (bytes == 0) {
        bytes = THREAD_STACK;
        (void)dl_iterate_phdr(add_thread_locals, &bytes);
        __atomic_store_n(&known, bytes, __ATOMIC_RELAXED);
    }
    return whole_pages(bytes);
}

bool os_start_thread(pthread_t *thread, void *(*run)(void *), void *argument)
{
    pthread_attr_t attributes;
    if (os_refuses(OS_THREAD) || pthread_attr_init(&attributes) != 0)
        return false;
    sigset_t blocked;
    (void)sigfillset(&blocked);
    (void)sigdelset(&blocked, SIGSEGV);
    (void)sigdelset(&blocked, SIGBUS);
    (void)pthread_attr_setstacksize(&attributes, stack_bytes());
    sigset_t before;
    (void)pthread_sigmask(SIG_SETMASK, &blocked, &before);
    const bool started = pthread_create(thread, &attributes, run, argument) == 0;
    (void)pthread_sigmask(SIG_SETMASK, &before, nullptr);
    (void)pthread_attr_destroy(&attributes);
    return started;
}

void os_avoid_caller(const pthread_t *threads, size_t count, uint64_t *avoided)
{
    const int processor = sched_getcpu();
    const uint64_t state = (uint64_t)count << 32 | (uint32_t)processor;
    cpu_set_t others;
    if (processor < 0 || *avoided == state || sched_getaffinity(0, sizeof others, &others) != 0)
        return;
    *avoided = state;
    /* The caller may be one of ours, whose own mask has been narrowed. */
    cpu_set_t main_thread;
    if (sched_getaffinity(getpid(), sizeof main_thread, &main_thread) == 0)
        CPU_OR(&others, &others, &main_thread);
    CPU_CLR((size_t)processor, &others);
    for (size_t i = 0; i < count && CPU_COUNT(&others) != 0; i++)
        (void)pthread_setaffinity_np(threads[i], sizeof others, &others);
}

void os_spin(void)
{
#ifdef __x86_64__
    __builtin_ia32_pause();
#elifdef __aarch64__
    __asm__ volatile("yield");
#endif
}
