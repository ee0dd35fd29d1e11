/* The files that one heap's settings name. One thread at a time. */
#ifndef ELDER_FRAMEWORK_OBSERVATION_FILES_H
#define ELDER_FRAMEWORK_OBSERVATION_FILES_H

#include "framework/observation/formats.h"

enum {
    FORMAT_COUNT = 3
};

/* Start it with only `history` set. */
struct files {
    struct history history;
    bool open[FORMAT_COUNT];
    struct output outputs[FORMAT_COUNT];
};

bool files_wanted(const elder_heap *heap);
/* Whether any of them is written as events come, and not only at the end. */
bool files_take_events(const elder_heap *heap);

/* After a failure, those that could be opened are open. */
bool files_open(struct files *files, elder_error *error);
void files_write(struct files *files, const elder_event *event);
void files_flush(struct files *files);
/* Ends and closes them. False if any write to them has failed. */
bool files_close(struct files *files, elder_error *error);
/* Closes them and writes nothing more. */
void files_abandon(struct files *files);

#endif
