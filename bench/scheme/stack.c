#include "stack.h"

#include "failure.h"

#include <stdlib.h>
#include <string.h>

/* Bounds the time that a collection spends on roots. Only a single larger frame exceeds it. */
enum {
    STACK_WORDS = 64 * 1024
};

enum frame_slot {
    FRAME_CALLER,
    FRAME_CLOSURE,
    FRAME_POSITION,
    FRAME_REGISTERS,
};

struct stack stack;

static void scan(void *context, elder_visitor *visitor)
{
    for (struct stack *each = context; each->outer != nullptr; each = each->outer) {
        elder_visit_roots(visitor, each->base, (size_t)(each->top - each->base));
        elder_visit_roots(visitor, (value *)each->frame,
                          (size_t)((value *)each->end - (value *)each->frame));
        elder_visit_roots(visitor, &each->spilled, 1);
    }
}

static value *allocate_words(size_t words)
{
    value *const memory = malloc(words * sizeof *memory);
    if (memory == nullptr)
        fail_out_of_memory();
    return memory;
}

void stack_begin(struct stack *outer)
{
    value *const base = allocate_words(STACK_WORDS);
    *outer = stack;
    stack =
        (struct stack){.base = base, .end = (struct frame *)(base + STACK_WORDS), .outer = outer};
    stack_reset(NIL);
    elder_set_root_scanner(mutator, scan, &stack);
}

void stack_end(void)
{
    free(stack.base);
    stack = *stack.outer;
}

void stack_reset(value continuation)
{
    stack.registers = stack.top = stack.base;
    stack.frame = stack.end - 1;
    *stack.frame = (struct frame){NOTHING, NOTHING};
    stack.spilled = continuation;
}

/* Makes the newest frame the only one, in the given memory. */
static void move_newest(value *base, struct frame *end)
{
    const size_t live = (size_t)(stack.top - stack.registers);
    stack.base = stack.registers = memmove(base, stack.registers, live * sizeof *base);
    stack.top = base + live;
    end[-1] = *stack.frame;
    stack.frame = end - 1;
    stack.end = end;
}

void stack_spill(void)
{
    const value *registers = stack.base;
    for (const struct frame *frame = stack.end - 1; frame != stack.frame; frame--) {
        const value code = slot(frame->closure, CLOSURE_CODE);
        const size_t count = (size_t)instruction_at(code, frame->position)->target;
        const value copy = allocate(KIND_FRAME, FRAME_REGISTERS + count, 0);
        set_slot(copy, FRAME_CALLER, stack.spilled);
        set_slot(copy, FRAME_CLOSURE, frame->closure);
        set_slot(copy, FRAME_POSITION, frame->position);
        for (size_t i = 0; i < count; i++)
            set_slot(copy, FRAME_REGISTERS + i, *registers++);
        stack.spilled = copy;
    }
    move_newest(stack.base, stack.end);
}

void stack_abandon(value continuation)
{
    move_newest(stack.base, stack.end);
    stack.spilled = continuation;
}

static void grow_to_fit(size_t count)
{
    if (stack_has_room(stack.registers, stack.frame, count))
        return;
    const size_t words = count + STACK_WORDS;
    value *const old = stack.base, *const base = allocate_words(words);
    move_newest(base, (struct frame *)(base + words));
    free(old);
}

void stack_reserve(size_t count)
{
    if (stack_has_room(stack.registers, stack.frame, count))
        return;
    stack_spill();
    grow_to_fit(count);
}

void stack_refill(void)
{
    const value copy = stack.spilled, closure = slot(copy, FRAME_CLOSURE);
    stack_reset(slot(copy, FRAME_CALLER));
    *stack.frame = (struct frame){closure, slot(copy, FRAME_POSITION)};
    grow_to_fit((size_t)code_of(slot(closure, CLOSURE_CODE))->registers);
    for (size_t i = FRAME_REGISTERS, count = slot_count(copy); i < count; i++)
        *stack.top++ = slot(copy, i);
}
