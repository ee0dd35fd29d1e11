/* A small Lisp in ordinary C: its objects are structs, and its roots are conservative. It evaluates
   its argument, and prints the last value. */
#include "must.h"

#include <ctype.h>
#include <elder.h>
#include <elder/structs.h>
#include <string.h>

enum kind {
    KIND_NUMBER,
    KIND_SYMBOL,
    KIND_PAIR,
    KIND_CLOSURE,
};

/* Any of those. NULL is the empty list, and false. */
typedef elder_object *value;

struct number {
    ELDER_NO_REFERENCES;
    long amount;
};

struct symbol {
    ELDER_REFERENCES(value global; struct symbol *next);
    char name[];
};

struct pair {
    ELDER_REFERENCES(value car, cdr);
};

struct closure {
    ELDER_REFERENCES(value parameters, body, environment);
};

/* A local of main, so the symbols are roots like any other local. */
struct lisp {
    elder_mutator *self;
    struct symbol *symbols;
    const char *text;
};

static void require(bool holds, const char *complaint)
{
    if (!holds) {
        fprintf(stderr, "lisp: %s\n", complaint);
        exit(1);
    }
}

static bool is(value any, enum kind kind)
{
    return any != NULL && elder_kind(any) == kind;
}

/* ---- Objects ---- */

static value number(const struct lisp *lisp, long amount)
{
    struct number *const number = ELDER_NEW(lisp->self, struct number, KIND_NUMBER);
    must(number != NULL);
    number->amount = amount;
    return ELDER_OBJECT(number);
}

static value cons(const struct lisp *lisp, value car, value cdr)
{
    struct pair *const pair = ELDER_NEW(lisp->self, struct pair, KIND_PAIR);
    must(pair != NULL);
    ELDER_INIT(lisp->self, pair, car, car);
    ELDER_INIT(lisp->self, pair, cdr, cdr);
    return ELDER_OBJECT(pair);
}

static value car(const struct lisp *lisp, value pair)
{
    require(is(pair, KIND_PAIR), "a pair is needed");
    return ELDER_GET(lisp->self, (struct pair *)pair, car);
}

static value cdr(const struct lisp *lisp, value pair)
{
    require(is(pair, KIND_PAIR), "a pair is needed");
    return ELDER_GET(lisp->self, (struct pair *)pair, cdr);
}

static value nth(const struct lisp *lisp, value list, int place)
{
    return place == 0 ? car(lisp, list) : nth(lisp, cdr(lisp, list), place - 1);
}

static long amount_of(value any)
{
    require(is(any, KIND_NUMBER), "a number is needed");
    return ((struct number *)any)->amount;
}

static value intern(struct lisp *lisp, const char *name, size_t length)
{
    struct symbol *symbol = lisp->symbols;
    while (symbol != NULL &&
           (strncmp(symbol->name, name, length) != 0 || symbol->name[length] != 0))
        symbol = ELDER_GET(lisp->self, symbol, next);
    if (symbol == NULL) {
        symbol = ELDER_NEW_SIZED(lisp->self, struct symbol, KIND_SYMBOL, 0, length + 1);
        must(symbol != NULL);
        memcpy(symbol->name, name, length);
        ELDER_INIT(lisp->self, symbol, next, lisp->symbols);
        lisp->symbols = symbol;
    }
    return ELDER_OBJECT(symbol);
}

static bool is_named(value any, const char *name)
{
    return is(any, KIND_SYMBOL) && strcmp(((struct symbol *)any)->name, name) == 0;
}

/* ---- Reading and printing ---- */

static char next_character(struct lisp *lisp)
{
    while (isspace((unsigned char)*lisp->text))
        lisp->text++;
    return *lisp->text;
}

static value read_value(struct lisp *lisp);

static value read_rest(struct lisp *lisp)
{
    if (next_character(lisp) == ')') {
        lisp->text++;
        return NULL;
    }
    value first = read_value(lisp);
    return cons(lisp, first, read_rest(lisp));
}

static value read_value(struct lisp *lisp)
{
    if (next_character(lisp) == '(') {
        lisp->text++;
        return read_rest(lisp);
    }
    const char *const word = lisp->text;
    const size_t length = strcspn(word, "() \t\n\v\f\r");
    require(length != 0, "the parentheses do not match");
    lisp->text += length;
    return isdigit((unsigned char)*word) ? number(lisp, strtol(word, NULL, 10))
                                         : intern(lisp, word, length);
}

static void print(const struct lisp *lisp, value any)
{
    if (is(any, KIND_PAIR)) {
        putchar('(');
        print(lisp, car(lisp, any));
        fputs(" . ", stdout);
        print(lisp, cdr(lisp, any));
        putchar(')');
    } else if (is(any, KIND_NUMBER)) {
        printf("%ld", amount_of(any));
    } else {
        printf("%s", is(any, KIND_SYMBOL) ? ((struct symbol *)any)->name
                     : any == NULL        ? "()"
                                          : "<closure>");
    }
}

