/* Primitives for types, identity, records and weak references. */
#include "equal.h"
#include "operations.h"
#include "primitive.h"

#define DEFINE_FUNCTION(name, ...)                                                                 \
    static value operate_##name(struct call call)                                                  \
    {                                                                                              \
        return try_##name(call.arguments[0], call.arguments[call.count - 1], NOTHING);             \
    }
TOTAL_OPERATIONS(DEFINE_FUNCTION)

static value equal(struct call call)
{
    return boolean(is_equal(call.arguments[0], call.arguments[1]));
}

static value is_of_kind(struct call call)
{
    return boolean(is(call.arguments[0], (enum kind)call.variant));
}

static value is_procedure(struct call call)
{
    return boolean(is_primitive(call.arguments[0]) || is(call.arguments[0], KIND_CLOSURE));
}

/* Objects move, so their addresses will not do. */
static value hash_by_identity(struct call call)
{
    const value x = call.arguments[0];
    if (!is_reference(x))
        return fixnum((intptr_t)(x * 0x9e3779b97f4a7c15 >> 24));
    const uint64_t hash = elder_hash(mutator, object_of(x));
    if (hash == 0)
        fail_out_of_memory();
    return fixnum((intptr_t)hash & FIXNUM_MAX);
}

static value make_record(struct call call)
{
    return make_object(KIND_RECORD, call.count, call.arguments);
}

static value record_type(struct call call)
{
    return is(call.arguments[0], KIND_RECORD) ? slot(call.arguments[0], 0) : FALSE;
}

/* (record type index), and to set the field, its new content. */
static value record_field(struct call call)
{
    const value record = call.arguments[0];
    if (!is_record(record, call.arguments[1]))
        fail(record, "not a record of the right type");
    const size_t index = expect_below(call.arguments[2], slot_count(record));
    if (call.count == 3)
        return slot(record, index);
    set_slot(record, index, call.arguments[3]);
    return UNSPECIFIED;
}

static value ephemeron(struct call call)
{
    return make_ephemeron(call.arguments[0], call.arguments[1]);
}

enum ephemeron_part {
    PART_KEY,
    PART_DATUM,
    PART_BROKEN,
};

static value ephemeron_part(struct call call)
{
    const elder_object *const object = object_of(expect(call.arguments[0], KIND_EPHEMERON));
    const value key = elder_ephemeron_key(mutator, object);
    if (call.variant == PART_BROKEN || key == NOTHING)
        return boolean(call.variant == PART_BROKEN && key == NOTHING);
    return call.variant == PART_KEY ? key : elder_ephemeron_value(mutator, object);
}

#define TABLE_ENTRY(name, procedure, arity, expression)                                            \
    {procedure, operate_##name, arity, arity, 0},

const struct primitive object_primitives[] = {
    {"equal?", equal, 2, 2, 0},
    {"procedure?", is_procedure, 1, 1, 0},
    {"bytevector?", is_of_kind, 1, 1, KIND_BYTEVECTOR},
    {"port?", is_of_kind, 1, 1, KIND_PORT},
    {"ephemeron?", is_of_kind, 1, 1, KIND_EPHEMERON},
    {"hash-by-identity", hash_by_identity, 1, 1, 0},
    {"%record", make_record, 1, MANY, 0},
    {"%record-type", record_type, 1, 1, 0},
    {"%record-ref", record_field, 3, 3, 0},
    {"%record-set!", record_field, 4, 4, 0},
    {"make-ephemeron", ephemeron, 2, 2, 0},
    {"ephemeron-key", ephemeron_part, 1, 1, PART_KEY},
    {"ephemeron-datum", ephemeron_part, 1, 1, PART_DATUM},
    {"ephemeron-broken?", ephemeron_part, 1, 1, PART_BROKEN},
    TOTAL_OPERATIONS(TABLE_ENTRY){},
};
