/* Each primitive's variant is the kind of its sequence. */
#include "sequence.h"

#include "list.h"
#include "primitive.h"

#include <string.h>

static size_t element_size(enum kind kind)
{
    return kind == KIND_STRING ? sizeof(wchar_t) : 1;
}

static value make_sequence(enum kind kind, size_t length)
{
    return kind == KIND_VECTOR ? allocate(kind, length, 0)
                               : allocate(kind, 0, length * element_size(kind));
}

static size_t length_of(enum kind kind, value x)
{
    expect(x, kind);
    return kind == KIND_VECTOR ? slot_count(x) : byte_count(x) / element_size(kind);
}

static value element(enum kind kind, value x, size_t index)
{
    if (kind == KIND_VECTOR)
        return slot(x, index);
    return kind == KIND_STRING ? character(points_of(x)[index]) : fixnum(bytes_of(x)[index]);
}

static void set_element(enum kind kind, value x, size_t index, value content)
{
    if (kind == KIND_VECTOR)
        set_slot(x, index, content);
    else if (kind == KIND_STRING)
        points_of(x)[index] = expect_character(content);
    else
        bytes_of(x)[index] = expect_byte(content);
}

static void fill_range(enum kind kind, value x, struct range range, value content)
{
    const size_t count = range.end - range.start;
    if (kind == KIND_VECTOR)
        elder_fill_slots(mutator, object_of(x), range.start, count, content);
    else if (kind == KIND_STRING)
        wmemset(points_of(x) + range.start, expect_character(content), count);
    else
        memset(bytes_of(x) + range.start, expect_byte(content), count);
}

static void copy_range(enum kind kind, value to, size_t at, value from, struct range range)
{
    const size_t count = range.end - range.start, size = element_size(kind);
    if (kind == KIND_VECTOR)
        elder_copy_slots(mutator, object_of(to), at, object_of(from), range.start, count);
    else
        memmove(bytes_of(to) + at * size, bytes_of(from) + range.start * size, count * size);
}

static value range_to_list(enum kind kind, const value *sequence, struct range range)
{
    value list = NIL;
    while (range.end > range.start)
        list = cons(element(kind, *sequence, --range.end), list);
    return list;
}

value vector_to_list(value vector)
{
    const struct mark mark = take_mark();
    const struct range all = {0, slot_count(vector)};
    return release(mark, range_to_list(KIND_VECTOR, hold(vector), all));
}

value list_to_sequence(enum kind kind, value list)
{
    const struct mark mark = take_mark();
    handle rest = hold(list);
    const value sequence = make_sequence(kind, expect_list(list));
    for (size_t i = 0; *rest != NIL; *rest = cdr(*rest))
        set_element(kind, sequence, i++, car(*rest));
    return release(mark, sequence);
}

static enum kind kind_of(struct call call)
{
    return (enum kind)call.variant;
}

static value construct(struct call call)
{
    const value sequence = make_sequence(kind_of(call), call.count);
    for (size_t i = 0; i < call.count; i++)
        set_element(kind_of(call), sequence, i, call.arguments[i]);
    return sequence;
}

static value make(struct call call)
{
    const struct range all = {0, expect_below(call.arguments[0], SIZE_MAX)};
    const value sequence = make_sequence(kind_of(call), all.end);
    const value blank = kind_of(call) == KIND_STRING ? character(' ') : fixnum(0);
    fill_range(kind_of(call), sequence, all, call.count > 1 ? call.arguments[1] : blank);
    return sequence;
}

static value length(struct call call)
{
    return fixnum((intptr_t)length_of(kind_of(call), call.arguments[0]));
}

static size_t index_argument(struct call call)
{
    return expect_below(call.arguments[1], length_of(kind_of(call), call.arguments[0]));
}

static struct range range_arguments(struct call call, size_t sequence, size_t first)
{
    return expect_range(call, first, length_of(kind_of(call), call.arguments[sequence]));
}

static value get(struct call call)
{
    return element(kind_of(call), call.arguments[0], index_argument(call));
}

static value set(struct call call)
{
    set_element(kind_of(call), call.arguments[0], index_argument(call), call.arguments[2]);
    return UNSPECIFIED;
}

static value fill(struct call call)
{
    fill_range(kind_of(call), call.arguments[0], range_arguments(call, 0, 2), call.arguments[1]);
    return UNSPECIFIED;
}

static value copy(struct call call)
{
    const struct range range = range_arguments(call, 0, 1);
    const value sequence = make_sequence(kind_of(call), range.end - range.start);
    copy_range(kind_of(call), sequence, 0, call.arguments[0], range);
    return sequence;
}

static value copy_into(struct call call)
{
    const size_t room = length_of(kind_of(call), call.arguments[0]);
    const size_t at = expect_below(call.arguments[1], room + 1);
    const struct range range = range_arguments(call, 2, 3);
    if (range.end - range.start > room - at)
        fail(call.arguments[1], "no room for %zu elements at index", range.end - range.start);
    copy_range(kind_of(call), call.arguments[0], at, call.arguments[2], range);
    return UNSPECIFIED;
}

static value append(struct call call)
{
    size_t total = 0;
    for (size_t i = 0; i < call.count; i++)
        total += length_of(kind_of(call), call.arguments[i]);
    const value sequence = make_sequence(kind_of(call), total);
    for (size_t i = 0, at = 0; i < call.count; i++) {
        const struct range all = {0, length_of(kind_of(call), call.arguments[i])};
        copy_range(kind_of(call), sequence, at, call.arguments[i], all);
        at += all.end;
    }
    return sequence;
}

static value to_list(struct call call)
{
    return range_to_list(kind_of(call), &call.arguments[0], range_arguments(call, 0, 1));
}

static value from_list(struct call call)
{
    return list_to_sequence(kind_of(call), call.arguments[0]);
}

#define SEQUENCE(name, accessor, kind)                                                             \
    {name, construct, 0, MANY, kind}, {"make-" name, make, 1, 2, kind},                            \
        {name "-length", length, 1, 1, kind}, {accessor "-ref", get, 2, 2, kind},                  \
        {accessor "-set!", set, 3, 3, kind}, {name "-fill!", fill, 2, 4, kind},                    \
        {name "-copy", copy, 1, 3, kind}, {name "-copy!", copy_into, 3, 5, kind},                  \
        {name "-append", append, 0, MANY, kind}, {name "->list", to_list, 1, 3, kind},             \
    {                                                                                              \
        "list->" name, from_list, 1, 1, kind                                                       \
    }

const struct primitive sequence_primitives[] = {
    SEQUENCE("vector", "vector", KIND_VECTOR),
    SEQUENCE("string", "string", KIND_STRING),
    SEQUENCE("bytevector", "bytevector-u8", KIND_BYTEVECTOR),
    {"substring", copy, 2, 3, KIND_STRING},
    {0},
};
