#include "choices.h"

/* Steele, Lea and Flood, "Fast Splittable Pseudorandom Number Generators". */
static uint64_t draw(struct choices *choices, uint64_t most)
{
    struct seeded_choices *const source = (struct seeded_choices *)choices;
    uint64_t word = source->state += 0x9E3779B97F4A7C15U;
    word = (word ^ word >> 30) * 0xBF58476D1CE4E5B9U;
    word = (word ^ word >> 27) * 0x94D049BB133111EBU;
    word ^= word >> 31;
    return most == UINT64_MAX ? word : word % (most + 1);
}

static bool go_on(struct choices *choices)
{
    struct seeded_choices *const source = (struct seeded_choices *)choices;
    if (source->operations_left == 0)
        return false;
    source->operations_left--;
    return true;
}

struct seeded_choices seeded_choices(uint64_t seed, size_t operations)
{
    return (struct seeded_choices){{draw, go_on}, seed, operations};
}
