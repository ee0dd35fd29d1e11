/* Running the random-graph model as a test case. */
#ifndef TESTS_SUPPORT_GRAPH_RUN_H
#define TESTS_SUPPORT_GRAPH_RUN_H

#include "../graph/encodings.h"
#include "../graph/model.h"
#include "options.h"
#include "runner.h"

/* Plays a model on a heap of 1 MiB, unless the options say otherwise, for "test.operations".
   Fails on a fault, or if the run did not exercise the collector. The caller frees the model. */
struct model *play_graph(const char *options);
/* The same, as a whole test. */
void graph_matches_model(const char *options);

uint64_t model_stat(const struct model *model, enum elder_statistic statistic);

#endif
