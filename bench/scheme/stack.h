/* The VM's stack, which is a root.
 *
 * Every collection scans all of it, so it is kept short: when it fills, its frames spill into the
 * heap as a list, and come back one at a time as they are returned to. A deep recursion is then
 * ordinary old data, which young collections pass by. The list is never changed, so it also
 * serves as a continuation that may be entered many times. */
#ifndef SCHEME_STACK_H
#define SCHEME_STACK_H

#include "bytecode.h"

struct frame {
    value closure;
    value position; /* of its current instruction; an odd offset, since the code moves */
};

/* Registers grow up from `base`, and frames grow down from `end`. A frame's registers begin at
   the target of its caller's current instruction. */
extern struct stack {
    value *base;
    value *registers, *top; /* the live ones of the newest frame */
    struct frame *frame;    /* the newest */
    struct frame *end;
    value spilled;       /* what the oldest frame returns to: a KIND_FRAME, or () */
    struct stack *outer; /* suspended by a nested run() */
} stack;

INLINE value position_in(value code, const struct instruction *instruction)
{
    return (value)instruction - (value)code_of(code) + 1;
}

INLINE const struct instruction *instruction_at(value code, value position)
{
    return (const struct instruction *)((value)code_of(code) + position - 1);
}

/* Whether a frame may use `count` registers, and still make a call. */
INLINE bool stack_has_room(const value *registers, const struct frame *frame, size_t count)
{
    return (uintptr_t)registers + count * sizeof(value) < (uintptr_t)(frame - 1);
}

/* Starts an empty stack, keeping the present one in `outer` until it ends. */
void stack_begin(struct stack *outer);
void stack_end(void);
/* Leaves one frame, with no registers, that returns to `continuation`. */
void stack_reset(value continuation);
/* Moves all but the newest frame to the heap. */
void stack_spill(void);
/* Drops all but the newest frame, which is to return to `continuation` instead. */
void stack_abandon(value continuation);
/* Makes stack_has_room true for the newest frame. */
void stack_reserve(size_t count);
/* Replaces the only frame by the first spilled one. */
void stack_refill(void);

#endif
