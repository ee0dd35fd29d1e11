/* Memory, time and threads, as Linux gives them. Every resource that the library can be refused
   is asked for here. All but the heap and thread calls are safe in a signal handler. */
#ifndef ELDER_FRAMEWORK_BASE_OS_H
#define ELDER_FRAMEWORK_BASE_OS_H

#include <elder/types.h>
#include <pthread.h>

enum {
    OS_HUGE_PAGE = 2 << 20
};

#define OS_THREAD_SANITIZED __has_feature(thread_sanitizer)

enum os_request {
    OS_ALLOCATION,
    OS_MAPPING,
    OS_MOVE,
    OS_PROTECTION,
    OS_THREAD,
    OS_OTHER, /* one that its caller makes directly: a file, a key, a range of traps */
};

/* The tests' seam, asked before each request that can fail. Always false, but weak: a test that is
   linked with the library's objects may define its own, which sets errno when it refuses. */
bool os_refuses(enum os_request request);

size_t os_page_size(void);
/* SIZE_MAX if there is none. */
size_t os_address_limit(void);
/* Whether writable mappings count against `ulimit -d`, and against the machine's memory. */
bool os_limits_data(void);
bool os_limits_commitment(void);
/* Writes to pages that no thread may touch, as a debugger does. False if the system forbids it. */
bool os_write_protected(void *to, const void *from, size_t bytes);

/* Zeroed, writable, left out of core dumps, and backed by memory only once touched. `alignment` is
   a power of two, or 0 for a page. Null if refused. */
void *os_map(size_t bytes, size_t alignment);
/* The same, for a range whose parts will be treated differently for a time. */
void *os_reserve(size_t bytes, size_t alignment);
/* Does nothing with null. */
void os_unmap(void *start, size_t bytes);
/* Gives the pages back; they read as zeros afterwards. What the host has locked stays locked. */
void os_discard(void *start, size_t bytes);
/* Keeps the range's pages out of swap once they are touched, or lets them go there again. */
bool os_lock_pages(void *start, size_t bytes, bool locked);
/* Takes the page faults of a range now, and leaves its contents alone. */
void os_populate(void *start, size_t bytes, bool huge);
/* The same with huge pages, for a range that other threads may be writing. A kernel before 5.14
 * does nothing. */
void os_populate_untouched(void *start, size_t bytes);
/* Whether core dumps include the range. One through a pipe writes out even untouched pages. */
void os_dump(void *start, size_t bytes, bool included);

enum os_access {
    OS_NO_ACCESS,
    OS_READ,
    OS_READ_WRITE,
};

bool os_protect(void *start, size_t bytes, enum os_access access);

/* Zeroed; for free(). */
void *os_allocate(size_t count, size_t size);
/* Doubles an array that is full, and frees the old one. Null, with nothing changed, if refused. */
void *os_grow(void *array, size_t *capacity, size_t size);

/* AddressSanitizer's poison, if the program has it. */
void os_poison(const void *start, size_t bytes, bool poisoned);

bool os_is_under_valgrind(void);

uint64_t os_now(void);
void os_yield(void);
/* For less than a second. */
void os_sleep(uint32_t ns);
/* Sleeps unless the word has changed, until it is woken or a signal comes. */
void os_futex_wait(const uint32_t *word, uint32_t expected);
void os_futex_wake(const uint32_t *word, unsigned threads);
/* The thread takes no signal but those of its own faults. */
bool os_start_thread(pthread_t *thread, void *(*run)(void *), void *argument);
/* Lets the library's threads run wherever the caller or the main thread may, but on its present
   processor: a scheduler may otherwise queue them behind it while others idle. `*avoided` is the
   caller's, and starts at 0. */
void os_avoid_caller(const pthread_t *threads, size_t count, uint64_t *avoided);

/* A few tens of nanoseconds. */
void os_spin(void);

#endif
