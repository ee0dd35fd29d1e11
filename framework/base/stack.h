/* A thread's C stack, as a source of ambiguous roots (Boehm and Weiser, "Garbage Collection in an
 * Uncooperative Environment").
 *
 * A thread that waits at a safepoint has its registers in a frame that lasts until it goes on. One
 * that blocks keeps running, and may move a word from where a scan has yet to look to where it has
 * looked. So it leaves a copy of its registers and its nearest frames. */
#ifndef ELDER_FRAMEWORK_BASE_STACK_H
#define ELDER_FRAMEWORK_BASE_STACK_H

#include "framework/base/object.h"

enum {
    STACK_COPY_WORDS = (128 << 10) / WORD
};

/* Only its thread writes it, while running. */
struct stack {
    /* The most that the thread's own stack can be. The main thread's grows on demand, and with no
       limit other memory may come to lie in its bounds. */
    struct range bounds;
    struct range own;  /* the part that is known to be the stack */
    struct range used; /* at its last safepoint, of the stack that it was running on */
    void *fake_frames; /* AddressSanitizer's place for locals whose address is taken, or null */
    size_t copied;     /* 0 outside a blocking region */
    elder_value copy[STACK_COPY_WORDS];
};

/* For the calling thread, and for free(). Null, with the error set, on failure. */
struct stack *stack_new(elder_error *error);
/* Notes that the calling thread's frames are in use down to that address. False, with `used` empty,
   if that is not on its own stack. */
bool stack_note(struct stack *stack, elder_value *pointer);
/* Asks the system for the bounds again: the main thread's may have been raised. */
bool stack_measure(struct stack *stack);
void stack_copy(struct stack *stack);

/* All that can be read of the thread's own stack, for when it is running on another. */
struct range stack_mapped(const struct stack *stack);
/* The live frame of AddressSanitizer's that a word points into; an empty range if there is none. */
struct range stack_fake_frame(const struct stack *stack, elder_value word);

/* The word may be in a sanitizer's red zone, and its thread may be writing it. */
static inline __attribute__((no_sanitize("address", "thread"))) elder_value
stack_read(const elder_value *word)
{
    return *(const volatile elder_value *)word;
}

#endif
