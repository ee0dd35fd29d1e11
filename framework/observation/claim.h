/* Opening a file for one heap's output without spoiling another's. */
#ifndef ELDER_FRAMEWORK_OBSERVATION_CLAIM_H
#define ELDER_FRAMEWORK_OBSERVATION_CLAIM_H

#include <elder/types.h>

struct claim {
    int descriptor;
    bool exclusive; /* an empty regular file; otherwise a stream, which others may write too */
};

/* "%p" in the path stands for the process's id. If another heap has the file open, or one in this
   process has written it, makes PATH.PID-N instead. False, with errno set, on failure. */
bool claim_file(const char *pattern, struct claim *claim);

#endif
