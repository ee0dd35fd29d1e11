/* Makes the system refuse what the library asks of it, through os_refuses. It has effect only in a
   program that is linked with libinternal. Requests are counted over all threads. */
#ifndef TESTS_SUPPORT_REFUSALS_H
#define TESTS_SUPPORT_REFUSALS_H

#include <stddef.h>

/* Only the nth request from now, counting from 1; 0 for none. */
void refuse_request(size_t nth);
/* One request in `odds` from now on, in a fixed pattern that has no period; 0 for none. */
void refuse_one_in(size_t odds);

struct refusals {
    size_t refused;
    unsigned kinds; /* a bit for each enum os_request that was refused */
};

/* Refuses no more, and tells what has happened since either call above. */
struct refusals refusals_end(void);
/* Whether this thread has been refused since it last asked. */
bool refusal_take(void);

#endif
