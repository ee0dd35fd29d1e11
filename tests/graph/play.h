/* Running the random-graph model as a test case. */
#ifndef TESTS_GRAPH_PLAY_H
#define TESTS_GRAPH_PLAY_H

#include "../support/options.h"
#include "../support/runner.h"
#include "encodings.h"
#include "model.h"

/* Null once the run has exercised what the test means it to; until then, what it has not. */
typedef const char *coverage(const struct model *model, const char *options);

/* Plays a model on a heap of 64 least windows, unless the options say otherwise, in rounds of
   "test.operations". What one round exercises depends on chance and on the scheduler, so it plays
   on until nothing is missing. A fault in any round fails the test. `missing` may be null; the
   caller frees the model. */
struct model *play_graph(const char *options, coverage *missing);
/* The same, as a whole test. */
void graph_matches_model(const char *options);

uint64_t model_stat(const struct model *model, enum elder_statistic statistic);

#endif
