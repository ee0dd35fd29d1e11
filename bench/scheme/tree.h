/* What the expander gives the generator: a program with no macros, and its variables resolved. */
#ifndef SCHEME_TREE_H
#define SCHEME_TREE_H

#include "heap.h"

struct variable {
    struct variable *next; /* in its scope */
    handle name;
    handle syntax; /* its macro, if it is a keyword */
    size_t references;
    bool pending; /* an internal definition that has not been reached */
    bool boxed;   /* it is assigned, or used while pending; closures copy the rest */

    /* The generator's: */
    const struct function *owner;
    int32_t home;     /* its register; for a loop, that of the first variable */
    size_t loop_head; /* the loop's first instruction */
};

enum node_type {
    NODE_CONSTANT,      /* datum */
    NODE_LOCAL,         /* variable */
    NODE_GLOBAL,        /* datum: the global */
    NODE_SET_LOCAL,     /* variable; children: the value */
    NODE_SET_GLOBAL,    /* datum: the global; children: the value */
    NODE_DEFINE_LOCAL,  /* as NODE_SET_LOCAL, and only in a sequence */
    NODE_DEFINE_GLOBAL, /* as NODE_SET_GLOBAL */
    NODE_IF,            /* children: test, consequent, alternative */
    NODE_OR,            /* children: one or more */
    NODE_SEQUENCE,      /* children: one or more, the last no NODE_DEFINE_LOCAL */
    NODE_LAMBDA,        /* variable: the parameters; datum: its name; children: the body */
    NODE_CALL,          /* children: the procedure, then the arguments */
    NODE_APPLY,         /* children: the procedure and a list */
    NODE_LET,           /* as NODE_CALL, of a NODE_LAMBDA; variable: its name if it is a loop */
    NODE_REPEAT,        /* as NODE_CALL, of the name of an enclosing loop */
};

struct node {
    enum node_type type;
    bool variadic; /* the last parameter takes a list */
    handle datum;
    struct variable *variable;
    struct node *children, *next;
};

INLINE int32_t count_nodes(const struct node *node)
{
    int32_t count = 0;
    for (; node != nullptr; node = node->next)
        count++;
    return count;
}

#endif
