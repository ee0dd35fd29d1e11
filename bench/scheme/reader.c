/* Data may be nested to any depth, so the unfinished ones wait in a list rather than on the C
 * stack. Each is (state . its elements so far, reversed). */
#include "reader.h"

#include "list.h"
#include "numeral.h"
#include "port.h"
#include "sequence.h"
#include "symbol.h"
#include "text.h"

#include <wctype.h>

enum state {
    IN_LIST,
    IN_VECTOR,
    IN_BYTEVECTOR,
    AFTER_DOT,
    AFTER_TAIL,
    AFTER_QUOTE, /* the element is quote or its like */
    AFTER_LABEL, /* the element is the label's box */
    AFTER_DATUM_COMMENT,
};

struct reader {
    handle port, labels, unfinished;
    wchar_t *text; /* of the token being read; ends in a null */
    size_t length, capacity;
};

static const struct {
    const wchar_t *name;
    wchar_t point;
} character_names[] = {
    {L"space", ' '},   {L"newline", '\n'}, {L"tab", '\t'},       {L"return", '\r'},
    {L"null", 0},      {L"alarm", '\a'},   {L"backspace", '\b'}, {L"delete", 0x7f},
    {L"escape", 0x1b}, {L"nul", 0},        {L"linefeed", '\n'},  {L"page", '\f'},
};

[[noreturn]] static void fail_to_read(const struct reader *reader, value irritant,
                                      const char *cause)
{
    fail_as(FAILURE_READ, irritant, "line %ld: %s", port_of(*reader->port)->line, cause);
}

static value token_string(const struct reader *reader)
{
    return string_from_points(reader->text, reader->length);
}

static wchar_t require_character(const struct reader *reader)
{
    const int point = read_character(reader->port);
    if (point == END)
        fail_to_read(reader, NOTHING, "the input ends inside a datum");
    return point;
}

static bool accept(const struct reader *reader, int point)
{
    return peek_character(reader->port) == point && read_character(reader->port) == point;
}

/* ---- Tokens ---- */

static void add(struct reader *reader, wchar_t point)
{
    if (reader->length + 1 == reader->capacity) {
        reader->capacity *= 2;
        reader->text =
            wmemcpy(scratch(reader->capacity * sizeof point), reader->text, reader->length);
    }
    reader->text[reader->length++] = point;
    reader->text[reader->length] = 0;
}

static void add_up_to_delimiter(struct reader *reader)
{
    for (int next; (next = peek_character(reader->port)) != END && !iswspace((wint_t)next) &&
                   next != '(' && next != ')' && next != '"' && next != ';';)
        add(reader, read_character(reader->port));
}

static void lower_case(const struct reader *reader)
{
    for (size_t i = 0; i < reader->length; i++)
        reader->text[i] = (wchar_t)towlower((wint_t)reader->text[i]);
}

/* END if the digits name no character. */
static int parse_code_point(const wchar_t *digits)
{
    const value number = iswxdigit((wint_t)*digits) ? parse_number(digits, 16) : FALSE;
    return is_fixnum(number) && is_code_point(integer_of(number)) ? (int)integer_of(number) : END;
}

static void add_escape(struct reader *reader)
{
    static const wchar_t letters[] = L"abfnrt\"\\|", meanings[] = L"\a\b\f\n\r\t\"\\|";
    wchar_t point = require_character(reader);
    if (point == 'x') {
        const size_t start = reader->length;
        add_up_to_delimiter(reader);
        const int escaped = parse_code_point(reader->text + start);
        if (escaped == END || !accept(reader, ';'))
            fail_to_read(reader, token_string(reader), "bad \\x escape in");
        reader->length = start;
        add(reader, escaped);
    } else if (point != 0 && wcschr(letters, point) != nullptr) {
        add(reader, meanings[wcschr(letters, point) - letters]);
    } else {
        while (point == ' ' || point == '\t' || point == '\r')
            point = require_character(reader);
        if (point != '\n')
            fail_to_read(reader, character(point), "unknown escape");
        while (accept(reader, ' ') || accept(reader, '\t'))
            continue;
    }
}

static value read_quoted(struct reader *reader, wchar_t closer)
{
    for (wchar_t point; (point = require_character(reader)) != closer;) {
        if (point == '\\')
            add_escape(reader);
        else
            add(reader, point == '\r' && accept(reader, '\n') ? '\n' : point);
    }
    return token_string(reader);
}

