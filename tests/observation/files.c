/* The log, the trace and the statistics file. Each case runs in an empty directory. */
#include "../support/lists.h"

#include <elder/observe.h>
#include <fcntl.h>
#include <glob.h>
#include <jansson.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#define ALL_FILES "heap.max=16M,observe.log=log,observe.trace=trace,observe.statistics=statistics"

static char directory[] = "observation-files-XXXXXX";

static void enter_directory(void)
{
    REQUIRE(mkdtemp(directory) != nullptr && chdir(directory) == 0);
}

/* Returns how many files there were. */
static size_t leave_directory(void)
{
    glob_t found = {};
    (void)glob("*", 0, nullptr, &found);
    const size_t count = found.gl_pathc;
    for (size_t i = 0; i < count; i++)
        REQUIRE(unlink(found.gl_pathv[i]) == 0);
    globfree(&found);
    REQUIRE(chdir("..") == 0 && rmdir(directory) == 0);
    return count;
}

/* Valid until the next call. */
static const char *only_match(const char *pattern)
{
    static char path[64];
    glob_t found;
    REQUIRE(glob(pattern, 0, nullptr, &found) == 0);
    assert_int_equal(found.gl_pathc, 1);
    snprintf(path, sizeof path, "%s", found.gl_pathv[0]);
    globfree(&found);
    return path;
}

static json_t *load(const char *pattern)
{
    json_error_t error;
    json_t *const json = json_load_file(only_match(pattern), JSON_REJECT_DUPLICATES, &error);
    if (json == nullptr)
        FAIL("%s:%d: %s", pattern, error.line, error.text);
    return json;
}

static uint64_t integer(const json_t *object, const char *key)
{
    REQUIRE(json_is_integer(json_object_get(object, key)));
    return (uint64_t)json_integer_value(json_object_get(object, key));
}

static bool has(const json_t *event, const char *key, const char *value)
{
    const char *const text = json_string_value(json_object_get(event, key));
    return text != nullptr && strcmp(text, value) == 0;
}

static size_t events_in(const char *pattern, const char *key, const char *value)
{
    json_t *const trace = load(pattern);
    size_t count = 0;
    for (size_t i = 0; i < json_array_size(trace); i++)
        count += has(json_array_get(trace, i), key, value);
    json_decref(trace);
    return count;
}

static uint64_t statistic_in(const char *pattern, const char *name)
{
    json_t *const summary = load(pattern);
    const uint64_t value = integer(json_object_get(summary, "statistics"), name);
    json_decref(summary);
    return value;
}

static size_t lines_with(const char *pattern, const char *part)
{
    FILE *const file = fopen(only_match(pattern), "r");
    REQUIRE(file != nullptr);
    size_t count = 0;
    for (char line[1024]; fgets(line, sizeof line, file) != nullptr;)
        count += strstr(line, part) != nullptr;
    fclose(file);
    return count;
}

static void collect_times(struct vm vm, size_t times)
{
    for (size_t i = 0; i < times; i++) {
        churn(vm, KIB);
        collect_young(vm);
    }
}

/* `suffix` is a pattern. */
static void assert_files_show(const char *suffix, size_t collections, size_t inherited)
{
    char pattern[64];
    snprintf(pattern, sizeof pattern, "log%s", suffix);
    assert_int_equal(lines_with(pattern, " copy "), collections);
    snprintf(pattern, sizeof pattern, "trace%s", suffix);
    assert_int_equal(events_in(pattern, "name", "copy"), collections);
    assert_int_equal(events_in(pattern, "name", "end"), 1);
    snprintf(pattern, sizeof pattern, "statistics%s", suffix);
    assert_int_equal(statistic_in(pattern, "collections"), inherited + collections);
}

/* ---- Contents ---- */

static void count_collection(void *context, const elder_event *event)
{
    *(size_t *)context += event->kind == ELDER_EVENT_COLLECTED;
}

static uint64_t ns_of(const json_t *event, const char *key)
{
    return (uint64_t)(json_real_value(json_object_get(event, key)) * 2000 + 1) / 2;
}

