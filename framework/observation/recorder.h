#ifndef ELDER_FRAMEWORK_OBSERVATION_RECORDER_H
#define ELDER_FRAMEWORK_OBSERVATION_RECORDER_H

#include "framework/runtime/events.h"

/* Writes the files that the `observe` settings name. */
extern const struct sink file_sink;

#endif
