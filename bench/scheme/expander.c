#include "expander.h"

#include "control.h"
#include "failure.h"
#include "generator.h"
#include "list.h"
#include "syntax_rules.h"
#include "text.h"

enum special {
    SPECIAL_QUOTE,
    SPECIAL_IF,
    SPECIAL_OR,
    SPECIAL_BEGIN,
    SPECIAL_LAMBDA,
    SPECIAL_LET,
    SPECIAL_SET,
    SPECIAL_DEFINE,
    SPECIAL_DEFINE_SYNTAX,
    SPECIAL_LET_SYNTAX,
    SPECIAL_SYNTAX_RULES,
    SPECIAL_SYNTAX_ERROR,
    SPECIAL_APPLY,
    NOT_SPECIAL,
};

static const struct {
    const char *name;
    ptrdiff_t fewest, most; /* operands */
} specials[] = {
    [SPECIAL_QUOTE] = {"quote", 1, 1},
    [SPECIAL_IF] = {"if", 2, 3},
    [SPECIAL_OR] = {"or", 0, MANY},
    [SPECIAL_BEGIN] = {"begin", 0, MANY},
    [SPECIAL_LAMBDA] = {"lambda", 2, MANY},
    [SPECIAL_LET] = {"let", 2, MANY},
    [SPECIAL_SET] = {"set!", 2, 2},
    [SPECIAL_DEFINE] = {"define", 2, MANY},
    [SPECIAL_DEFINE_SYNTAX] = {"define-syntax", 2, 2},
    [SPECIAL_LET_SYNTAX] = {"let-syntax", 2, MANY},
    [SPECIAL_SYNTAX_RULES] = {"syntax-rules", 1, MANY},
    [SPECIAL_SYNTAX_ERROR] = {"syntax-error", 1, MANY},
    [SPECIAL_APPLY] = {"%tail-apply", 2, 2},
    [NOT_SPECIAL] = {nullptr, 0, MANY},
};

static struct node *expand(handle form, const struct scope *scope);

void expander_open(void)
{
    for (enum special special = 0; special < NOT_SPECIAL; special++)
        set_slot(builtin(specials[special].name), GLOBAL_SYNTAX, fixnum(special));
}

/* ---- Trees and scopes ---- */

static struct node *make_node(struct node contents)
{
    struct node *const node = scratch(sizeof *node);
    *node = contents;
    return node;
}

static struct node *constant(value datum)
{
    return make_node((struct node){NODE_CONSTANT, .datum = hold(datum)});
}

static struct node *make_parent(enum node_type type, struct node *children)
{
    return make_node((struct node){type, .children = children});
}

static struct scope *make_scope(const struct scope *outer)
{
    struct scope *const scope = scratch(sizeof *scope);
    *scope = (struct scope){outer, nullptr, outer->environment};
    return scope;
}

static handle expect_identifier(handle form)
{
    if (!is_identifier(*form))
        fail_in_form(*form, "not an identifier");
    return form;
}

/* Variables stay in the order of their binding. */
static struct variable *add_variable(struct scope *scope, handle name)
{
    set_slot(*expect_identifier(name), SYMBOL_EVER_BOUND, TRUE);
    struct variable **link = &scope->variables;
    for (; *link != nullptr; link = &(*link)->next)
        if (is_eq(*(*link)->name, *name))
            fail_in_form(*name, "bound twice");
    *link = scratch(sizeof **link);
    (*link)->name = hold(*name);
    return *link;
}

/* ---- Macros ---- */

/* What GLOBAL_SYNTAX would hold for it. */
static value syntax_of(value identifier, const struct scope *scope)
{
    const struct meaning meaning = resolve(identifier, scope);
    if (meaning.variable != nullptr)
        return meaning.variable->syntax != nullptr ? *meaning.variable->syntax : NOTHING;
    return slot(global_of(meaning.symbol, meaning.environment), GLOBAL_SYNTAX);
}

static value syntax_of_head(const value *form, const struct scope *scope)
{
    return is_pair(*form) && is_identifier(car(*form)) ? syntax_of(car(*form), scope) : NOTHING;
}

