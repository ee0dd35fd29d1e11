/* What the tests ask of the kernel. */
#ifndef TESTS_SUPPORT_SYSTEM_H
#define TESTS_SUPPORT_SYSTEM_H

#include <elder/types.h>

#define SANITIZED (__has_feature(address_sanitizer) || __has_feature(thread_sanitizer))

/* Becomes an ordinary user if the options say "test.user=ordinary". If they name userfaultfd and
   the kernel refuses it, skips the case: trap_fallback.c tests what happens then. */
void prepare_process(const char *options);

/* Fails with the message; or skips a case whose sizes are too small for this system's pages. */
[[noreturn]] void give_up_on_heap(const elder_error *error);
/* Under qemu-user, where limits and counts are partly the emulator's own. */
bool is_emulated(void);
void skip_if_emulated(const char *reason);
void skip_without_traps(void);

bool kernel_allows_userfaultfd(void);
/* From now on, as under a container's seccomp profile. */
void refuse_userfaultfd(int error);
void refuse_mremap(int error);

/* Returns once every other thread of the process has been seen asleep. */
void await_quiet(void);

size_t resident_bytes(void);
size_t peak_resident_bytes(void);
/* Of the mappings that are made as os_map makes them: with no swap space, and no huge pages. */
size_t reserved_bytes(void);
size_t mapping_count(void);
size_t descriptor_count(void);

/* Takes every mapping that the process may still have, again at each call. Skips the case if it
 * cannot. */
void take_all_mappings(void);
void return_mappings(void);

#endif
