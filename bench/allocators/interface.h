/* What a workload is written against. It is compiled once for each allocator, with
 * ALLOCATOR_HEADER naming the header that defines all of this inline:
 *
 *   mutator                   a thread's state
 *   ref                       an integer: 0, an object, or an odd immediate
 *   ON_ALLOCATOR(name)        the name of this copy of an external symbol
 *   FREES                     whether dead objects must be handed to release
 *   attach_thread, detach_thread, begin_blocking, end_blocking, safepoint
 *   allocate(m, slots, bytes) never fails; the slots are 0 and the bytes are undefined
 *   release(m, object)
 *   load(m, object, slot), store(m, object, slot, value)
 *   initialise(m, object, slot, value)
 *                             the first store to that slot, before any object can have moved
 *   same(m, one, other)       whether two refs are one object
 *   bytes_of(object, slots)
 *   PUSH_ROOTS(m, name, n)    declares `name` as n zeroed roots, until pop_roots(m, n)
 *   allocate_pinned(m, bytes) a raw object that never moves
 *   pin(m, object), unpin(m, object)
 *   weak_new(m, key, value)   an entry that does not keep its key alive. The value must not refer
 *                             to the key. If FREES, the entry must be released before the key is
 *   weak_has_key(m, entry, key), weak_value(m, entry)
 *   weak_is_cleared(m, entry) whether a collector has found the key dead
 *   stack_new(m, slots)       an object that owns that many zeroed slots, as a fiber does its stack
 *   stack_open(m, stack)      those slots, which are roots until stack_close(m, stack)
 *   finalize(m, object, f)    unless FREES, has f called on it some time after it dies
 *   run_finalizers(m, f)      makes some of those calls
 *   before_sleep()            asks a peer to give back free memory; Elder is told nothing
 *
 * Objects may move in allocate, allocate_pinned, weak_new, stack_new, finalize, safepoint and the
 * thread functions, so only a ref in a root outlasts a call to them. */
#ifndef BENCH_ALLOCATORS_INTERFACE_H
#define BENCH_ALLOCATORS_INTERFACE_H

#include "harness/job.h"
#include "harness/quit.h"

#define INLINE static inline __attribute__((always_inline, unused))

typedef uintptr_t ref;
typedef void finalizer(ref object);

#ifndef ALLOCATOR_HEADER
#define ALLOCATOR_HEADER "allocators/on_elder.h"
#endif
#include ALLOCATOR_HEADER

/* These two are in workloads/driver.c. */
extern const struct workload *const ON_ALLOCATOR(workloads)[];
void ON_ALLOCATOR(run_threads)(const struct job *job, struct outcome *outcome);

#endif