/* A viewer drops a slice that only partly overlaps another on its track. */
static void assert_slices_nest(const json_t *trace)
{
    for (size_t i = 0; i < json_array_size(trace); i++) {
        const json_t *const a = json_array_get(trace, i);
        for (size_t j = 0; has(a, "ph", "X") && j < i; j++) {
            const json_t *const b = json_array_get(trace, j);
            if (!has(b, "ph", "X") || integer(a, "tid") != integer(b, "tid"))
                continue;
            const uint64_t b_end = ns_of(b, "ts") + ns_of(b, "dur");
            assert_at_most(b_end, ns_of(a, "ts") + ns_of(a, "dur"));
            assert_true(b_end <= ns_of(a, "ts") || ns_of(a, "ts") <= ns_of(b, "ts"));
        }
    }
}

static void assert_trace_agrees(uint64_t pauses, uint64_t pause_ns)
{
    json_t *const trace = load("trace");
    for (size_t i = 0; i < json_array_size(trace); i++) {
        const json_t *const event = json_array_get(trace, i);
        pauses -= has(event, "name", "pause");
        pause_ns -= has(event, "name", "pause") ? ns_of(event, "dur") : 0;
        if (has(event, "name", "generation"))
            assert_at_most(integer(json_object_get(event, "args"), "other"), 16 * MIB);
    }
    assert_int_equal(pauses, 0);
    assert_int_equal(pause_ns, 0);
    assert_slices_nest(trace);
    json_decref(trace);
}

static uint64_t pauses_in_histogram(void)
{
    json_t *const summary = load("statistics");
    const json_t *const buckets = json_object_get(summary, "pause_histogram");
    uint64_t pauses = 0;
    for (size_t i = 0; i < json_array_size(buckets); i++)
        pauses += integer(json_array_get(buckets, i), "pauses");
    json_decref(summary);
    return pauses;
}

static void the_three_files_agree(const char *options)
{
    enter_directory();
    const struct vm vm = vm_open(ALL_FILES, options);
    size_t collections = 0;
    assert_true(elder_add_observer(vm.heap, count_collection, &collections));
    list_build(vm, vm.roots, 2 * MIB / CELL);
    churn(vm, 32 * MIB);
    collect_fully(vm);
    vm_close(vm);

    for (enum elder_statistic i = 0; elder_stat_name(i) != nullptr; i++)
        (void)statistic_in("statistics", elder_stat_name(i));
    assert_int_equal(statistic_in("statistics", "live_bytes"), 2 * MIB);
    const uint64_t pauses = statistic_in("statistics", "pauses");
    assert_at_least(pauses, 2);
    assert_int_equal(pauses_in_histogram(), pauses);
    assert_trace_agrees(pauses, statistic_in("statistics", "pause_ns"));
    assert_int_equal(events_in("trace", "cat", "collection"), collections);
    assert_int_equal(events_in("trace", "name", "generation"), pauses + collections);
    assert_at_least(events_in("trace", "name", "marking"), statistic_in("statistics", "cycles"));
    assert_int_equal(lines_with("log", ""), collections);
    assert_int_equal(lines_with("log", " cycle "), statistic_in("statistics", "cycles"));
    assert_int_equal(lines_with("log", " compacts") + lines_with("log", " stays: "),
                     statistic_in("statistics", "cycles"));
    assert_int_equal(leave_directory(), 3);
}

static void no_event_is_dropped_in_a_rush(const char *options)
{
    enter_directory();
    const struct vm vm = vm_open(ALL_FILES, options);
    collect_times(vm, 3000);
    vm_close(vm);
    assert_files_show("", 3000, 0);
    leave_directory();
}

static size_t thread_count(void)
{
    struct stat tasks;
    REQUIRE(stat("/proc/self/task", &tasks) == 0);
    return tasks.st_nlink - 2;
}

static void nothing_is_started_unless_it_is_needed(const char *options)
{
    enter_directory();
    const size_t threads = thread_count();
    const struct vm vm = vm_open("heap.max=16M,preset=throughput,workers.parallel=1", options);
    collect_times(vm, 3);
    assert_int_equal(thread_count(), threads);
    vm_close(vm);
    assert_int_equal(leave_directory(), options_have(options, "observe.statistics=statistics"));
}

