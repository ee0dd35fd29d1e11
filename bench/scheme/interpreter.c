/* The loop keeps its state in C variables. Around a safepoint it must SAVE them, which tells the
 * root scanner how many registers are live, and RESTORE them, since the code may have moved.
 * The fast paths use elder_try_alloc and elder_poll_due, which are not safepoints. */
#include "interpreter.h"

#include "list.h"
#include "primitive.h"
#include "stack.h"
#include "symbol.h"

/* Everything unusual about entering the newest frame. */
static void prepare_frame(void)
{
    elder_poll(mutator);
    const struct code callee = *code_of(slot(stack.frame->closure, CLOSURE_CODE));
    const ptrdiff_t count = stack.top - stack.registers, required = ~callee.arity;
    if (callee.arity >= 0 ? count != callee.arity : count < required)
        fail(fixnum(count), "wrong number of arguments");
    stack_reserve((size_t)callee.registers);
    if (callee.arity < 0) {
        const value rest = make_list((size_t)(count - required), stack.registers + required);
        stack.registers[required] = rest;
    }
}

/* The top two registers are a procedure and a list. Returns the procedure, and puts the list's
   elements in their place. */
static value spread_arguments(void)
{
    stack_reserve((size_t)(stack.top - stack.registers) + expect_list(stack.top[-1]));
    stack.top -= 2;
    const value procedure = stack.top[0];
    for (value list = stack.top[1]; list != NIL; list = cdr(list))
        *stack.top++ = car(list);
    return procedure;
}

#define SAVE(live)                                                                                 \
    (frame->position = position_in(code, pc), stack.frame = frame, stack.registers = r,            \
     stack.top = r + (live))
#define RESUME()                                                                                   \
    (code = slot(frame->closure, CLOSURE_CODE), pc = instruction_at(code, frame->position))
#define RESTORE() (frame = stack.frame, r = stack.registers, RESUME())
#define FAIL(...) (SAVE(0), fail(__VA_ARGS__))
#define CONSTANT(index) slot(code, (size_t)(index))
/* NOLINTBEGIN(bugprone-macro-parentheses): these make statements and labels */
#define GO(distance) goto *handlers[(pc += (distance))->opcode]

#define BASIC_LABEL(name) &&name,
#define OPERATION_LABELS(name, ...) &&name##_0, &&name##_1, &&name##_2, &&name##_3,
#define OPERATION_HANDLERS(name, procedure, arity, ...)                                            \
    OPERATE(name, arity, 0) OPERATE(name, arity, 1) OPERATE(name, arity, 2) OPERATE(name, arity, 3)
#define OPERAND_B(variant) ((variant) & VARIANT_CONSTANT ? CONSTANT(pc->b) : r[pc->b])
#define OPERATE(name, arity, variant)                                                              \
    name##_##variant : if ((variant) & VARIANT_CONSTANT && (arity) < 2) unreachable();             \
    result = try_##name(r[pc->a], OPERAND_B(variant), r[pc->c]);                                   \
    if (ELDER_UNLIKELY(result == NOTHING))                                                         \
        goto call_instead;                                                                         \
    if (!((variant) & VARIANT_BRANCH)) {                                                           \
        r[pc->target] = result;                                                                    \
        GO(1);                                                                                     \
    }                                                                                              \
    if (result != FALSE)                                                                           \
        GO(2);                                                                                     \
    GO(1 + pc[1].c);
/* NOLINTEND(bugprone-macro-parentheses) */
#define OPERATION_ARITY(name, procedure, arity, ...) arity,

#pragma GCC diagnostic ignored "-Wpedantic" /* labels as values */

/* Clang needs minutes to optimize this many indirect jumps among UBSan's checks.
   NOLINTNEXTLINE(readability-function-size): a jump cannot leave its function */
