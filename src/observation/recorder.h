#ifndef ELDER_OBSERVATION_RECORDER_H
#define ELDER_OBSERVATION_RECORDER_H

#include "framework/events.h"

/* Writes the files that the `observe` settings name. */
extern const struct sink file_sink;

#endif