/* ---- Evaluating ---- */

/* An environment is a list of pairs. A name with no value stands for itself, as the built-ins do.
 */
static value look_up(const struct lisp *lisp, value name, value environment)
{
    for (; environment != NULL; environment = cdr(lisp, environment)) {
        if (car(lisp, car(lisp, environment)) == name)
            return cdr(lisp, car(lisp, environment));
    }
    value global = ELDER_GET(lisp->self, (struct symbol *)name, global);
    return global != NULL ? car(lisp, global) : name;
}

static value close_over(const struct lisp *lisp, value parameters, value body, value environment)
{
    struct closure *const closure = ELDER_NEW(lisp->self, struct closure, KIND_CLOSURE);
    must(closure != NULL);
    ELDER_INIT(lisp->self, closure, parameters, parameters);
    ELDER_INIT(lisp->self, closure, body, body);
    ELDER_INIT(lisp->self, closure, environment, environment);
    return ELDER_OBJECT(closure);
}

static value call_built_in(const struct lisp *lisp, value name, value arguments)
{
    value first = car(lisp, arguments);
    if (is_named(name, "car") || is_named(name, "cdr"))
        return (is_named(name, "car") ? car : cdr)(lisp, first);
    if (is_named(name, "null?"))
        return first == NULL ? name : NULL;
    value second = nth(lisp, arguments, 1);
    if (is_named(name, "cons"))
        return cons(lisp, first, second);
    if (is_named(name, "<"))
        return amount_of(first) < amount_of(second) ? name : NULL;
    require(is_named(name, "+") || is_named(name, "-"), "a function is needed");
    const unsigned long left = (unsigned long)amount_of(first);
    const unsigned long right = (unsigned long)amount_of(second);
    return number(lisp, (long)(is_named(name, "+") ? left + right : left - right));
}

static value evaluate(const struct lisp *lisp, value form, value environment);

static value evaluate_each(const struct lisp *lisp, value forms, value environment)
{
    if (forms == NULL)
        return NULL;
    return cons(lisp, evaluate(lisp, car(lisp, forms), environment),
                evaluate_each(lisp, cdr(lisp, forms), environment));
}

/* (define (name parameter...) body) */
static value define(const struct lisp *lisp, value form, value environment)
{
    value name = car(lisp, nth(lisp, form, 1));
    require(is(name, KIND_SYMBOL), "a name is needed");
    value closure =
        close_over(lisp, cdr(lisp, nth(lisp, form, 1)), nth(lisp, form, 2), environment);
    ELDER_SET(lisp->self, (struct symbol *)name, global, cons(lisp, closure, NULL));
    return name;
}

static value bind(const struct lisp *lisp, const struct closure *closure, value arguments)
{
    value environment = ELDER_GET(lisp->self, closure, environment);
    for (value names = ELDER_GET(lisp->self, closure, parameters); names != NULL;
         names = cdr(lisp, names), arguments = cdr(lisp, arguments))
        environment = cons(lisp, cons(lisp, car(lisp, names), car(lisp, arguments)), environment);
    return environment;
}

static value evaluate(const struct lisp *lisp, value form, value environment)
{
    while (is(form, KIND_PAIR)) {
        value head = car(lisp, form);
        if (is_named(head, "quote"))
            return nth(lisp, form, 1);
        if (is_named(head, "define"))
            return define(lisp, form, environment);
        if (is_named(head, "lambda"))
            return close_over(lisp, nth(lisp, form, 1), nth(lisp, form, 2), environment);
        if (is_named(head, "if")) {
            form = nth(lisp, form, evaluate(lisp, nth(lisp, form, 1), environment) != NULL ? 2 : 3);
            continue;
        }
        value function = evaluate(lisp, head, environment);
        value arguments = evaluate_each(lisp, cdr(lisp, form), environment);
        if (!is(function, KIND_CLOSURE))
            return call_built_in(lisp, function, arguments);
        environment = bind(lisp, (struct closure *)function, arguments);
        form = ELDER_GET(lisp->self, (struct closure *)function, body);
    }
    return is(form, KIND_SYMBOL) ? look_up(lisp, form, environment) : form;
}

static elder_heap *new_conservative_heap(void)
{
    elder_error error = {.message = "no memory for a config"};
    elder_config *const config = elder_config_new();
    must_or_say(config != NULL && elder_config_set(config, "roots.conservative", "true", &error),
                &error);
    elder_heap *const heap = must_make_heap(config, NULL);
    elder_config_free(config);
    return heap;
}

int main(int argc, char **argv)
{
    require(argc == 2, "usage: lisp '(define (twice n) (+ n n)) (twice 21)'");
    elder_heap *const heap = new_conservative_heap();
    struct lisp lisp = {.self = must_attach(heap), .text = argv[1]};
    value last = NULL;
    while (next_character(&lisp) != 0)
        last = evaluate(&lisp, read_value(&lisp), NULL);
    print(&lisp, last);
    putchar('\n');
    elder_heap_free(heap);
}
