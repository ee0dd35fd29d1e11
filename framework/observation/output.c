/* A buffered file. See output.h. */
#include "framework/observation/output.h"

#include "framework/base/bits.h"

#include <errno.h>
#include <pthread.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

void output_print(struct output *output, const char *format, ...)
{
    const size_t room = sizeof output->buffer - output->length;
    va_list arguments;
    va_start(arguments, format);
    const int length = vsnprintf(output->buffer + output->length, room, format, arguments);
    va_end(arguments);
    output->length += min_size((size_t)length, room - 1);
}

void output_commit(struct output *output)
{
    if (sizeof output->buffer - output->length < OUTPUT_RECORD)
        output_flush(output);
}

/* Returns an errno, or 0. */
static int write_all(const struct output *output, const char *text, size_t length)
{
    const struct claim claim = output->claim;
    for (size_t done = 0; done < length;) {
        const ssize_t count = claim.exclusive ? pwrite(claim.descriptor, text + done, length - done,
                                                       output->flushed + (off_t)done)
                                              : write(claim.descriptor, text + done, length - done);
        if (count < 0 && errno != EINTR)
            return errno;
        done += count > 0 ? (size_t)count : 0;
    }
    return 0;
}

/* A closed pipe or a file size limit must not kill the program. */
static int write_unsignalled(const struct output *output, const char *text, size_t length)
{
    sigset_t raised, before;
    (void)sigemptyset(&raised);
    (void)sigaddset(&raised, SIGPIPE);
    (void)sigaddset(&raised, SIGXFSZ);
    (void)pthread_sigmask(SIG_BLOCK, &raised, &before);
    const int error = write_all(output, text, length);
    if (error == EPIPE || error == EFBIG)
        (void)sigtimedwait(&raised, nullptr, &(struct timespec){});
    (void)pthread_sigmask(SIG_SETMASK, &before, nullptr);
    return error;
}

void output_flush(struct output *output)
{
    const size_t length = output->length;
    if (output->error == 0 && length != 0) {
        if (output->claim.exclusive)
            output_print(output, "%s", output->closing);
        output->error = write_unsignalled(output, output->buffer, output->length);
        if (output->error == 0)
            output->flushed += (off_t)length;
        else if (output->claim.exclusive && /* back to the last whole record */
                 ftruncate(output->claim.descriptor, output->flushed) == 0 && output->flushed != 0)
            (void)write_unsignalled(output, output->closing, strlen(output->closing));
    }
    output->length = 0;
}

void output_close(struct output *output)
{
    if (!output->claim.exclusive)
        output_print(output, "%s", output->closing);
    output_flush(output);
    if (close(output->claim.descriptor) != 0 && output->error == 0)
        output->error = errno;
}
