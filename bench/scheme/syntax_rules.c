#include "syntax_rules.h"

#include "failure.h"
#include "list.h"
#include "sequence.h"
#include "text.h"

enum macro_slot {
    MACRO_ELLIPSIS, /* a symbol */
    MACRO_LITERALS,
    MACRO_RULES,
    MACRO_SCOPE,
    MACRO_SLOTS,
};

/* A pattern variable and what it matched: under `depth` ellipses, lists nested that deep. */
struct capture {
    struct capture *next;
    handle name, form;
    size_t depth;
    handle remaining; /* while it drives a template's ellipsis */
};

struct use {
    const value *macro;
    const struct scope *scope;
    struct capture *aliases;
    bool escaped; /* inside (... template) */
};

value make_macro(handle specification, const struct scope *scope)
{
    handle operands = rest(specification), ellipsis = hold(intern(string_from_c("...")));
    if (is_identifier(*first(operands))) {
        *ellipsis = symbol_of(car(*operands));
        operands = rest(operands);
    }
    if (list_length(*operands) < 1 || list_length(car(*operands)) < 0)
        fail_in_form(*specification, "bad syntax");
    for (value rules = cdr(*operands); rules != NIL; rules = cdr(rules))
        if (list_length(car(rules)) != 2 || !is_pair(car(car(rules))))
            fail_in_form(car(rules), "bad syntax rule");
    return make_object(KIND_MACRO, MACRO_SLOTS,
                       (value[]){*ellipsis, car(*operands), cdr(*operands), scope_value(scope)});
}

static struct capture *add_capture(struct capture **list, value name, value form, size_t depth)
{
    struct capture *const capture = scratch(sizeof *capture);
    *capture = (struct capture){*list, hold(name), hold(form), depth, nullptr};
    return *list = capture;
}

static struct capture *find_capture(struct capture *list, value name)
{
    while (list != nullptr && !is_eq(*list->name, name))
        list = list->next;
    return list;
}

static const struct scope *home_scope(const struct use *use)
{
    return scope_of(slot(*use->macro, MACRO_SCOPE));
}

static bool is_literal(const struct use *use, value x)
{
    value literals = slot(*use->macro, MACRO_LITERALS);
    while (literals != NIL && !is_eq(car(literals), x))
        literals = cdr(literals);
    return literals != NIL;
}

static bool starts_with_ellipsis(const struct use *use, value x)
{
    return is_pair(x) && is_eq(symbol_of(car(x)), slot(*use->macro, MACRO_ELLIPSIS)) &&
           !use->escaped && !is_literal(use, car(x));
}

/* Moves past an element and the ellipses after it, and counts those. */
static size_t skip_element(const struct use *use, handle cursor)
{
    size_t ellipses = 0;
    for (*cursor = cdr(*cursor); starts_with_ellipsis(use, *cursor); *cursor = cdr(*cursor))
        ellipses++;
    return ellipses;
}

static bool is_wildcard(value identifier)
{
    const value name = slot(symbol_of(identifier), SYMBOL_NAME);
    return string_length(name) == 1 && points_of(name)[0] == '_';
}

static bool is_vector_form(value x)
{
    return is(x, KIND_VECTOR) || is(x, KIND_SYNTAX_VECTOR);
}

static handle elements(value vector)
{
    return hold(is(vector, KIND_VECTOR) ? vector_to_list(vector) : slot(vector, 0));
}

/* Calls `visit` on each identifier in a pattern or template, with the ellipses that follow it. */
typedef void visitor(const struct use *use, value identifier, size_t depth, struct capture *known,
                     struct capture **found);

static void for_each_identifier(const struct use *use, const value *form, size_t depth,
                                visitor *visit, struct capture *known, struct capture **found)
{
    check_depth();
    handle cursor = is_vector_form(*form) ? elements(*form) : hold(*form);
    while (is_pair(*cursor)) {
        handle element = first(cursor);
        for_each_identifier(use, element, depth + skip_element(use, cursor), visit, known, found);
    }
    if (is_identifier(*cursor))
        visit(use, *cursor, depth, known, found);
}

/* ---- Patterns ---- */

static bool match(const struct use *use, handle pattern, handle form, struct capture **captures);

static size_t count_pairs(value x)
{
    size_t count = 0;
    for (; is_pair(x); x = cdr(x))
        count++;
    return count;
}

static void start_sequence(const struct use *use, value identifier, size_t depth, struct capture *,
                           struct capture **found)
{
    if (!is_literal(use, identifier) && !is_wildcard(identifier))
        add_capture(found, identifier, NIL, depth);
}

/* Matches the next `count` elements of `forms`, and moves it past them. */
static bool match_repeated(const struct use *use, handle pattern, handle forms, size_t count,
                           struct capture **captures)
{
    const struct capture *const others = *captures;
    for_each_identifier(use, pattern, 1, start_sequence, nullptr, captures);
    for (; count > 0; count--, *forms = cdr(*forms)) {
        const struct mark mark = take_mark();
        struct capture *once = nullptr;
        if (!match(use, pattern, first(forms), &once))
            return false;
        for (const struct capture *each = *captures; each != others; each = each->next) {
            const struct capture *const item = find_capture(once, *each->name);
            if (item == nullptr)
                fail_in_form(*pattern, "bad pattern");
            push(each->form, *item->form);
        }
        release(mark, NOTHING);
    }
    for (const struct capture *each = *captures; each != others; each = each->next)
        *each->form = reverse_onto(*each->form, NIL);
    return true;
}

