/* A thread's C stack. See stack.h. */
#include "framework/base/stack.h"

#include "framework/base/error.h"
#include "framework/base/os.h"

#include <stdlib.h>
#include <sys/mman.h>

/* Null unless the program has AddressSanitizer. */
extern void *__asan_get_current_fake_stack(void) __attribute__((weak));
extern void *__asan_addr_is_in_fake_stack(void *fake_stack, void *address, void **first, void **end)
    __attribute__((weak));

bool stack_measure(struct stack *stack)
{
    pthread_attr_t attributes;
    if (os_refuses(OS_OTHER) || pthread_getattr_np(pthread_self(), &attributes) != 0)
        return false;
    void *first = nullptr;
    size_t bytes = 0;
    (void)pthread_attr_getstack(&attributes, &first, &bytes);
    (void)pthread_attr_destroy(&attributes);
    stack->bounds = words_within(first, bytes);
    stack->own = stack_mapped(stack);
    return true;
}

struct stack *stack_new(elder_error *error)
{
    struct stack *const stack = os_allocate(1, sizeof *stack);
    if (stack != nullptr && stack_measure(stack))
        return stack;
    (void)fail(error, ELDER_ERROR_MEMORY,
               "cannot find this thread's stack for roots.conservative: memory or descriptors "
               "have run out, or /proc is not mounted");
    free(stack);
    return nullptr;
}

/* msync changes nothing here, and fails if any of the range is not mapped. */
static bool is_mapped(uintptr_t first, uintptr_t end)
{
    return msync((void *)first, end - first, MS_ASYNC) == 0;
}

bool stack_note(struct stack *stack, elder_value *pointer)
{
    const uintptr_t page = (uintptr_t)pointer & -os_page_size();
    if (pointer < stack->own.first && range_holds(stack->bounds, pointer) &&
        is_mapped(page, (uintptr_t)stack->own.end))
        stack->own.first = (elder_value *)max_size(page, (uintptr_t)stack->bounds.first);
    const bool is_own = range_holds(stack->own, pointer);
    stack->used = (struct range){pointer, is_own ? stack->own.end : pointer};
    stack->fake_frames =
        __asan_get_current_fake_stack != nullptr ? __asan_get_current_fake_stack() : nullptr;
    return is_own;
}

void stack_copy(struct stack *stack)
{
    const size_t count = min_size(range_words(stack->used), STACK_COPY_WORDS);
    for (size_t i = 0; i < count; i++)
        stack->copy[i] = stack_read(stack->used.first + i);
    stack->copied = count;
}

struct range stack_mapped(const struct stack *stack)
{
    const size_t page = os_page_size();
    const uintptr_t end = (uintptr_t)stack->bounds.end;
    uintptr_t absent = (uintptr_t)stack->bounds.first / page, mapped = end / page;
    if (is_mapped(absent * page, end))
        return stack->bounds;
    while (mapped - absent > 1) {
        const uintptr_t middle = absent + (mapped - absent) / 2;
        *(is_mapped(middle * page, end) ? &mapped : &absent) = middle;
    }
    return (struct range){(elder_value *)(mapped * page), stack->bounds.end};
}

struct range stack_fake_frame(const struct stack *stack, elder_value word)
{
    void *first = nullptr, *end = nullptr;
    if (__asan_addr_is_in_fake_stack(stack->fake_frames, (void *)word, &first, &end) == nullptr)
        return (struct range){};
    return words_within(first, (uintptr_t)end - (uintptr_t)first);
}
