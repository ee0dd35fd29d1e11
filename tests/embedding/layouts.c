/* For compilers.bats: one function by name, or with BY_INDEX by index; and with MISTAKE defined as
   a statement, a function that must not compile. It is also C++. */
#include <elder.h>
#include <elder/structs.h>

struct pair {
    ELDER_REFERENCES(struct pair *rest; elder_value first; double odd);
    long number;
    elder_value misplaced;
};

struct late {
    int early;
    ELDER_REFERENCES(elder_value field);
};

struct narrow {
    ELDER_REFERENCES(int one, other);
};

struct wide {
    ELDER_NO_REFERENCES;
    char bytes[32] __attribute__((aligned(32)));
};

long prepend(elder_mutator *self, struct pair *list);

#ifndef BY_INDEX
long prepend(elder_mutator *self, struct pair *list)
{
    struct pair *const pair = ELDER_NEW(self, struct pair, 1);
    ELDER_INIT(self, pair, rest, list);
    ELDER_SET(self, list, first, (elder_value)pair);
#ifdef MISTAKE
    MISTAKE;
#endif
    return ELDER_GET(self, list, rest)->number;
}
#else
long prepend(elder_mutator *self, struct pair *list)
{
    elder_object *const pair = elder_alloc(self, 1, 3, 16);
    elder_init(self, pair, 0, (elder_value)list);
    elder_store(self, (elder_object *)list, 1, elder_ref(pair));
    return *(long *)elder_data(elder_deref(elder_load(self, (elder_object *)list, 0)));
}
#endif