/* ---- Ends ---- */

static void exit_with_the_heap(const char *options)
{
    static struct vm vm;
    vm = vm_open(ALL_FILES, options);
    collect_times(vm, 5);
    exit(0);
}

static void exiting_completes_the_files(const char *options)
{
    enter_directory();
    assert_int_equal(status_of_child(exit_with_the_heap, options), 0);
    assert_files_show("", 5, 0);
    leave_directory();
}

static void be_killed(const char *options)
{
    collect_times(vm_open(ALL_FILES, options), 5);
    while (!options_have(options, "debug.verify=true") && lines_with("trace", "\"copy\"") != 5)
        usleep(1000);
    raise(SIGKILL);
}

static void a_killed_program_leaves_a_valid_trace(const char *options)
{
    enter_directory();
    const int status = status_of_child(be_killed, options);
    assert_int_equal(WTERMSIG(status), SIGKILL);
    assert_int_equal(events_in("trace", "name", "copy"), 5);
    assert_int_equal(lines_with("log", " copy "), 5);
    leave_directory();
}

/* ---- Names ---- */

static void heaps_keep_their_files_apart(const char *options)
{
    enter_directory();
    const struct vm first = vm_open(ALL_FILES, options);
    collect_times(first, 2);
    const bool together = options_have(options, "test.heaps=together");
    if (together)
        elder_detach(first.mutator);
    else
        vm_close(first);
    const struct vm second = vm_open(ALL_FILES, options);
    collect_times(second, 3);
    vm_close(second);
    if (together)
        elder_heap_free(first.heap);
    assert_files_show("", 2, 0);
    assert_files_show(".*-*", 3, 0);
    leave_directory();
}

static void a_forked_child_has_files_of_its_own(const char *options)
{
    enter_directory();
    const struct vm vm = vm_open(ALL_FILES, options);
    collect_times(vm, 2);
    const bool uses_heap = options_have(options, "test.child=collects");
    prepare_to_fork(vm);
    const pid_t child = fork();
    if (child == 0 && uses_heap) {
        collect_times(vm, 4);
        vm_close(vm);
    }
    if (child == 0)
        _exit(0);
    int status;
    assert_int_equal(waitpid(child, &status, 0), child);
    assert_int_equal(status, 0);
    collect_times(vm, 1);
    vm_close(vm);
    assert_files_show("", 3, 0);
    if (uses_heap)
        assert_files_show(".*-*", 4, 2);
    assert_int_equal(leave_directory(), uses_heap ? 6 : 3);
}

static void a_later_run_replaces_the_files(const char *options)
{
    enter_directory();
    assert_int_equal(status_of_child(exit_with_the_heap, options), 0);
    const struct vm vm = vm_open(ALL_FILES, options);
    collect_times(vm, 1);
    vm_close(vm);
    assert_files_show("", 1, 0);
    assert_int_equal(leave_directory(), 3);
}

static void a_name_can_hold_the_process_id(const char *options)
{
    enter_directory();
    vm_close(vm_open("heap.max=16M,observe.trace=a%p%s-%p.json", options));
    char name[64];
    snprintf(name, sizeof name, "a%d%%s-%d.json", getpid(), getpid());
    assert_int_equal(events_in(name, "name", "end"), 1);
    leave_directory();
}

static void a_name_survives_being_described(const char *options)
{
    enter_directory();
    static const char name[] = "a \"b\" \\n, \xC3\xA9#";
    elder_config *const config = config_of("heap.max=16M", options);
    elder_error error;
    assert_false(elder_config_set(config, "observe.log", "a\nb", &error));
    assert_contains(error.message, "it takes a path or none");
    assert_false(elder_config_set(config, "observe.log", "", nullptr));
    assert_true(elder_config_set(config, "observe.log", name, nullptr));
    char *const text = elder_config_describe(config, nullptr);
    FILE *const file = fopen("described", "w");
    REQUIRE(text != nullptr && file != nullptr && fputs(text, file) >= 0 && fclose(file) == 0);
    free(text);
    assert_true(elder_config_read(config, "described", nullptr));
    elder_heap_free(elder_heap_new(config, nullptr, nullptr));
    elder_config_free(config);
    assert_int_equal(access(name, F_OK), 0);
    assert_int_equal(leave_directory(), 2);
}