/* Rewrites the form in its handle until it is no macro use. */
static enum special expand_head(handle form, const struct scope *scope)
{
    for (;;) {
        const value syntax = syntax_of_head(form, scope);
        if (syntax == NOTHING || is_fixnum(syntax)) {
            const enum special special = syntax ? (enum special)integer_of(syntax) : NOT_SPECIAL;
            const ptrdiff_t operands = is_pair(*form) ? list_length(cdr(*form)) : 0;
            if (operands < specials[special].fewest || operands > specials[special].most)
                fail_in_form(*form, "bad syntax");
            return special;
        }
        handle transformer = hold(syntax);
        if (is(syntax, KIND_MACRO)) {
            *form = transcribe(transformer, form, scope);
        } else {
            const value arguments = cons(strip(*form), NIL);
            *form = run(*transformer, arguments);
        }
    }
}

/* A transformer is syntax-rules, or else a procedure from a form to a form, without hygiene. */
static handle make_transformer(handle form, const struct scope *scope)
{
    if (expand_head(form, scope) == SPECIAL_SYNTAX_RULES)
        return hold(make_macro(form, scope));
    handle procedure = hold(run(compile(strip(*form), scope->environment), NIL));
    if (!is(*procedure, KIND_CLOSURE))
        fail_in_form(*form, "not a transformer");
    return procedure;
}

/* ---- Definitions and bodies ---- */

static struct node *expand_body(handle forms, const struct scope *outer);

static struct node *expand_lambda(handle parameters, handle body, const struct scope *outer)
{
    struct scope *const scope = make_scope(outer);
    for (; is_pair(*parameters); parameters = rest(parameters))
        add_variable(scope, first(parameters));
    if (*parameters != NIL)
        add_variable(scope, parameters);
    struct node *const lambda = make_parent(NODE_LAMBDA, expand_body(body, scope));
    lambda->variable = scope->variables;
    lambda->variadic = *parameters != NIL;
    return lambda;
}

static handle defined_name(const value *definition)
{
    handle target = first(rest(definition));
    return expect_identifier(is_pair(*target) ? first(target) : target);
}

static bool defines_procedure(const value *definition, const struct scope *scope)
{
    return is_pair(*first(rest(definition))) ||
           syntax_of_head(first(rest(rest(definition))), scope) == fixnum(SPECIAL_LAMBDA);
}

static struct node *expand_defined_value(const value *definition, const struct scope *scope)
{
    handle target = first(rest(definition)), body = rest(rest(definition));
    if (!is_pair(*target) && cdr(*body) != NIL)
        fail_in_form(*definition, "bad syntax");
    struct node *const node =
        is_pair(*target) ? expand_lambda(rest(target), body, scope) : expand(first(body), scope);
    if (node->type == NODE_LAMBDA)
        node->datum = hold(symbol_of(*defined_name(definition)));
    return node;
}

static struct node *define_global(handle form, enum special special, const struct scope *scope)
{
    if (scope->outer != nullptr)
        fail_in_form(*form, "a definition where an expression belongs");
    handle global = hold(declare_global(symbol_of(*defined_name(form)), scope->environment));
    if (special == SPECIAL_DEFINE_SYNTAX) {
        handle transformer = make_transformer(first(rest(rest(form))), scope);
        set_slot(*global, GLOBAL_SYNTAX, *transformer);
        return constant(UNSPECIFIED);
    }
    set_slot(*global, GLOBAL_SYNTAX, NOTHING);
    return make_node((struct node){NODE_DEFINE_GLOBAL, .datum = global,
                                   .children = expand_defined_value(form, scope)});
}

/* A body's first pass binds its definitions. For each form that remains it appends a node at
   `link`, with the form as its datum and any variable that it defines; and returns the new end. */
static struct node **scan_body(handle forms, struct scope *scope, struct node **link)
{
    check_depth();
    for (; *forms != NIL; forms = rest(forms)) {
        handle form = first(forms);
        const enum special special = expand_head(form, scope);
        if (special == SPECIAL_BEGIN) {
            link = scan_body(rest(form), scope, link);
            continue;
        }
        struct variable *variable = nullptr;
        if (special == SPECIAL_DEFINE || special == SPECIAL_DEFINE_SYNTAX) {
            handle name = defined_name(form);
            variable = find_variable(scope, *name);
            if (variable == nullptr)
                variable = add_variable(scope, name);
            else
                variable->boxed = true; /* a second definition assigns it */
            variable->pending = true;
        }
        if (special == SPECIAL_DEFINE_SYNTAX) {
            variable->syntax = make_transformer(first(rest(rest(form))), scope);
        } else {
            *link =
                make_node((struct node){NODE_DEFINE_LOCAL, .datum = form, .variable = variable});
            link = &(*link)->next;
        }
    }
    return link;
}

