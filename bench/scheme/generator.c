/* An expression is compiled with a register `top`: those below are live, the rest are its to use,
 * and its value goes to `top` itself. Closures are flat: each copies the variables it uses. */
#include "generator.h"

#include "bytecode.h"
#include "failure.h"
#include "syntax.h"

#include <string.h>

struct function {
    struct instruction *instructions;
    handle *constants;
    struct variable **free; /* in the order of the closure's slots */
    size_t instruction_count, constant_count, free_count;
    int32_t registers;
};

enum context {
    FOR_EFFECT,
    FOR_VALUE,
    FOR_RETURN,
};

/* Jumps that wait for their destination, chained through `c`: the index after the last, or 0. */
typedef size_t jumps;

#define DESCRIBE_OPERATION(name, procedure, arity, ...) {procedure, arity},
static const struct {
    const char *name;
    int32_t arity;
} operations[] = {OPERATIONS(DESCRIBE_OPERATION)};

enum {
    MOST_OPERANDS = 3
};
static_assert(FIRST_OPERATION + (size_t)OPERATION_COUNT * VARIANTS <= 256, "an opcode is one byte");

static void generate(struct function *function, const struct node *node, int32_t top,
                     enum context context);

void generator_open(void)
{
    for (enum operation operation = 0; operation < OPERATION_COUNT; operation++)
        set_slot(builtin(operations[operation].name), GLOBAL_OPERATION, fixnum(operation));
}

/* ---- Instructions ---- */

/* The result is good until the next is emitted. */
static struct instruction *emit(struct function *function, unsigned opcode, int32_t target,
                                int32_t a, int32_t b)
{
    function->instructions = scratch_extend(function->instructions, function->instruction_count,
                                            sizeof(struct instruction));
    struct instruction *const instruction = &function->instructions[function->instruction_count++];
    *instruction = (struct instruction){.opcode = opcode & UINT8_MAX, .target = target, a, b};
    if (function->registers < target + MOST_OPERANDS)
        function->registers = target + MOST_OPERANDS;
    return instruction;
}

static int32_t add_constant(struct function *function, value datum)
{
    enum {
        RECENT = 16
    };
    const size_t count = function->constant_count;
    for (size_t i = count > RECENT ? count - RECENT : 0; i < count; i++)
        if (is_eq(*function->constants[i], datum))
            return (int32_t)i;
    if (count == MOST_CONSTANTS)
        fail(NOTHING, "procedure too large");
    function->constants = scratch_extend(function->constants, count, sizeof(handle));
    function->constants[count] = hold(datum);
    return (int32_t)function->constant_count++;
}

static struct instruction *with_global(struct function *function, const struct node *global,
                                       struct instruction *instruction)
{
    instruction->global = (unsigned)add_constant(function, *global->datum) & (MOST_CONSTANTS - 1);
    return instruction;
}

static jumps emit_jump(struct function *function, enum opcode opcode, int32_t test, jumps others)
{
    emit(function, opcode, 0, test, 0)->c = (int32_t)others;
    return function->instruction_count;
}

static void land(const struct function *function, jumps pending)
{
    while (pending != 0) {
        struct instruction *const jump = &function->instructions[pending - 1];
        pending = (jumps)jump->c;
        jump->c = (int32_t)(function->instructions + function->instruction_count - jump);
    }
}

/* Sends a value that is in `source` where the context wants it. */
static void deliver(struct function *function, int32_t source, int32_t top, enum context context)
{
    if (context == FOR_RETURN)
        emit(function, OPCODE_RETURN, top, source, 0);
    else if (context == FOR_VALUE && source != top)
        emit(function, OPCODE_MOVE, top, source, 0);
}

static void deliver_constant(struct function *function, value datum, int32_t top,
                             enum context context)
{
    if (context != FOR_EFFECT)
        emit(function, OPCODE_CONSTANT, top, add_constant(function, datum), 0);
    deliver(function, top, top, context);
}

/* ---- Variables ---- */

static int32_t closure_slot(struct function *function, struct variable *variable)
{
    size_t index = 0;
    while (index < function->free_count && function->free[index] != variable)
        index++;
    if (index == function->free_count) {
        function->free = scratch_extend(function->free, index, sizeof(struct variable *));
        function->free[function->free_count++] = variable;
    }
    return CLOSURE_CODE + 1 + (int32_t)index;
}