static void standard_error_keeps_what_it_holds(const char *options)
{
    enter_directory();
    const int saved = dup(STDERR_FILENO), errors = creat("errors", 0600);
    REQUIRE(saved >= 0 && errors >= 0 && dup2(errors, STDERR_FILENO) >= 0);
    fputs("before\n", stderr);
    const struct vm vm = vm_open("heap.max=16M,observe.log=/dev/stderr", options);
    collect_times(vm, 2);
    vm_close(vm);
    fputs("after\n", stderr);
    REQUIRE(dup2(saved, STDERR_FILENO) >= 0);
    assert_int_equal(lines_with("errors", "before"), 1);
    assert_int_equal(lines_with("errors", " copy "), 2);
    assert_int_equal(lines_with("errors", ""), 4);
    leave_directory();
}

/* ---- Failures ---- */

static void a_bad_path_is_refused(const char *options)
{
    enter_directory();
    REQUIRE(mkfifo("unread", 0600) == 0);
    elder_error error;
    assert_null(try_heap("heap.max=16M", options, nullptr, &error));
    assert_int_equal(error.code, ELDER_ERROR_SYSTEM);
    const char *const path = strchr(options, '=') + 1;
    assert_memory_equal(error.message, options, (size_t)(path - 1 - options));
    assert_contains(error.message, path);
    leave_directory();
}

static void a_closed_pipe_is_reported_and_kills_nothing(const char *options)
{
    enter_directory();
    REQUIRE(mkfifo("pipe", 0600) == 0);
    const int reader = open("pipe", O_RDONLY | O_NONBLOCK);
    const struct vm vm = vm_open("heap.max=16M,observe.log=pipe", options);
    close(reader);
    collect_times(vm, 2);
    vm_close(vm);
    assert_last_error(ELDER_ERROR_SYSTEM, "observe.log: cannot write to \"pipe\": Broken pipe");
    leave_directory();
}

static void a_trace_that_runs_out_of_room_stays_valid(const char *options)
{
    enter_directory();
    struct rlimit before;
    REQUIRE(getrlimit(RLIMIT_FSIZE, &before) == 0);
    REQUIRE(setrlimit(RLIMIT_FSIZE, &(struct rlimit){50000, before.rlim_max}) == 0);
    const struct vm vm = vm_open("heap.max=16M,observe.trace=trace", options);
    collect_times(vm, 500);
    vm_close(vm);
    REQUIRE(setrlimit(RLIMIT_FSIZE, &before) == 0);
    assert_last_error(ELDER_ERROR_SYSTEM, "observe.trace: cannot write");
    assert_in_range(events_in("trace", "name", "copy"), 1, 499);
    leave_directory();
}

/* With debug.verify the collector writes, and otherwise a thread does. */
#define EACH_WRITER "debug.verify={false|true}"

RUN_TESTS(TEST(the_three_files_agree, EACH_COLLECTOR),
          TEST(no_event_is_dropped_in_a_rush, "preset=throughput"),
          TEST(nothing_is_started_unless_it_is_needed, "observe.statistics={none|statistics}"),
          TEST(exiting_completes_the_files, EACH_WRITER),
          TEST(a_killed_program_leaves_a_valid_trace, EACH_WRITER),
          TEST(heaps_keep_their_files_apart, "test.heaps={together|in-turn}"),
          TEST(a_forked_child_has_files_of_its_own, "test.child={collects|leaves}"),
          TEST(a_later_run_replaces_the_files, ""), TEST(a_name_can_hold_the_process_id, ""),
          TEST(a_name_survives_being_described, ""), TEST(standard_error_keeps_what_it_holds, ""),
          TEST(a_bad_path_is_refused, "observe.{log|trace|statistics}={missing/file|.|unread}"),
          TEST(a_closed_pipe_is_reported_and_kills_nothing, EACH_WRITER),
          TEST(a_trace_that_runs_out_of_room_stays_valid, EACH_WRITER))
