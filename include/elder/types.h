/* The types that every other Elder header uses. Include <elder.h>, not this file. */
#ifndef ELDER_TYPES_H
#define ELDER_TYPES_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
#define ELDER_API extern "C" __attribute__((visibility("default")))
#else
#define ELDER_API extern __attribute__((visibility("default")))
#endif
#define ELDER_INLINE static inline __attribute__((always_inline, unused))

/* What a slot or root holds: 0, a reference or an immediate. */
typedef uintptr_t elder_value;
/* An object's address; valid until this thread's next safepoint. */
typedef struct elder_object elder_object;
typedef struct elder_config elder_config;
typedef struct elder_heap elder_heap;
typedef struct elder_mutator elder_mutator;
typedef struct elder_visitor elder_visitor;

enum elder_error_code {
    ELDER_OK,
    ELDER_ERROR_CONFIG,   /* a bad file, key or value */
    ELDER_ERROR_MEMORY,   /* the heap is full, or the system refused memory */
    ELDER_ERROR_SYSTEM,   /* the system refused something else */
    ELDER_ERROR_EMBEDDER, /* a bad encoding, or headers that do not match the library */
    ELDER_ERROR_MISUSE,   /* a call that breaks the rules of this interface */
    ELDER_ERROR_CORRUPT,  /* debug.verify or debug.stress found a fault */
};

/* Wherever a function takes one, it may be NULL. `code` is an enum elder_error_code. */
typedef struct {
    int code;
    char message[512];
} elder_error;

/* Define ELDER_BARRIER as one of these before including <elder.h> to compile a scheme in: stores
   lose their branch on the scheme, and elder_heap_new refuses a config that names another. NONE
   needs mark.concurrent to be false, and either the scheme "pages" or one generation, collected
   whole. */
enum elder_barrier {
    ELDER_BARRIER_ANY,
    ELDER_BARRIER_NONE,
    ELDER_BARRIER_FRAMES,
    ELDER_BARRIER_CARDS,
    ELDER_BARRIER_CARD_BITS,
    ELDER_BARRIER_CARD_WORDS,
    ELDER_BARRIER_BUFFER,
    ELDER_BARRIER_HASH,
    ELDER_BARRIER_PAGES,
};

#endif
