/* Text in libconfig's syntax, read into assignments. On failure some may have been pushed. */
#ifndef ELDER_CONFIG_READER_H
#define ELDER_CONFIG_READER_H

#include "config/assignment.h"

/* `referrer` is the variable that names the file, if any does. */
bool read_config_file(struct assignment **top, const char *path, struct origin referrer,
                      elder_error *error);

/* `text` starts at `origin`; see tokens_scan. */
bool read_config_text(struct assignment **top, const char *text, struct origin origin,
                      elder_error *error);

#endif
