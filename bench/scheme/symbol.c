/* The symbol table is open-addressed, and its entries are weak references. The entry of a dead
 * symbol stays as a tombstone until the table is next rebuilt. */
#include "symbol.h"

#include "list.h"
#include "text.h"

enum {
    SMALLEST_TABLE = 2048
};

static value table;
static size_t entries; /* tombstones too */
static value declared = NIL;

void symbols_open(void)
{
    add_root(&table);
    add_root(&declared);
    table = allocate(KIND_VECTOR, SMALLEST_TABLE, 0);
}

/* NOTHING if the entry is empty or dead. */
static value symbol_in(value entry)
{
    return entry == NOTHING ? NOTHING : elder_ephemeron_key(mutator, object_of(entry));
}

/* The index of the name's entry, or of the empty one where it belongs. */
static size_t probe(value name)
{
    const size_t mask = slot_count(table) - 1;
    size_t index = hash_string(name) & mask;
    for (; slot(table, index) != NOTHING; index = (index + 1) & mask) {
        const value symbol = symbol_in(slot(table, index));
        if (symbol != NOTHING && compare_strings(slot(symbol, SYMBOL_NAME), name) == EQUAL)
            break;
    }
    return index;
}

static void rebuild(void)
{
    size_t live = 0, size = SMALLEST_TABLE;
    for (size_t i = 0; i < slot_count(table); i++)
        live += symbol_in(slot(table, i)) != NOTHING;
    while (size < 3 * live)
        size *= 2;
    const value fresh = allocate(KIND_VECTOR, size, 0), old = table;
    table = fresh;
    entries = 0;
    for (size_t i = 0; i < slot_count(old); i++) {
        const value symbol = symbol_in(slot(old, i));
        if (symbol != NOTHING) {
            set_slot(table, probe(slot(symbol, SYMBOL_NAME)), slot(old, i));
            entries++;
        }
    }
}

value intern(value name)
{
    const size_t index = probe(name);
    const value known = symbol_in(slot(table, index));
    if (known != NOTHING)
        return known;
    const struct mark mark = take_mark();
    handle symbol =
        hold(make_object(KIND_SYMBOL, SYMBOL_SLOTS, (value[SYMBOL_SLOTS]){[SYMBOL_NAME] = name}));
    const value entry = make_ephemeron(*symbol, NOTHING);
    set_slot(table, index, entry);
    if (++entries > slot_count(table) / 2)
        rebuild();
    return release(mark, *symbol);
}

value global_of(value symbol, enum environment environment)
{
    value global = slot(symbol, (size_t)SYMBOL_GLOBALS + environment);
    if (global != NOTHING)
        return global;
    global = make_object(KIND_GLOBAL, GLOBAL_SLOTS, (value[GLOBAL_SLOTS]){[GLOBAL_NAME] = symbol});
    symbol = slot(global, GLOBAL_NAME);
    const value original = slot(symbol, (size_t)SYMBOL_GLOBALS + ENVIRONMENT_PRELUDE);
    if (original != NOTHING)
        elder_copy_slots(mutator, object_of(global), 0, object_of(original), 0, GLOBAL_SLOTS);
    set_slot(symbol, (size_t)SYMBOL_GLOBALS + environment, global);
    return global;
}

value declare_global(value symbol, enum environment environment)
{
    const value global = global_of(symbol, environment);
    if (slot(global, GLOBAL_VALUE) != NOTHING || slot(global, GLOBAL_SYNTAX) != NOTHING)
        return global;
    push(&declared, global);
    return car(declared);
}

value builtin(const char *name)
{
    return declare_global(intern(string_from_c(name)), ENVIRONMENT_PRELUDE);
}

static value string_to_symbol(struct call call)
{
    return intern(expect(call.arguments[0], KIND_STRING));
}

static value symbol_name(struct call call)
{
    return slot(expect(call.arguments[0], KIND_SYMBOL), SYMBOL_NAME);
}

const struct primitive symbol_primitives[] = {
    {"%intern", string_to_symbol, 1, 1, 0},
    {"%symbol-name", symbol_name, 1, 1, 0},
    {0},
};
