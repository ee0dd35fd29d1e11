/* Ranges of roots. See root_ranges.h. */
#include "framework/runtime/tables/root_ranges.h"

#include "framework/base/bits.h"
#include "framework/base/os.h"

#include <elder.h>
#include <search.h>
#include <stdlib.h>

/* Of the ranges that start at one address, the newest is in the tree. */
struct root_range {
    uintptr_t first;
    uintptr_t end; /* the furthest of its own and the older ones' */
    struct root_range *older;
};

static int by_first(const void *left, const void *right)
{
    const uintptr_t a = ((const struct root_range *)left)->first,
                    b = ((const struct root_range *)right)->first;
    return (a > b) - (a < b);
}

bool root_ranges_add(struct root_ranges *ranges, struct range range)
{
    struct root_range *const entry = os_allocate(1, sizeof *entry);
    if (entry == nullptr)
        return false;
    *entry = (struct root_range){.first = (uintptr_t)range.first, .end = (uintptr_t)range.end};
    struct root_range **const place =
        os_refuses(OS_ALLOCATION) ? nullptr : tsearch(entry, &ranges->tree, by_first);
    if (place == nullptr) {
        free(entry);
        return false;
    }
    if (*place != entry) {
        entry->older = *place;
        entry->end = max_size(entry->end, entry->older->end);
        *place = entry;
    }
    return true;
}

bool root_ranges_remove(struct root_ranges *ranges, const elder_value *first)
{
    struct root_range **const place =
        tfind(&(struct root_range){.first = (uintptr_t)first}, &ranges->tree, by_first);
    if (place == nullptr)
        return false;
    struct root_range *const entry = *place;
    if (entry->older != nullptr)
        *place = entry->older;
    else
        (void)tdelete(entry, &ranges->tree, by_first);
    free(entry);
    return true;
}

static int by_holding(const void *word, const void *node)
{
    const struct root_range *const entry = node;
    return ((uintptr_t)word >= entry->end) - ((uintptr_t)word < entry->first);
}

struct range root_ranges_find(const struct root_ranges *ranges, const elder_value *word)
{
    struct root_range *const *const place = tfind(word, &ranges->tree, by_holding);
    if (place == nullptr)
        return (struct range){};
    return (struct range){(elder_value *)(*place)->first, (elder_value *)(*place)->end};
}

struct visit {
    elder_visitor *visitor;
    uintptr_t done;
};

static void visit_node(const void *node, VISIT order, void *context)
{
    struct visit *const visit = context;
    const struct root_range *const entry = *(const struct root_range *const *)node;
    if ((order != postorder && order != leaf) || entry->end <= visit->done)
        return;
    const uintptr_t first = max_size(entry->first, visit->done);
    elder_visit_roots(visit->visitor, (elder_value *)first, (entry->end - first) / WORD);
    visit->done = entry->end;
}

void root_ranges_visit(const struct root_ranges *ranges, elder_visitor *visitor)
{
    twalk_r(ranges->tree, visit_node, &(struct visit){.visitor = visitor});
}

static void free_entries(void *newest)
{
    for (struct root_range *entry = newest, *older; entry != nullptr; entry = older) {
        older = entry->older;
        free(entry);
    }
}

void root_ranges_destroy(struct root_ranges *ranges)
{
    tdestroy(ranges->tree, free_entries);
}