/* Procedures defined in a row are made together, so they may refer to each other without boxes. */
static void reach_procedures(const struct node *item, const struct scope *scope)
{
    for (; item != nullptr && item->variable != nullptr && item->variable->pending &&
           defines_procedure(item->datum, scope);
         item = item->next)
        item->variable->pending = false;
}

static struct node *expand_body(handle forms, const struct scope *outer)
{
    struct scope *const scope = make_scope(outer);
    struct node *items = nullptr;
    struct node **const end = scan_body(forms, scope, &items), *last = nullptr;
    for (struct node *item = items; item != nullptr; last = item, item = item->next) {
        if (item->variable == nullptr) {
            struct node *const next = item->next;
            *item = *expand(item->datum, scope);
            item->next = next;
        } else {
            reach_procedures(item, scope);
            item->children = expand_defined_value(item->datum, scope);
            item->variable->pending = false;
        }
    }
    if (last == nullptr || last->type == NODE_DEFINE_LOCAL)
        *end = constant(UNSPECIFIED);
    return make_parent(NODE_SEQUENCE, items);
}

/* ---- Let, and loops ---- */

static handle expect_binding(handle binding)
{
    if (list_length(*binding) != 2)
        fail_in_form(*binding, "bad binding");
    return binding;
}

/* Counts the calls of a named let that are in tail position in `node`; with `convert`, it turns
   them into jumps. */
static size_t find_repeats(struct node *node, const struct node *let, bool convert)
{
    check_depth();
    if (node->type == NODE_LET)
        return find_repeats(node->children->children, let, convert);
    if (node->type == NODE_CALL) {
        const bool repeats = node->children->type == NODE_LOCAL &&
                             node->children->variable == let->variable &&
                             count_nodes(node->children) == count_nodes(let->children);
        if (repeats && convert)
            node->type = NODE_REPEAT;
        return repeats;
    }
    size_t count = 0;
    if (node->type == NODE_IF || node->type == NODE_OR || node->type == NODE_SEQUENCE)
        for (struct node *child = node->children; child != nullptr; child = child->next)
            if (child->next == nullptr || (node->type == NODE_IF && child != node->children))
                count += find_repeats(child, let, convert);
    return count;
}

/* A named let that is used only for tail calls needs no closure. Any other becomes
   ((let () (define name lambda) name) argument ...). */
static struct node *finish_named_let(struct node *let)
{
    struct variable *const name = let->variable;
    struct node *const lambda = let->children;
    if (!name->boxed && find_repeats(lambda->children, let, false) == name->references) {
        find_repeats(lambda->children, let, true);
        return let;
    }
    struct node *const use = make_node((struct node){NODE_LOCAL, .variable = name});
    struct node *const procedure =
        make_parent(NODE_SEQUENCE, make_node((struct node){NODE_DEFINE_LOCAL, .variable = name,
                                                           .children = lambda, .next = use}));
    procedure->next = lambda->next;
    lambda->next = nullptr;
    lambda->datum = hold(symbol_of(*name->name));
    return make_parent(NODE_CALL, procedure);
}

static struct node *expand_let(handle operands, const struct scope *outer)
{
    struct scope *const scope = make_scope(outer);
    if (is_identifier(car(*operands))) {
        add_variable(scope, first(operands));
        operands = rest(operands);
    }
    handle names = hold(NIL);
    struct node *arguments = nullptr, **link = &arguments;
    for (handle bindings = first(operands); *bindings != NIL; bindings = rest(bindings)) {
        handle binding = expect_binding(first(bindings));
        push(names, car(*binding));
        *link = expand(first(rest(binding)), outer);
        link = &(*link)->next;
    }
    *names = reverse_onto(*names, NIL);
    struct node *const let = make_parent(NODE_LET, expand_lambda(names, rest(operands), scope));
    let->children->next = arguments;
    let->variable = scope->variables;
    return let->variable != nullptr ? finish_named_let(let) : let;
}

