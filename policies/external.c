/* Decides when memory outside the heap brings a collection. The growth that is allowed is in
   proportion to what a trace must read, so the cost of tracing for each external byte stays
   constant. */
#include "framework/base/bits.h"
#include "policies/fraction.h"
#include "policies/rules.h"

/* Bytes. Less growth than this is not worth a trace, however small the heap. */
enum {
    LEAST_GROWTH = 16 << 20
};
/* Of the external bytes that outlived the last such collection: more growth that is allowed. Memory
   that keeps growing then brings a number of traces that is logarithmic in its size. */
static const struct fraction growth_of_external = {1, 2};

bool is_external_growth_due(const elder_view *view, size_t least, size_t now)
{
    return now - least > max_size(view->live + part_of(least, growth_of_external), LEAST_GROWTH);
}