/* The register that has the variable, or its box: its own, or else `top`. */
static int32_t locate(struct function *function, struct variable *variable, int32_t top)
{
    if (variable->owner == function)
        return variable->home;
    emit(function, OPCODE_FREE, top, closure_slot(function, variable), 0);
    return top;
}

/* The register that has the node's value. If it takes `*top` for that, it advances it. */
static int32_t operand(struct function *function, const struct node *node, int32_t *top)
{
    if (node->type == NODE_LOCAL && node->variable->owner == function && !node->variable->boxed)
        return node->variable->home;
    generate(function, node, *top, FOR_VALUE);
    return (*top)++;
}

static void give_home(const struct function *function, struct variable *variable, int32_t home)
{
    variable->owner = function;
    variable->home = home;
}

/* The parameters' values are in the registers from `first`. Returns the register after them. */
static int32_t bind_parameters(struct function *function, const struct node *lambda, int32_t first)
{
    int32_t top = first;
    for (struct variable *each = lambda->variable; each != nullptr; each = each->next)
        give_home(function, each, top++);
    for (const struct variable *each = lambda->variable; each != nullptr; each = each->next)
        if (each->boxed)
            emit(function, OPCODE_BOX, top, each->home, true);
    return top;
}

/* ---- Procedures ---- */

static value generate_code(struct function *function, const struct node *lambda)
{
    add_constant(function, lambda->datum != nullptr ? *lambda->datum : FALSE);
    const int32_t parameters = bind_parameters(function, lambda, 0);
    generate(function, lambda->children, parameters, FOR_RETURN);

    const size_t bytes = function->instruction_count * sizeof(struct instruction);
    const value code = allocate(KIND_CODE, function->constant_count, sizeof(struct code) + bytes);
    for (size_t i = 0; i < function->constant_count; i++)
        set_slot(code, i, *function->constants[i]);
    code_of(code)->arity = lambda->variadic ? ~(parameters - 1) : parameters;
    code_of(code)->registers = function->registers;
    memcpy(code_of(code)->instructions, function->instructions, bytes);
    return code;
}

value generate_closure(const struct node *lambda)
{
    struct function function = {};
    return make_object(KIND_CLOSURE, 1, (value[]){generate_code(&function, lambda)});
}

/* Makes a closure whose free variables are still to be captured. */
static const struct function *begin_closure(struct function *function, const struct node *lambda,
                                            int32_t target)
{
    struct function *const inner = scratch(sizeof *inner);
    const int32_t code = add_constant(function, generate_code(inner, lambda));
    emit(function, OPCODE_CLOSURE, target, code, 1 + (int32_t)inner->free_count);
    return inner;
}

static void capture(struct function *function, const struct function *inner, int32_t target)
{
    for (size_t i = 0; i < inner->free_count; i++) {
        struct variable *const variable = inner->free[i];
        const int32_t index = CLOSURE_CODE + 1 + (int32_t)i;
        if (variable->owner == function)
            emit(function, OPCODE_CAPTURE, target, variable->home, index);
        else
            emit(function, OPCODE_CAPTURE_FREE, target, closure_slot(function, variable), index);
    }
}

/* ---- Bodies ---- */

static void define(struct function *function, struct variable *variable, int32_t source)
{
    if (variable->boxed)
        emit(function, OPCODE_SET_BOX, source, variable->home, source);
    else
        give_home(function, variable, source);
}

static bool defines_procedure(const struct node *node)
{
    return node->type == NODE_DEFINE_LOCAL && node->children->type == NODE_LAMBDA;
}

/* Makes all the closures of a row of definitions, then fills them. Returns the node after it. */
static const struct node *define_procedures(struct function *function, const struct node *node,
                                            int32_t *top)
{
    const struct function **inners = nullptr;
    const int32_t first = *top;
    size_t count = 0;
    for (; defines_procedure(node); node = node->next, ++*top) {
        inners = scratch_extend(inners, count, sizeof(struct function *));
        inners[count++] = begin_closure(function, node->children, *top);
        define(function, node->variable, *top);
    }
    for (size_t i = 0; i < count; i++)
        capture(function, inners[i], first + (int32_t)i);
    return node;
}

