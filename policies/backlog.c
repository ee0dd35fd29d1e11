/* Reckons how long a pause would take over the remembered set. It only has to tell a burst of
 * stores from the usual few, so the costs are fixed, and not measured as the program runs. */
#include "policies/rules.h"

enum {
    NS_PER_WORD = 1,
    NS_PER_SLOT = 12, /* more, for updating it */
};

uint64_t estimate_backlog_ns(struct backlog backlog)
{
    return backlog.words * NS_PER_WORD + backlog.slots * NS_PER_SLOT;
}
