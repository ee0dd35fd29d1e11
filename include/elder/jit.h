/* For compilers: the fast paths as data, derived pointers, and LLVM's shadow stack. docs/jit.md
   gives the code to emit. */
#ifndef ELDER_JIT_H
#define ELDER_JIT_H

#include <elder/fast_paths.h>

/* A field named `..._at` is a byte offset from an elder_mutator pointer, of a word unless it says
   otherwise; code loads what is there each time. The rest are constants for all of one heap's
   mutators, as long as it lives. Fields are only ever added at the end. */
typedef struct {
    size_t size; /* sizeof(elder_fast_paths), set by the caller */

    /* Allocation, of no more than `most_slots` and `most_bytes`. */
    size_t cursor_at, limit_at;
    size_t most_slots, most_bytes;
    elder_value header_tag;
    unsigned kind_shift, slots_shift, words_shift, padding_shift;
    elder_object *(*alloc_slow)(elder_mutator *mutator, unsigned kind, size_t slots, size_t bytes);

    /* Polling. */
    size_t stop_at; /* a byte */
    void (*poll_slow)(elder_mutator *mutator);

    /* Pushed roots. */
    size_t roots_top_at, roots_end_at;

    /* NULL if a plain load will do, as it does for every collector that can be described. */
    elder_value (*load)(elder_mutator *mutator, const elder_value *slot);

    /* A store, whole. Code may call it in place of any remainder of the fast path. */
    void (*store)(elder_mutator *mutator, elder_value *slot, elder_value value);
    bool stores_are_plain; /* none of what follows is needed */
    size_t near_at;
    unsigned near_shift;
    size_t watching_at; /* a byte */
    elder_value counting;
    void (*store_watched)(elder_mutator *mutator, elder_value *slot, elder_value value);
    elder_value reference_bits, reference_origin;
    uintptr_t heap_base, heap_words;
    const elder_stamp *stamps;
    unsigned window_shift;

    /* Recording an interesting slot: `record` does it all. */
    void (*record)(elder_mutator *mutator, elder_value *slot);
    enum elder_recording recording;
    size_t log_top_at, log_end_at;
    void (*log_filled)(elder_mutator *mutator);
    uintptr_t cards; /* the table's address */
    unsigned card_shift;
    bool conditional;
    const bool *dirty_windows;
    void (*window_dirtied)(elder_mutator *mutator, const elder_value *slot);

    /* Allocation by shape, which lets the policy treat kinds and sizes apart. */
    size_t buffers_at, shapes, shapes_per_kind;
    size_t buffer_cursor, buffer_limit; /* byte offsets in a buffer */
    elder_object *(*alloc_by_shape)(elder_mutator *mutator, unsigned kind, size_t slots,
                                    size_t bytes, enum elder_raw raw);
    /* The first store to one of that many first slots of a new object is plain: see elder_init. */
    size_t plain_slots;
} elder_fast_paths;

/* Not a safepoint. False if `paths->size` is not one that this library can fill, or if the
   collector needs access barriers. */
ELDER_API bool elder_describe_fast_paths(const elder_mutator *mutator, elder_fast_paths *paths);

/* A root that lies at some offset from a reference, inside its object or not. */
typedef struct {
    elder_value *base;
    uintptr_t *derived; /* may be `base` */
    uintptr_t offset;   /* Elder's own */
} elder_derived_root;

/* For a scanner: reports the bases, and keeps each derived pointer at its offset. No scanner may
   have reported one of those bases earlier in the same run, so pass a frame's roots at one go.
   Where elder_data must be called again after each safepoint, none may lead to raw bytes. */
ELDER_API void elder_visit_derived(elder_visitor *visitor, elder_derived_root *roots, size_t count);

/* An elder_root_scanner for functions that LLVM compiled with `gc "shadow-stack"`. Its context is
   `&llvm_gc_root_chain`. */
ELDER_API void elder_scan_shadow_stack(void *chain, elder_visitor *visitor);

#endif