static void generate_sequence(struct function *function, const struct node *node, int32_t target,
                              enum context context)
{
    int32_t top = target;
    for (const struct node *each = node; each->next != nullptr; each = each->next) {
        if (each->type == NODE_DEFINE_LOCAL && each->variable->boxed) {
            emit(function, OPCODE_BOX, top, top, false);
            give_home(function, each->variable, top++);
        }
    }
    while (node->next != nullptr) {
        if (defines_procedure(node)) {
            node = define_procedures(function, node, &top);
            continue;
        }
        if (node->type == NODE_DEFINE_LOCAL) {
            generate(function, node->children, top, FOR_VALUE);
            define(function, node->variable, top);
            top += !node->variable->boxed;
        } else {
            generate(function, node, top, FOR_EFFECT);
        }
        node = node->next;
    }
    generate(function, node, top, context);
    if (context == FOR_VALUE)
        deliver(function, top, target, context);
}

/* ---- Calls ---- */

/* Puts values in the registers from `top`, and counts them. */
static int32_t generate_arguments(struct function *function, const struct node *node, int32_t top)
{
    int32_t count = 0;
    for (; node != nullptr; node = node->next)
        generate(function, node, top + count++, FOR_VALUE);
    return count;
}

/* False if the node is not a call that has an operation. */
static bool generate_operation(struct function *function, const struct node *node, int32_t target,
                               unsigned variant)
{
    const struct node *const procedure = node->children;
    if (node->type != NODE_CALL || procedure->type != NODE_GLOBAL)
        return false;
    const value operation = slot(*procedure->datum, GLOBAL_OPERATION);
    if (operation == NOTHING ||
        operations[integer_of(operation)].arity != count_nodes(procedure->next))
        return false;
    int32_t operands[MOST_OPERANDS] = {}, count = 0, top = target;
    for (const struct node *each = procedure->next; each != nullptr; each = each->next, count++) {
        const bool is_constant = count == 1 && each->type == NODE_CONSTANT;
        variant |= is_constant ? VARIANT_CONSTANT : 0;
        operands[count] =
            is_constant ? add_constant(function, *each->datum) : operand(function, each, &top);
    }
    const unsigned opcode = FIRST_OPERATION + (unsigned)integer_of(operation) * VARIANTS + variant;
    with_global(function, procedure, emit(function, opcode, target, operands[0], operands[1]))->c =
        operands[2];
    return true;
}

static void generate_call(struct function *function, const struct node *node, int32_t target,
                          enum context context)
{
    if (generate_operation(function, node, target, 0))
        return;
    const struct node *const procedure = node->children;
    const int32_t count = generate_arguments(function, procedure->next, target);
    int32_t top = target + count;
    struct instruction *const call =
        procedure->type == NODE_GLOBAL
            ? with_global(function, procedure, emit(function, OPCODE_CALL_GLOBAL, target, 0, count))
            : emit(function, OPCODE_CALL, target, operand(function, procedure, &top), count);
    call->c = context == FOR_RETURN;
}

static void generate_let(struct function *function, const struct node *node, int32_t target,
                         enum context context)
{
    const struct node *const lambda = node->children;
    generate_arguments(function, lambda->next, target);
    if (node->variable != nullptr) {
        node->variable->home = target;
        node->variable->loop_head = function->instruction_count;
    }
    const int32_t top = bind_parameters(function, lambda, target);
    generate(function, lambda->children, top, context);
    if (context == FOR_VALUE)
        deliver(function, top, target, context);
}

static void generate_repeat(struct function *function, const struct node *node, int32_t top)
{
    const struct variable *const loop = node->children->variable;
    const int32_t count = generate_arguments(function, node->children->next, top);
    const int32_t distance = (int32_t)loop->loop_head - (int32_t)function->instruction_count;
    emit(function, OPCODE_LOOP, top, loop->home, count)->c = distance;
}

/* ---- Conditionals ---- */

static bool is_constant(const struct node *node, value datum)
{
    return node->type == NODE_CONSTANT && *node->datum == datum;
}

