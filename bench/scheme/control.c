#include "control.h"

#include "interpreter.h"
#include "stack.h"
#include "symbol.h"
#include "text.h"

/* A symbol, or #f. */
static value procedure_name(value procedure)
{
    if (is_primitive(procedure))
        return intern(string_from_c(primitive_of(procedure)->name));
    return slot(slot(expect(procedure, KIND_CLOSURE), CLOSURE_CODE), CODE_NAME);
}

/* A private primitive's failure is reported under the name of the procedure that called it. */
static value failed_procedure(void)
{
    const struct primitive *const primitive = running_primitive;
    running_primitive = nullptr;
    if (failure.class == FAILURE_MEMORY)
        return FALSE;
    return primitive != nullptr && primitive->name[0] != '%' ? primitive_value(primitive)
                                                             : stack.frame->closure;
}

/* Sets up a call of (%raise-failure irritants procedure class message). No handler can return to
   the failed computation, so its stack is dropped first: that may be what filled the heap. */
static void prepare_to_raise(void)
{
    const value procedure = failed_procedure();
    stack_reset(NIL);
    value *const arguments = stack.registers;
    arguments[0] = failure.irritant;
    arguments[1] = procedure;
    arguments[2] = fixnum(failure.class);
    arguments[3] = NOTHING;
    stack.top += 4;
    if (failure.class == FAILURE_MEMORY && !heap_recover())
        die();
    arguments[0] = arguments[0] == NOTHING ? NIL : cons(arguments[0], NIL);
    arguments[3] = string_from_c(failure.message);
    stack.frame->closure = slot(builtin("%raise-failure"), GLOBAL_VALUE);
    if (stack.frame->closure == NOTHING)
        die();
}

value run(value closure, value arguments)
{
    const struct mark mark = take_mark();
    jmp_buf catcher, *const outer_catcher = failure.catcher;
    struct stack outer_stack;
    stack_begin(&outer_stack);
    stack.frame->closure = closure;
    for (value rest = arguments; rest != NIL; rest = cdr(rest))
        *stack.top++ = car(rest);
    failure.catcher = &catcher;
    if (setjmp(catcher) != 0) {
        release(mark, NOTHING);
        prepare_to_raise();
    }
    const value result = interpret();
    failure.catcher = outer_catcher;
    stack_end();
    return result;
}

static value name(struct call call)
{
    return procedure_name(call.arguments[0]);
}

/* The continuation of the procedure that calls this. */
static value capture(struct call)
{
    stack_spill();
    return stack.spilled;
}

/* Makes the procedure that calls this return to a captured continuation. */
static value reinstate(struct call call)
{
    const value continuation = call.arguments[0];
    stack_abandon(continuation == NIL ? NIL : expect(continuation, KIND_FRAME));
    return UNSPECIFIED;
}

const struct primitive control_primitives[] = {
    {"%procedure-name", name, 1, 1, 0},
    {"%capture", capture, 0, 0, 0},
    {"%reinstate", reinstate, 1, 1, 0},
    {0},
};
