/* A heap in which nothing happens until the test asks: its policy never collects, and it has no
   background thread. So objects lie in the order in which they were made, and a cycle can be
   stopped in any phase. */
#ifndef TESTS_UNIT_RIG_H
#define TESTS_UNIT_RIG_H

#include "framework/collection/cycle.h"
#include "framework/collection/driver.h"
#include "framework/runtime/remembered_set.h"
#include "framework/runtime/tlab.h"

#include "../support/vm.h"

static constexpr size_t RIG_WINDOW = 64 * KIB;
static constexpr size_t RIG_WORDS = RIG_WINDOW / WORD;

/* The options override the defaults, and those the rig's own. */
struct vm rig_open(const char *defaults, const char *options);

static inline elder_value *header_of(elder_value reference)
{
    return (elder_value *)reference;
}

struct window *window_of(struct vm vm, elder_value reference);
elder_value *push_roots(struct vm vm, size_t count);
/* An object of exactly that many words, numbered if it has a raw one. Its other raw words look
   like headers, to mislead whatever parses from the wrong place. */
elder_value new_sized(struct vm vm, size_t slots, size_t words, uint64_t number);
void check_sized(elder_value reference, size_t words, uint64_t number);

/* What the last marking found, in bytes. */
size_t last_live(struct vm vm);
/* How much of the reservation the kernel has memory behind. */
size_t resident_in(const struct space *space);

/* Stops the world, which flushes the logs, and lets it go. */
void stop_the_world(struct vm vm);
void start_the_world(struct vm vm);

/* Each of these is one pause. */

/* The next object will start a window. */
void close_window(struct vm vm);
/* Makes every window old where it lies. */
void promote_all(struct vm vm);
/* Marks and sweeps. */
void mark_all(struct vm vm);

void start_cycle(struct vm vm, enum cycle_goal goal);
void step_until(struct vm vm, enum elder_phase phase);
/* For a heap with background threads, which may run through a whole phase while this one waits. */
void step_past(struct vm vm, enum elder_phase phase);
/* Allocation takes steps too. This keeps them from ending the phase, until `step_until`. */
void hold_phase(struct vm vm);

/* For ordering threads, in signal handlers too. */
void count_up(unsigned *counter);
unsigned count_of(const unsigned *counter);
void await_count(const unsigned *counter, unsigned value);

#endif
