/* The files that one heap's settings name. See files.h. */
#include "framework/observation/files.h"

#include "framework/base/error.h"
#include "framework/base/os.h"
#include "framework/runtime/heap.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

static const struct format *const formats[FORMAT_COUNT] = {&log_format, &trace_format,
                                                           &summary_format};

/* Empty if the file is not wanted. */
static const char *path_of(const elder_heap *heap, size_t format)
{
    return (const char *)&heap->settings + formats[format]->path_offset;
}

static bool any_wanted(const elder_heap *heap, bool for_events)
{
    for (size_t i = 0; i < FORMAT_COUNT; i++) {
        if (*path_of(heap, i) != '\0' && (!for_events || formats[i]->event != nullptr))
            return true;
    }
    return false;
}

bool files_wanted(const elder_heap *heap)
{
    return any_wanted(heap, false);
}

bool files_take_events(const elder_heap *heap)
{
    return any_wanted(heap, true);
}

static bool cannot_write(const struct files *files, size_t format, int cause, elder_error *error)
{
    return fail(error, cause == ENOMEM ? ELDER_ERROR_MEMORY : ELDER_ERROR_SYSTEM,
                "%s: cannot write to \"%s\": %s", formats[format]->key,
                path_of(files->history.heap, format), strerror(cause));
}

static bool open_one(struct files *files, size_t format, elder_error *error)
{
    struct output *const output = &files->outputs[format];
    if (!claim_file(path_of(files->history.heap, format), &output->claim))
        return cannot_write(files, format, errno, error);
    files->open[format] = true;
    output->closing = formats[format]->closing;
    output->error = 0;
    output->flushed = 0;
    output->length = 0;
    if (formats[format]->begin != nullptr)
        formats[format]->begin(output, &files->history);
    output_flush(output);
    return output->error == 0 || cannot_write(files, format, output->error, error);
}

bool files_open(struct files *files, elder_error *error)
{
    for (size_t i = 0; i < FORMAT_COUNT; i++) {
        if (*path_of(files->history.heap, i) != '\0' && !open_one(files, i, error))
            return false;
    }
    return true;
}

void files_write(struct files *files, const elder_event *event)
{
    for (size_t i = 0; i < FORMAT_COUNT; i++) {
        if (files->open[i] && formats[i]->event != nullptr) {
            formats[i]->event(&files->outputs[i], &files->history, event);
            output_commit(&files->outputs[i]);
        }
    }
    if (event->kind == ELDER_EVENT_PHASE_BEGAN) {
        files->history.phase = event->phase;
        files->history.phase_began_ns = event->now_ns;
    }
}

void files_flush(struct files *files)
{
    for (size_t i = 0; i < FORMAT_COUNT; i++) {
        if (files->open[i])
            output_flush(&files->outputs[i]);
    }
}

bool files_close(struct files *files, elder_error *error)
{
    const uint64_t now_ns = os_now();
    bool whole = true;
    for (size_t i = 0; i < FORMAT_COUNT; i++) {
        if (!files->open[i])
            continue;
        struct output *const output = &files->outputs[i];
        if (formats[i]->end != nullptr)
            formats[i]->end(output, &files->history, now_ns);
        files->open[i] = false;
        output_close(output);
        if (output->error != 0)
            whole = cannot_write(files, i, output->error, error);
    }
    return whole;
}

void files_abandon(struct files *files)
{
    for (size_t i = 0; i < FORMAT_COUNT; i++) {
        if (files->open[i])
            (void)close(files->outputs[i].claim.descriptor);
        files->open[i] = false;
    }
}
