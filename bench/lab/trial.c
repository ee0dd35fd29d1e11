#include "lab/trial.h"

#include "harness/quit.h"
#include "lab/process.h"
#include "lab/scratch.h"

#include <inttypes.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>

enum {
    LONGEST_DETAIL = 300,
    SHELL_SIGNAL_BASE = 128, /* a shell exits with this plus the signal that ended its command */
};

const char *status_name(enum status status)
{
    static const char *const names[] = {
        [STATUS_OK] = "ok",
        [STATUS_FAILED] = "failed",
        [STATUS_CRASH] = "crash",
        [STATUS_TIMEOUT] = "time-out",
        [STATUS_OUT_OF_MEMORY] = "out of memory",
        [STATUS_WRONG_CHECKSUM] = "wrong checksum",
        [STATUS_NOT_RUN] = "not run",
    };
    return names[status];
}

const char *sameness_note(const struct program *program, enum sameness sameness)
{
    if (sameness == OUTPUT_VARIES_BY_RUN)
        return program->same_output
                   ? "Its output differs from run to run, under the same settings too, so it is no "
                     "checksum. If that is as it should be, leave out --same-output."
                   : "Its output differs from run to run, so the runs may not do the same work. "
                     "With --same-output, that counts as a wrong result.";
    return sameness == OUTPUT_VARIES_BY_VARIANT && !program->same_output
               ? "Its output differs between the variants. With --same-output, that counts as a "
                 "wrong result."
               : nullptr;
}

static struct trial failure(enum status status, const char *detail)
{
    return (struct trial){.status = status, .detail = printable(detail)};
}

static const char *last_line(const char *lines)
{
    const char *end = lines + strlen(lines);
    while (end > lines && end[-1] == '\n')
        end--;
    const char *start = end;
    while (start > lines && start[-1] != '\n')
        start--;
    return text("%.*s", end - start < LONGEST_DETAIL ? (int)(end - start) : LONGEST_DETAIL, start);
}

static struct trial bad_exit(const struct program *program, int code)
{
    if (code > SHELL_SIGNAL_BASE && code < SHELL_SIGNAL_BASE + SIGSYS)
        return failure(STATUS_CRASH, strsignal(code - SHELL_SIGNAL_BASE));
    char *const errors = scratch_read("errors");
    enum status status = strcasestr(errors, "out of memory") ? STATUS_OUT_OF_MEMORY : STATUS_FAILED;
    if (program->live_bytes && code == EXIT_OUT_OF_MEMORY)
        status = STATUS_OUT_OF_MEMORY;
    if (program->live_bytes && code == EXIT_WRONG_RESULT)
        status = STATUS_WRONG_CHECKSUM;
    const char *const detail = text("status %d%s%s", code, *errors ? ": " : "", last_line(errors));
    free(errors);
    return failure(status, detail);
}

/* FNV-1a */
static uint64_t hash_of_output(void)
{
    uint64_t hash = 0xcbf29ce484222325;
    FILE *const file = fopen(scratch_path("output"), "re");
    if (!file)
        return hash;
    for (int byte; (byte = getc_unlocked(file)) != EOF;)
        hash = (hash ^ (uint64_t)byte) * 0x100000001b3;
    fclose(file);
    return hash;
}

struct trial trial_reject(struct trial trial, enum status status, const char *detail)
{
    json_decref(trial.measures.numbers);
    return failure(status, detail);
}

static struct trial gather(const struct program *program, const struct ending *ending)
{
    const struct texts statistics = scratch_files("statistics"), traces = scratch_files("trace");
    if (statistics.count == 0)
        return failure(STATUS_FAILED, "it made no Elder heap that reads $ELDER_OPTIONS");
    json_t *const report = json_load_file(scratch_path("output"), 0, nullptr);
    struct trial trial = {.timeline = timeline_read(&traces)};
    const char *const checksum = json_string_value(json_object_get(report, "checksum"));
    trial.output = program->live_bytes ? 0 : hash_of_output();
    if (program->live_bytes)
        trial.checksum = checksum ? text("%s", checksum) : nullptr;
    else if (program->same_output)
        trial.checksum = text("%" PRIu64, trial.output);
    trial.measures =
        measures_take(ending, program->live_bytes ? report : nullptr, &statistics, &trial.timeline);
    trial.footprint = footprint_take(ending, program->live_bytes ? report : nullptr);
    json_decref(report);
    if (measure_of(&trial.measures, "verify_failures") > 0)
        return trial_reject(trial, STATUS_FAILED, "debug.verify found the heap corrupt");
    return trial;
}

static struct trial judge(const struct program *program, const struct launch *launch,
                          const struct ending *ending)
{
    switch (ending->how) {
    case ENDED_BY_EXIT:
        return ending->code == 0 ? gather(program, ending) : bad_exit(program, ending->code);
    case ENDED_BY_SIGNAL:
        return failure(STATUS_CRASH, strsignal(ending->code));
    case ENDED_BY_TIMEOUT:
        return failure(STATUS_TIMEOUT, text("still running after %g s", launch->timeout_seconds));
    case ENDED_UNSTARTED:
        return failure(STATUS_FAILED, text("cannot start %s: %s", program->arguments.items[0],
                                           strerror(ending->code)));
    default:
        return failure(STATUS_NOT_RUN, "interrupted");
    }
}

static void echo(const char *name, FILE *stream)
{
    FILE *const file = fopen(scratch_path(name), "re");
    if (!file)
        return;
    for (int byte; (byte = getc_unlocked(file)) != EOF;)
        putc(byte, stream);
    fclose(file);
    fflush(stream);
}

struct trial trial_run(const struct program *program, const struct variant *variant,
                       enum recording recording, double timeout_seconds)
{
    struct variant observed =
        variant_with(variant, text("observe.statistics=%s-%%p", scratch_path("statistics")));
    if (recording == RECORD_TRACE)
        APPEND(&observed.settings, text("observe.trace=%s-%%p", scratch_path("trace")));
    /* The program may change its directory. */
    char *const file = variant->file ? realpath(variant->file, nullptr) : nullptr;
    struct launch launch = {.config = file ? file : variant->file,
                            .options = joined(&observed.settings, ","),
                            .timeout_seconds = timeout_seconds,
                            .sampled = recording == RECORD_FOOTPRINT,
                            .reads = program->live_bytes == 0};
    for (size_t i = 0; i < program->arguments.count; i++)
        APPEND(&launch.arguments, program->arguments.items[i]);
    if (program->live_bytes)
        APPEND(&launch.arguments, text("--allocator=%s", variant->allocator->name));

    struct ending ending = process_run(&launch);
    if (ending.was_kept_waiting && !program->echo && ending.how != ENDED_BY_INTERRUPT) {
        scratch_empty();
        ending = process_run(&launch);
    }
    if (program->echo) {
        echo("output", program->echo);
        echo("errors", stderr);
    }
    const struct trial trial = judge(program, &launch, &ending);
    scratch_remove();
    free(file);
    return trial;
}