static value read_character_literal(struct reader *reader)
{
    add(reader, require_character(reader));
    if (iswalpha((wint_t)reader->text[0]))
        add_up_to_delimiter(reader);
    if (reader->length == 1)
        return character(reader->text[0]);
    for (size_t i = 0; i < sizeof character_names / sizeof *character_names; i++)
        if (wcscasecmp(reader->text, character_names[i].name) == 0)
            return character(character_names[i].point);
    const int point = reader->text[0] == 'x' ? parse_code_point(reader->text + 1) : END;
    if (point == END)
        fail_to_read(reader, token_string(reader), "unknown character name");
    return character(point);
}

/* ---- Structure: these return NOTHING where no datum is finished ---- */

static value begin(const struct reader *reader, enum state state, value element)
{
    push(reader->unfinished, cons(fixnum(state), element));
    return NOTHING;
}

static value begin_quote(const struct reader *reader, const char *name)
{
    return begin(reader, AFTER_QUOTE, intern(string_from_c(name)));
}

static bool is_in(const struct reader *reader, enum state state)
{
    return *reader->unfinished != NIL && car(car(*reader->unfinished)) == fixnum(state);
}

/* Returns the elements of the innermost unfinished datum. */
static value end(const struct reader *reader)
{
    const value elements = cdr(car(*reader->unfinished));
    *reader->unfinished = cdr(*reader->unfinished);
    return elements;
}

static value close_parenthesis(const struct reader *reader)
{
    if (is_in(reader, IN_LIST))
        return reverse_onto(end(reader), NIL);
    if (is_in(reader, IN_VECTOR))
        return list_to_sequence(KIND_VECTOR, reverse_onto(end(reader), NIL));
    if (is_in(reader, IN_BYTEVECTOR))
        return list_to_sequence(KIND_BYTEVECTOR, reverse_onto(end(reader), NIL));
    if (!is_in(reader, AFTER_TAIL))
        fail_to_read(reader, character(')'), "unexpected");
    const value elements = end(reader);
    return reverse_onto(cdr(elements), car(elements));
}

static value read_label(struct reader *reader)
{
    while (iswdigit((wint_t)peek_character(reader->port)))
        add(reader, read_character(reader->port));
    const value label = parse_number(reader->text, 10);
    if (is_fixnum(label) && accept(reader, '=')) {
        push(reader->labels, cons(label, make_object(KIND_BOX, 1, (value[]){UNSPECIFIED})));
        return begin(reader, AFTER_LABEL, cdr(car(*reader->labels)));
    }
    if (is_fixnum(label) && accept(reader, '#') && !is_in(reader, AFTER_LABEL))
        for (value rest = *reader->labels; rest != NIL; rest = cdr(rest))
            if (car(car(rest)) == label)
                return cdr(car(rest));
    fail_to_read(reader, token_string(reader), "bad datum label");
}

static value skip_block_comment(const struct reader *reader)
{
    for (size_t depth = 1; depth > 0;) {
        const wchar_t point = require_character(reader);
        depth += point == '#' && accept(reader, '|');
        depth -= point == '|' && accept(reader, '#');
    }
    return NOTHING;
}

static value skip_line(const struct reader *reader)
{
    for (int point = 0; point != '\n' && point != END;)
        point = read_character(reader->port);
    return NOTHING;
}

static value read_after_hash(struct reader *reader)
{
    if (accept(reader, '('))
        return begin(reader, IN_VECTOR, NIL);
    if (accept(reader, ';'))
        return begin(reader, AFTER_DATUM_COMMENT, NIL);
    if (accept(reader, '|'))
        return skip_block_comment(reader);
    if (accept(reader, '\\'))
        return read_character_literal(reader);
    if (iswdigit((wint_t)peek_character(reader->port)))
        return read_label(reader);
    add(reader, '#');
    add_up_to_delimiter(reader);
    lower_case(reader);
    const wchar_t *const name = reader->text + 1;
    if (wcscmp(name, L"t") == 0 || wcscmp(name, L"true") == 0)
        return TRUE;
    if (wcscmp(name, L"f") == 0 || wcscmp(name, L"false") == 0)
        return FALSE;
    if (wcscmp(name, L"u8") == 0 && accept(reader, '('))
        return begin(reader, IN_BYTEVECTOR, NIL);
    if (wcscmp(name, L"!fold-case") == 0 || wcscmp(name, L"!no-fold-case") == 0) {
        int *const flags = &port_of(*reader->port)->flags;
        *flags = name[1] == 'f' ? *flags | PORT_FOLDS_CASE : *flags & ~PORT_FOLDS_CASE;
        return NOTHING;
    }
    if (name[0] == '!' && (name[1] == '/' || name[1] == 0)) /* a script's first line */
        return skip_line(reader);
    const value number = parse_number(reader->text, 10);
    if (number == FALSE)
        fail_to_read(reader, token_string(reader), "unknown syntax");
    return number;
}

