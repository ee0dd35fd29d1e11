/* Hints to the cache. Any address will do, mapped or not. */
#ifndef ELDER_FRAMEWORK_BASE_PREFETCH_H
#define ELDER_FRAMEWORK_BASE_PREFETCH_H

#include <elder/types.h>

enum {
    LINE_BYTES = 64,
    LINE_WORDS = LINE_BYTES / sizeof(elder_value),
};

ELDER_INLINE void prefetch(uintptr_t address)
{
    __builtin_prefetch((const char *)address);
}

/* Takes the line from other cores too. With default flags, x86 compilers would only read it. */
ELDER_INLINE void prefetch_to_write(uintptr_t address)
{
#ifdef __x86_64__
    __asm__("prefetchw (%0)" : : "r"(address));
#else
    __builtin_prefetch((const char *)address, 1);
#endif
}

#endif
