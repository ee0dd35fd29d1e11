/* The ranges of global roots. See root_ranges.h. */
#include "framework/runtime/root_ranges.h"

#include "framework/base/os.h"

#include <stdlib.h>
#include <string.h>

/* Where the first range that starts at or above `first` is. */
static size_t position_of(const struct root_ranges *globals, const elder_value *first)
{
    size_t low = 0;
    for (size_t high = globals->count; low < high;) {
        const size_t middle = low + (high - low) / 2;
        if ((uintptr_t)globals->ranges[middle].first < (uintptr_t)first)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static bool make_room(struct root_ranges *globals)
{
    if (globals->count < globals->capacity)
        return true;
    const size_t capacity = max_size(2 * globals->capacity, 16);
    struct range *const ranges = os_allocate(capacity, sizeof *ranges);
    if (ranges == NULL)
        return false;
    if (globals->count != 0)
        memcpy(ranges, globals->ranges, globals->count * sizeof *ranges);
    free(globals->ranges);
    globals->ranges = ranges;
    globals->capacity = capacity;
    return true;
}

bool root_ranges_add(struct root_ranges *globals, struct range range)
{
    if (!make_room(globals))
        return false;
    const size_t at = position_of(globals, range.first);
    memmove(&globals->ranges[at + 1], &globals->ranges[at],
            (globals->count++ - at) * sizeof *globals->ranges);
    globals->ranges[at] = range;
    return true;
}

bool root_ranges_remove(struct root_ranges *globals, const elder_value *first)
{
    const size_t at = position_of(globals, first);
    if (at == globals->count || globals->ranges[at].first != first)
        return false;
    memmove(&globals->ranges[at], &globals->ranges[at + 1],
            (--globals->count - at) * sizeof *globals->ranges);
    return true;
}

void root_ranges_destroy(struct root_ranges *globals)
{
    free(globals->ranges);
}