static value read_atom(struct reader *reader, wchar_t first)
{
    add(reader, first);
    add_up_to_delimiter(reader);
    if (first == '.' && reader->length == 1) {
        if (!is_in(reader, IN_LIST) || cdr(car(*reader->unfinished)) == NIL)
            fail_to_read(reader, character('.'), "unexpected");
        set_car(car(*reader->unfinished), fixnum(AFTER_DOT));
        return NOTHING;
    }
    const value number = iswalpha((wint_t)first) ? FALSE : parse_number(reader->text, 10);
    if (number != FALSE)
        return number;
    if (port_of(*reader->port)->flags & PORT_FOLDS_CASE)
        lower_case(reader);
    return intern(token_string(reader));
}

static value read_token(struct reader *reader, wchar_t first)
{
    reader->length = 0;
    reader->text[0] = 0;
    switch (first) {
    case '(':
        return begin(reader, IN_LIST, NIL);
    case ')':
        return close_parenthesis(reader);
    case '\'':
        return begin_quote(reader, "quote");
    case '`':
        return begin_quote(reader, "quasiquote");
    case ',':
        return begin_quote(reader, accept(reader, '@') ? "unquote-splicing" : "unquote");
    case '"':
        return read_quoted(reader, first);
    case '|':
        return intern(read_quoted(reader, first));
    case ';':
        return skip_line(reader);
    case 0xFEFF: /* a byte-order mark, which files that are joined have in their middle too */
        return NOTHING;
    case '#':
        return read_after_hash(reader);
    default:
        return iswspace((wint_t)first) ? NOTHING : read_atom(reader, first);
    }
}

/* Gives a finished datum to the innermost unfinished one, which that may finish in turn. */
static value deliver(const struct reader *reader, value datum)
{
    if (is_in(reader, AFTER_QUOTE)) {
        const value rest = cons(datum, NIL);
        return cons(end(reader), rest);
    }
    if (is_in(reader, AFTER_LABEL)) {
        set_slot(end(reader), 0, datum);
        return datum;
    }
    if (is_in(reader, AFTER_DATUM_COMMENT)) {
        end(reader);
        return NOTHING;
    }
    if (is_in(reader, AFTER_TAIL))
        fail_to_read(reader, datum, "a second datum after a dot");
    if (is_in(reader, AFTER_DOT))
        set_car(car(*reader->unfinished), fixnum(AFTER_TAIL));
    const value elements = cons(datum, cdr(car(*reader->unfinished)));
    set_cdr(car(*reader->unfinished), elements);
    return NOTHING;
}

value read_datum(handle port, handle labels)
{
    const struct mark mark = take_mark();
    wchar_t text[64] = {};
    struct reader reader = {port, nullptr, hold(NIL), text, 0, sizeof text / sizeof *text};
    reader.labels = labels;
    value datum = NOTHING;
    while (datum == NOTHING) {
        const int first =
            *reader.unfinished == NIL ? read_character(port) : require_character(&reader);
        datum = first == END ? END_OF_FILE : read_token(&reader, first);
        while (datum != NOTHING && *reader.unfinished != NIL)
            datum = deliver(&reader, datum);
    }
    return release(mark, datum);
}

/* Returns (datum . labels). */
static value read_with_labels(struct call call)
{
    const struct mark mark = take_mark();
    handle labels = hold(NIL);
    const value datum = read_datum(port_argument(call, 0, PORT_INPUT), labels);
    return release(mark, cons(datum, *labels));
}

/* What a label's box holds; anything else is itself. */
static value labelled_datum(struct call call)
{
    return is(call.arguments[0], KIND_BOX) ? slot(call.arguments[0], 0) : call.arguments[0];
}

static value character_name(struct call call)
{
    for (size_t i = 0; i < sizeof character_names / sizeof *character_names; i++)
        if (character(character_names[i].point) == call.arguments[0])
            return string_from_points(character_names[i].name, wcslen(character_names[i].name));
    return FALSE;
}

const struct primitive reader_primitives[] = {
    {"%read", read_with_labels, 1, 1, 0},
    {"%labelled-datum", labelled_datum, 1, 1, 0},
    {"%character-name", character_name, 1, 1, 0},
    {0},
};
