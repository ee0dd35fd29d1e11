/* The sink that writes a heap's log, trace and statistics files. recorder.c says how it keeps that
   out of pauses. */
#ifndef ELDER_FRAMEWORK_OBSERVATION_RECORDER_H
#define ELDER_FRAMEWORK_OBSERVATION_RECORDER_H

#include "framework/runtime/events.h"

/* Writes the files that the `observe` settings name. */
extern const struct sink file_sink;

#endif