__attribute__((no_sanitize("undefined"))) value interpret(void)
{
    static const void *handlers[] = {BASIC_OPCODES(BASIC_LABEL) OPERATIONS(OPERATION_LABELS)};
    static const uint8_t arities[] = {OPERATIONS(OPERATION_ARITY)};
    struct frame *frame = stack.frame;
    value *r = stack.registers;
    const struct instruction *pc;
    value code, callee = frame->closure, result;
    ptrdiff_t count = stack.top - stack.registers;
    bool is_tail;
    goto enter;

MOVE:
    r[pc->target] = r[pc->a];
    GO(1);
CONSTANT:
    r[pc->target] = CONSTANT(pc->a);
    GO(1);
FREE:
    r[pc->target] = slot(frame->closure, (size_t)pc->a);
    GO(1);
GLOBAL:
    if ((r[pc->target] = slot(CONSTANT(pc->global), GLOBAL_VALUE)) == NOTHING)
        goto unbound;
    GO(1);
SET_GLOBAL: {
    const value global = CONSTANT(pc->global), operation = slot(global, GLOBAL_OPERATION);
    if (!pc->b && slot(global, GLOBAL_VALUE) == NOTHING)
        goto unbound;
    /* Code compiled before now must call the new value, at no cost to programs that leave the
       built-in names alone. */
    if (ELDER_UNLIKELY(operation != NOTHING)) {
        for (int variant = 0; variant < VARIANTS; variant++)
            handlers[FIRST_OPERATION + integer_of(operation) * VARIANTS + variant] = &&call_instead;
        set_slot(global, GLOBAL_OPERATION, NOTHING);
    }
    set_slot(global, GLOBAL_VALUE, r[pc->a]);
    GO(1);
}
BOX: {
    SAVE(pc->target);
    const value box = make_object(KIND_BOX, 1, (value[]){pc->b ? r[pc->a] : NOTHING});
    RESTORE();
    r[pc->a] = box;
    GO(1);
}
UNBOX:
    if ((r[pc->target] = slot(r[pc->a], 0)) == NOTHING)
        FAIL(CONSTANT(pc->b), "variable used before its definition");
    GO(1);
SET_BOX:
    set_slot(r[pc->a], 0, r[pc->b]);
    GO(1);
CLOSURE: {
    value closure = tag(elder_try_alloc(mutator, KIND_CLOSURE, (size_t)pc->b, 0), KIND_CLOSURE);
    if (ELDER_UNLIKELY(closure == NOTHING)) {
        SAVE(pc->target);
        closure = allocate(KIND_CLOSURE, (size_t)pc->b, 0);
        RESTORE();
    }
    elder_init(mutator, object_of(closure), CLOSURE_CODE, CONSTANT(pc->a));
    r[pc->target] = closure;
    GO(1);
}
CAPTURE:
    set_slot(r[pc->target], (size_t)pc->b, r[pc->a]);
    GO(1);
CAPTURE_FREE:
    set_slot(r[pc->target], (size_t)pc->b, slot(frame->closure, (size_t)pc->a));
    GO(1);
JUMP:
    GO(pc->c);
JUMP_UNLESS:
    if (r[pc->a] != FALSE)
        GO(1);
    GO(pc->c);
LOOP:
    for (ptrdiff_t i = 0, n = pc->b, to = pc->a, from = pc->target; i < n; i++)
        r[to + i] = r[from + i];
    if (ELDER_UNLIKELY(elder_poll_due(mutator))) {
        SAVE(pc->a + pc->b);
        elder_poll(mutator);
        RESTORE();
    }
    GO(pc->c);

    OPERATIONS(OPERATION_HANDLERS)

call_instead: {
    const int form = pc->opcode - FIRST_OPERATION;
    const value a = r[pc->a], b = OPERAND_B(form % VARIANTS), c = r[pc->c];
    r[pc->target] = a;
    r[pc->target + 1] = b;
    r[pc->target + 2] = c;
    callee = slot(CONSTANT(pc->global), GLOBAL_VALUE);
    count = arities[form / VARIANTS];
    is_tail = pc[1].opcode == OPCODE_RETURN && pc[1].a == pc->target;
    goto call;
}
APPLY:
    SAVE(pc->target + 2);
    callee = spread_arguments();
    RESTORE();
    count = stack.top - r - pc->target;
    is_tail = true;
    goto call;
CALL:
    callee = r[pc->a];
    count = pc->b;
    is_tail = pc->c;
    goto call;
CALL_GLOBAL:
    if ((callee = slot(CONSTANT(pc->global), GLOBAL_VALUE)) == NOTHING)
        goto unbound;
    count = pc->b;
    is_tail = pc->c;
call:
    if (!is(callee, KIND_CLOSURE)) {
        SAVE(pc->target + count);
        if (!is_primitive(callee))
            fail(callee, "not a procedure");
        result = call_primitive(callee, r + pc->target, (uint32_t)count);
        RESTORE();
        r[pc->target] = result;
        GO(1);
    }
    if (is_tail) {
        for (ptrdiff_t i = 0, from = pc->target; i < count; i++)
            r[i] = r[from + i];
    } else {
        frame->position = position_in(code, pc);
        frame--;
        r += pc->target;
    }
    frame->closure = callee;
enter:
    code = slot(callee, CLOSURE_CODE);
    pc = code_of(code)->instructions;
    if (ELDER_UNLIKELY(count != code_of(code)->arity || elder_poll_due(mutator) ||
                       !stack_has_room(r, frame, (size_t)code_of(code)->registers))) {
        SAVE(count);
        prepare_frame();
        RESTORE();
    }
    GO(0);
RETURN:
    result = r[pc->a];
    if (ELDER_LIKELY(++frame != stack.end)) {
        RESUME();
        r[0] = result;
        r -= pc->target;
        GO(1);
    }
    if (stack.spilled == NIL)
        return result;
    stack_refill();
    RESTORE();
    r[pc->target] = result;
    GO(1);
unbound:
    FAIL(slot(CONSTANT(pc->global), GLOBAL_NAME), "unbound variable");
}