static struct node *expand_let_syntax(const value *operands, const struct scope *outer)
{
    struct scope *const scope = make_scope(outer);
    for (handle bindings = first(operands); *bindings != NIL; bindings = rest(bindings)) {
        handle binding = expect_binding(first(bindings));
        add_variable(scope, first(binding))->syntax = make_transformer(first(rest(binding)), outer);
    }
    return expand_body(rest(operands), scope);
}

/* ---- Expressions ---- */

static struct node *expand_each(handle forms, const struct scope *scope)
{
    struct node *nodes = nullptr;
    for (struct node **link = &nodes; *forms != NIL; forms = rest(forms), link = &(*link)->next)
        *link = expand(first(forms), scope);
    return nodes;
}

static struct node *expand_variable(const value *name, const struct scope *scope)
{
    if (syntax_of(*name, scope) != NOTHING)
        fail_in_form(*name, "a keyword where a variable belongs");
    const struct meaning meaning = resolve(*name, scope);
    if (meaning.variable == nullptr)
        return make_node((struct node){
            NODE_GLOBAL, .datum = hold(global_of(meaning.symbol, meaning.environment))});
    meaning.variable->references++;
    meaning.variable->boxed |= meaning.variable->pending;
    return make_node((struct node){NODE_LOCAL, .variable = meaning.variable});
}

static struct node *expand_assignment(const value *operands, const struct scope *scope)
{
    struct node *const node = expand_variable(expect_identifier(first(operands)), scope);
    node->type = node->type == NODE_LOCAL ? NODE_SET_LOCAL : NODE_SET_GLOBAL;
    if (node->variable != nullptr)
        node->variable->boxed = true;
    node->children = expand(first(rest(operands)), scope);
    return node;
}

static struct node *expand_if(handle operands, const struct scope *scope)
{
    struct node *const test = expand_each(operands, scope);
    if (count_nodes(test) == 2)
        test->next->next = constant(UNSPECIFIED);
    return make_parent(NODE_IF, test);
}

[[noreturn]] static void fail_as_asked(const value *operands)
{
    const char *const message = string_to_c(car(*operands));
    const value irritants = strip(cdr(*operands));
    if (irritants == NIL)
        fail(NOTHING, "%s", message);
    fail(cdr(irritants) == NIL ? car(irritants) : irritants, "%s", message);
}

static struct node *expand(handle form, const struct scope *scope)
{
    check_depth();
    const enum special special = expand_head(form, scope);
    if (!is_pair(*form))
        return is_identifier(*form) ? expand_variable(form, scope) : constant(strip(*form));
    handle operands = rest(form);
    switch (special) {
    case SPECIAL_QUOTE:
        return constant(strip(car(*operands)));
    case SPECIAL_IF:
        return expand_if(operands, scope);
    case SPECIAL_OR:
        return *operands == NIL ? constant(FALSE)
                                : make_parent(NODE_OR, expand_each(operands, scope));
    case SPECIAL_BEGIN:
        return *operands == NIL ? constant(UNSPECIFIED)
                                : make_parent(NODE_SEQUENCE, expand_each(operands, scope));
    case SPECIAL_LAMBDA:
        return expand_lambda(first(operands), rest(operands), scope);
    case SPECIAL_LET:
        return expand_let(operands, scope);
    case SPECIAL_SET:
        return expand_assignment(operands, scope);
    case SPECIAL_DEFINE:
    case SPECIAL_DEFINE_SYNTAX:
        return define_global(form, special, scope);
    case SPECIAL_LET_SYNTAX:
        return expand_let_syntax(operands, scope);
    case SPECIAL_SYNTAX_RULES:
        fail_in_form(*form, "a transformer where an expression belongs");
    case SPECIAL_SYNTAX_ERROR:
        fail_as_asked(operands);
    case SPECIAL_APPLY:
        return make_parent(NODE_APPLY, expand_each(operands, scope));
    case NOT_SPECIAL:
        break;
    }
    return make_parent(NODE_CALL, expand_each(form, scope));
}

value compile(value form, enum environment environment)
{
    static const struct scope top_levels[] = {{.environment = ENVIRONMENT_PRELUDE},
                                              {.environment = ENVIRONMENT_PROGRAM}};
    const struct mark mark = take_mark();
    struct node *const body = expand(hold(form), &top_levels[environment]);
    return release(mark, generate_closure(make_parent(NODE_LAMBDA, body)));
}
