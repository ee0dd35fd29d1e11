/* What the tests ask of the kernel. */
#ifndef TESTS_SUPPORT_SYSTEM_H
#define TESTS_SUPPORT_SYSTEM_H

#include <stdbool.h>
#include <stddef.h>

#if defined __SANITIZE_ADDRESS__ || defined __SANITIZE_THREAD__
#define SANITIZED true
#elif defined __has_feature
#define SANITIZED (__has_feature(address_sanitizer) || __has_feature(thread_sanitizer))
#else
#define SANITIZED false
#endif

/* Becomes an ordinary user if the options say "test.user=ordinary". If they name userfaultfd and
   the kernel refuses it, skips the case: trap_fallback.c tests what happens then. */
void prepare_process(const char *options);

bool kernel_allows_userfaultfd(void);
/* From now on, as under a container's seccomp profile. */
void refuse_userfaultfd(int error);

/* Returns once every other thread of the process has been seen asleep. */
void await_quiet(void);

size_t resident_bytes(void);
size_t peak_resident_bytes(void);
/* Of the mappings that are made as os_map makes them: with no swap space, and no huge pages. */
size_t reserved_bytes(void);
size_t mapping_count(void);
size_t descriptor_count(void);

#endif