static bool match_literal(const struct use *use, value literal, value form)
{
    if (!is_identifier(form))
        return false;
    const struct meaning wanted = resolve(literal, home_scope(use)),
                         got = resolve(form, use->scope);
    return wanted.variable == got.variable && is_eq(wanted.symbol, got.symbol);
}

static bool match(const struct use *use, handle pattern, handle form, struct capture **captures)
{
    check_depth();
    if (is_identifier(*pattern)) {
        if (is_literal(use, *pattern))
            return match_literal(use, *pattern, *form);
        if (!is_wildcard(*pattern))
            add_capture(captures, *pattern, *form, 0);
        return true;
    }
    if (is_vector_form(*pattern)) {
        handle inside = elements(*pattern);
        return is_vector_form(*form) && match(use, inside, elements(*form), captures);
    }
    if (is(*pattern, KIND_STRING) && is(*form, KIND_STRING))
        return compare_strings(*pattern, *form) == EQUAL;
    if (!is_pair(*pattern))
        return is_eqv(*pattern, *form);
    if (!starts_with_ellipsis(use, cdr(*pattern)))
        return is_pair(*form) && match(use, first(pattern), first(form), captures) &&
               match(use, rest(pattern), rest(form), captures);
    handle after = rest(rest(pattern)), cursor = hold(*form);
    const size_t available = count_pairs(*form), needed = count_pairs(*after);
    return available >= needed &&
           match_repeated(use, first(pattern), cursor, available - needed, captures) &&
           match(use, after, cursor, captures);
}

/* ---- Templates ---- */

static value instantiate(struct use *use, handle template, struct capture *captures);

/* A variable drives an ellipsis if the ellipses inside that one do not use up its depth. */
static void add_driver(const struct use *, value identifier, size_t depth, struct capture *known,
                       struct capture **found)
{
    const struct capture *const capture = find_capture(known, identifier);
    if (capture != nullptr && capture->depth > depth)
        add_capture(found, identifier, NIL, capture->depth - 1)->remaining = hold(*capture->form);
}

/* Pushes on `reversed` each instance of a template that has `ellipses` after it. */
static void repeat(struct use *use, handle template, size_t ellipses, struct capture *captures,
                   handle reversed)
{
    if (ellipses == 0) {
        const value instance = instantiate(use, template, captures);
        *reversed = make_object(KIND_SYNTAX_PAIR, 2, (value[]){instance, *reversed});
        return;
    }
    struct capture *drivers = captures;
    for_each_identifier(use, template, ellipses - 1, add_driver, captures, &drivers);
    if (drivers == captures)
        fail_in_form(*template, "nothing to repeat in template");
    for (;;) {
        for (const struct capture *each = drivers; each != captures; each = each->next) {
            if (*each->remaining == NIL)
                return;
            *each->form = car(*each->remaining);
            *each->remaining = cdr(*each->remaining);
        }
        repeat(use, template, ellipses - 1, drivers, reversed);
    }
}

static value substitute(struct use *use, const value *identifier, struct capture *captures)
{
    const struct capture *capture = find_capture(captures, *identifier);
    if (capture == nullptr)
        capture = find_capture(use->aliases, *identifier);
    if (capture == nullptr) {
        const value alias = make_alias(*identifier, home_scope(use));
        capture = add_capture(&use->aliases, *identifier, alias, 0);
    }
    if (capture->depth > 0)
        fail_in_form(*identifier, "too few ellipses in template after");
    return *capture->form;
}

static value instantiate(struct use *use, handle template, struct capture *captures)
{
    check_depth();
    if (is_identifier(*template))
        return substitute(use, template, captures);
    if (is_vector_form(*template))
        return make_object(KIND_SYNTAX_VECTOR, 1,
                           (value[]){instantiate(use, elements(*template), captures)});
    if (!is_pair(*template))
        return *template;
    if (starts_with_ellipsis(use, *template)) {
        use->escaped = true;
        const value instance = instantiate(use, first(rest(template)), captures);
        use->escaped = false;
        return instance;
    }
    handle cursor = hold(*template), reversed = hold(NIL);
    while (is_pair(*cursor)) {
        handle element = first(cursor);
        repeat(use, element, skip_element(use, cursor), captures, reversed);
    }
    const value tail = instantiate(use, cursor, captures);
    return reverse_onto(*reversed, tail);
}

value transcribe(const value *macro, handle form, const struct scope *scope)
{
    const struct mark mark = take_mark();
    struct use use = {.macro = macro, .scope = scope};
    for (handle rules = hold(slot(*macro, MACRO_RULES)); *rules != NIL; *rules = cdr(*rules)) {
        handle rule = first(rules);
        struct capture *captures = nullptr;
        if (match(&use, rest(first(rule)), rest(form), &captures))
            return release(mark, instantiate(&use, first(rest(rule)), captures));
    }
    fail_in_form(*form, "bad syntax");
}
