/* The concurrent copying collectors that need access barriers. Each folder here has one, as a table
 * of stages and the barriers in force during them. common/ has what they share.
 *
 * All begin when the framework's concurrent marking and sweep have ended. Those have already dealt
 * with ephemerons, finalizers and large objects, and they tell how much to-space is needed. A
 * barrier cannot fail, so all of that is taken beforehand. */
#ifndef ELDER_COLLECTORS_CONCURRENT_COLLECTORS_H
#define ELDER_COLLECTORS_CONCURRENT_COLLECTORS_H

#include "framework/runtime/parts/collector.h"

extern const struct concurrent_compactor baker_collector;
extern const struct concurrent_compactor brooks_collector;
extern const struct concurrent_compactor replication_collector;
extern const struct concurrent_compactor sapphire_collector;
extern const struct concurrent_compactor multi_version_collector;
extern const struct concurrent_compactor pauseless_collector;

#endif
