/* The comparison ends on cyclic data too (Adams and Dybvig, "Efficient Nondestructive Equality
 * Checking for Trees and Graphs"). It descends blindly while its fuel is positive. For a short
 * while after that it merges the nodes that it compares into sets, and passes over any two that
 * are in one set already. Nothing moves meanwhile, so a node's address will do as its key; a
 * node with two addresses is only compared again. */
#include "equal.h"

#include "heap.h"

#include <string.h>

#define uthash_malloc(bytes) scratch(bytes)
#define uthash_free(memory, bytes) ((void)0)
#include <uthash.h>

enum {
    BLIND_STEPS = 2000,
    CAREFUL_STEPS = 20,
    DEEPEST = 64, /* recursion; what lies deeper is put off */
};

struct set {
    value node;
    struct set *parent;
    UT_hash_handle hh;
};

struct comparison {
    int fuel;
    struct set *sets;
    struct postponed {
        value a, b;
        struct postponed *next;
    } *postponed;
};

static struct set *set_of(struct comparison *comparison, value node)
{
    struct set *set;
    HASH_FIND(hh, comparison->sets, &node, sizeof node, set);
    if (set == nullptr) {
        set = scratch(sizeof *set);
        *set = (struct set){.node = node, .parent = set};
        HASH_ADD(hh, comparison->sets, node, sizeof node, set);
    }
    for (; set->parent != set; set = set->parent)
        set->parent = set->parent->parent;
    return set;
}

/* Whether two pairs or vectors may be taken as equal, for now. */
static bool can_pass_over(struct comparison *comparison, value a, value b, int depth)
{
    if (depth == DEEPEST) {
        struct postponed *const later = scratch(sizeof *later);
        *later = (struct postponed){a, b, comparison->postponed};
        comparison->postponed = later;
        return true;
    }
    if (--comparison->fuel > 0)
        return false;
    struct set *const left = set_of(comparison, a), *const right = set_of(comparison, b);
    left->parent = right;
    if (left == right)
        comparison->fuel = 0;
    else if (comparison->fuel == -CAREFUL_STEPS)
        comparison->fuel = BLIND_STEPS;
    return left == right;
}

static bool compare(struct comparison *comparison, value a, value b, int depth)
{
    for (; a != b && is_pair(a) && is_pair(b); a = cdr(a), b = cdr(b)) {
        if (can_pass_over(comparison, a, b, depth))
            return true;
        if (car(a) != car(b) && !compare(comparison, car(a), car(b), depth + 1))
            return false;
    }
    if (is_eqv(a, b))
        return true;
    if ((is(a, KIND_STRING) && is(b, KIND_STRING)) ||
        (is(a, KIND_BYTEVECTOR) && is(b, KIND_BYTEVECTOR)))
        return byte_count(a) == byte_count(b) &&
               memcmp(bytes_of(a), bytes_of(b), byte_count(a)) == 0;
    if (!is(a, KIND_VECTOR) || !is(b, KIND_VECTOR) || slot_count(a) != slot_count(b))
        return false;
    if (can_pass_over(comparison, a, b, depth))
        return true;
    for (size_t i = 0; i < slot_count(a); i++)
        if (!compare(comparison, slot(a, i), slot(b, i), depth + 1))
            return false;
    return true;
}

bool is_equal(value a, value b)
{
    const struct mark mark = take_mark();
    struct comparison comparison = {.fuel = BLIND_STEPS};
    bool equal = compare(&comparison, a, b, 0);
    while (equal && comparison.postponed != nullptr) {
        const struct postponed *const next = comparison.postponed;
        comparison.postponed = next->next;
        equal = compare(&comparison, next->a, next->b, 0);
    }
    release(mark, NOTHING);
    return equal;
}
