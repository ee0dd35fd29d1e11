/* The instruction set of a register machine.
 *
 * A frame's registers are its arguments, then its variables and temporaries, handed out like a
 * stack. So wherever an instruction may collect, the registers below its target hold values and
 * the rest are dead: the roots are exact without any map. */
#ifndef SCHEME_BYTECODE_H
#define SCHEME_BYTECODE_H

#include "operations.h"

/* r is the registers, t the target and k the code object's slots. Jumps are relative. */
#define BASIC_OPCODES(X)                                                                           \
    X(MOVE)         /* r[t] = r[a] */                                                              \
    X(CONSTANT)     /* r[t] = k[a] */                                                              \
    X(FREE)         /* r[t] = slot a of the running closure */                                     \
    X(GLOBAL)       /* r[t] = the value of the global */                                           \
    X(SET_GLOBAL)   /* the global = r[a]; it must have a value already, unless b */                \
    X(BOX)          /* r[a] = a box, which holds r[a] if b */                                      \
    X(UNBOX)        /* r[t] = what the box r[a] holds; k[b] is its name */                         \
    X(SET_BOX)      /* the box r[a] holds r[b] */                                                  \
    X(CLOSURE)      /* r[t] = a closure of the code k[a], with b slots */                          \
    X(CAPTURE)      /* slot b of the closure r[t] = r[a] */                                        \
    X(CAPTURE_FREE) /* slot b of the closure r[t] = slot a of the running closure */               \
    X(JUMP)         /* by c */                                                                     \
    X(JUMP_UNLESS)  /* by c, if r[a] is #f */                                                      \
    X(LOOP)         /* moves b registers from t down to a, and jumps by c */                       \
    X(CALL)         /* r[t] = r[a] of the b registers from t; a tail call if c */                  \
    X(CALL_GLOBAL)  /* the same, of the global */                                                  \
    X(APPLY)        /* tail-calls r[t] on the list r[t + 1] */                                     \
    X(RETURN)       /* r[a]; one follows each tail call, for primitives to use */

#define OPERATION_NAME(name, ...) OPERATION_##name,
enum operation {
    OPERATIONS(OPERATION_NAME) OPERATION_COUNT
};

/* An operation sets r[t] from r[a], r[b] and r[c], as a call of the global would. Its opcode is
   FIRST_OPERATION + operation * VARIANTS + any of these: */
enum variant {
    VARIANT_CONSTANT = 1, /* k[b] in place of r[b] */
    VARIANT_BRANCH = 2,   /* does the work of the JUMP_UNLESS that follows, too */
    VARIANTS = 4,
};

#define OPCODE_NAME(name) OPCODE_##name,
enum opcode {
    BASIC_OPCODES(OPCODE_NAME) FIRST_OPERATION
};

enum {
    MOST_CONSTANTS = 1 << 24
};

struct instruction {
    unsigned opcode : 8;
    unsigned global : 24; /* an index in k */
    int32_t target, a, b, c;
};

/* A code object's slots are its name, or #f, and its constants. These are its raw bytes. */
struct code {
    int32_t arity; /* with a rest list, ~ the number required */
    int32_t registers;
    struct instruction instructions[];
};

enum {
    CODE_NAME = 0,
    CLOSURE_CODE = 0,
};

INLINE struct code *code_of(value code)
{
    return elder_data((elder_object *)code);
}

#endif