/* Falls through if the node is true. Returns the jumps taken if it is false, with `others`. */
static jumps generate_test(struct function *function, const struct node *node, int32_t top,
                           jumps others)
{
    check_depth();
    const struct node *child = node->children;
    if (node->type == NODE_IF && is_constant(child->next->next, FALSE))
        return generate_test(function, child->next, top,
                             generate_test(function, child, top, others));
    if (node->type == NODE_OR) {
        jumps if_true = 0;
        for (; child->next != nullptr; child = child->next) {
            const jumps if_false = generate_test(function, child, top, 0);
            if_true = emit_jump(function, OPCODE_JUMP, 0, if_true);
            land(function, if_false);
        }
        others = generate_test(function, child, top, others);
        land(function, if_true);
        return others;
    }
    const bool is_operation = generate_operation(function, node, top, VARIANT_BRANCH);
    return emit_jump(function, OPCODE_JUMP_UNLESS,
                     is_operation ? top : operand(function, node, &top), others);
}

static void generate_if(struct function *function, const struct node *test, int32_t top,
                        enum context context)
{
    const struct node *const alternative = test->next->next;
    const jumps if_false = generate_test(function, test, top, 0);
    generate(function, test->next, top, context);
    const bool joins =
        context == FOR_VALUE || (context == FOR_EFFECT && alternative->type != NODE_CONSTANT);
    const jumps done = joins ? emit_jump(function, OPCODE_JUMP, 0, 0) : 0;
    land(function, if_false);
    generate(function, alternative, top, context);
    land(function, done);
}

static void generate_or(struct function *function, const struct node *node, int32_t top,
                        enum context context)
{
    jumps done = 0;
    for (; node->next != nullptr; node = node->next) {
        generate(function, node, top, FOR_VALUE);
        const jumps if_false = emit_jump(function, OPCODE_JUMP_UNLESS, top, 0);
        if (context == FOR_RETURN)
            deliver(function, top, top, context);
        else
            done = emit_jump(function, OPCODE_JUMP, 0, done);
        land(function, if_false);
    }
    generate(function, node, top, context);
    land(function, done);
}

/* ---- Expressions ---- */

static void generate_local(struct function *function, struct variable *variable, int32_t top,
                           enum context context)
{
    const int32_t source = locate(function, variable, top);
    if (variable->boxed)
        emit(function, OPCODE_UNBOX, top, source,
             add_constant(function, symbol_of(*variable->name)));
    deliver(function, variable->boxed ? top : source, top, context);
}

static void generate_assignment(struct function *function, const struct node *node, int32_t top)
{
    const int32_t source = operand(function, node->children, &top);
    if (node->type == NODE_SET_LOCAL)
        emit(function, OPCODE_SET_BOX, top, locate(function, node->variable, top), source);
    else
        with_global(
            function, node,
            emit(function, OPCODE_SET_GLOBAL, top, source, node->type == NODE_DEFINE_GLOBAL));
}

static void generate(struct function *function, const struct node *node, int32_t top,
                     enum context context)
{
    check_depth();
    switch (node->type) {
    case NODE_CONSTANT:
        deliver_constant(function, *node->datum, top, context);
        return;
    case NODE_LOCAL:
        generate_local(function, node->variable, top, context);
        return;
    case NODE_SET_LOCAL:
    case NODE_SET_GLOBAL:
    case NODE_DEFINE_LOCAL:
    case NODE_DEFINE_GLOBAL:
        generate_assignment(function, node, top);
        deliver_constant(function, UNSPECIFIED, top, context);
        return;
    case NODE_IF:
        generate_if(function, node->children, top, context);
        return;
    case NODE_OR:
        generate_or(function, node->children, top, context);
        return;
    case NODE_SEQUENCE:
        generate_sequence(function, node->children, top, context);
        return;
    case NODE_LET:
        generate_let(function, node, top, context);
        return;
    case NODE_REPEAT:
        generate_repeat(function, node, top);
        return;
    case NODE_GLOBAL:
        with_global(function, node, emit(function, OPCODE_GLOBAL, top, 0, 0));
        break;
    case NODE_LAMBDA:
        capture(function, begin_closure(function, node, top), top);
        break;
    case NODE_CALL:
        generate_call(function, node, top, context);
        break;
    case NODE_APPLY:
        generate_arguments(function, node->children, top);
        emit(function, OPCODE_APPLY, top, 0, 0);
        break;
    }
    deliver(function, top, top, context);
}
