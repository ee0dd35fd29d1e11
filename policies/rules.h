/* The rules that hold under any policy, each in a file of its own. framework/runtime/parts/rules.h
   says what they answer. */
#ifndef ELDER_POLICIES_RULES_H
#define ELDER_POLICIES_RULES_H

#include "framework/runtime/parts/rules.h"

extern const struct pacer standard_pacer;
extern const struct large_rules standard_large_rules;
extern const struct retention standard_retention;
extern const struct compaction_rules standard_compaction_rules;
external_rule is_external_growth_due;
backlog_rule estimate_backlog_ns;

static inline struct rules standard_rules(void)
{
    return (struct rules){.pacer = &standard_pacer,
                          .large = &standard_large_rules,
                          .retention = &standard_retention,
                          .compaction = &standard_compaction_rules,
                          .is_external_due = is_external_growth_due,
                          .backlog_ns = estimate_backlog_ns};
}

#endif
