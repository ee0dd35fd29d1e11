/* The limits that control groups put on this process. See cgroup.h. */
#include "config/cgroup.h"

#include "framework/base/os.h"

#include "config/text/number.h"
#include "framework/base/bits.h"

#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct search;

struct hierarchy {
    const char *file_system;
    const char *controller; /* as `cgroup` lists it; version 2 lists none */
    void (*read_limits)(struct search *search, const char *directory);
};

struct search {
    const char *proc;
    const struct hierarchy *hierarchy;
    const char *cgroup; /* the process's, from the top of the hierarchy */
    struct cgroup_limits limits;
    uint64_t quota; /* microseconds in each period, from the last file read; or 0 */
    bool starved;
};

static void for_each_line(struct search *search, const char *directory, const char *name,
                          void (*visit)(struct search *, char *line))
{
    char *path, *line = nullptr;
    if (os_refuses(OS_ALLOCATION) || asprintf(&path, "%s/%s", directory, name) < 0) {
        search->starved = true;
        return;
    }
    FILE *const file = os_refuses(OS_OTHER) ? nullptr : fopen(path, "re");
    for (size_t capacity = 0;
         file != nullptr && (errno = 0, getline(&line, &capacity, file)) > 0;) {
        *strchrnul(line, '\n') = '\0';
        visit(search, line);
    }
    search->starved |= (file == nullptr || !feof(file)) && errno == ENOMEM;
    if (file != nullptr)
        fclose(file);
    free(line);
    free(path);
}

static bool list_has(const char *list, const char *item)
{
    for (const char *end;; list = end + 1) {
        end = strchrnul(list, ',');
        if ((size_t)(end - list) == strlen(item) && strncmp(list, item, strlen(item)) == 0)
            return true;
        if (*end == '\0')
            return false;
    }
}

static void visit_memory(struct search *search, char *line)
{
    uint64_t limit;
    line += prefix_length(line, "hierarchical_memory_limit ");
    if (number_parse(QUANTITY_COUNT, line, &limit))
        search->limits.memory = min_size(search->limits.memory, limit);
}

/* "max" and "-1" mean that there is none. */
static void visit_quota(struct search *search, char *line)
{
    if (!number_parse(QUANTITY_COUNT, line, &search->quota))
        search->quota = 0;
}

static void visit_period(struct search *search, char *line)
{
    uint64_t period;
    if (search->quota != 0 && number_parse(QUANTITY_COUNT, line, &period) && period != 0)
        search->limits.processors =
            clamp_size(search->quota / period, 1, search->limits.processors);
    search->quota = 0;
}

static void visit_quota_and_period(struct search *search, char *line)
{
    visit_quota(search, strsep(&line, " "));
    if (line != nullptr)
        visit_period(search, line);
}

/* memory.stat also knows the limits of ancestors that a container does not show. */
static void read_memory_of_version_1(struct search *search, const char *directory)
{
    for_each_line(search, directory, "memory.limit_in_bytes", visit_memory);
    for_each_line(search, directory, "memory.stat", visit_memory);
}

static void read_cpu_of_version_1(struct search *search, const char *directory)
{
    search->quota = 0;
    for_each_line(search, directory, "cpu.cfs_quota_us", visit_quota);
    if (search->quota != 0)
        for_each_line(search, directory, "cpu.cfs_period_us", visit_period);
}

/* Above memory.high a process is throttled and swapped. */
static void read_version_2(struct search *search, const char *directory)
{
    for_each_line(search, directory, "memory.max", visit_memory);
    for_each_line(search, directory, "memory.high", visit_memory);
    for_each_line(search, directory, "cpu.max", visit_quota_and_period);
}

static const struct hierarchy hierarchies[] = {
    {"cgroup", "memory", read_memory_of_version_1},
    {"cgroup", "cpu", read_cpu_of_version_1},
    {"cgroup2", "", read_version_2},
};

/* mountinfo writes a space as \040. */
static char *unescape(char *field)
{
    char *out = field;
    for (const char *at = field; *at != '\0'; at++) {
        const bool escaped = *at == '\\' && is_digit(at[1]) && is_digit(at[2]) && is_digit(at[3]);
        *out++ = (char)(escaped ? (at[1] - '0') * 64 + (at[2] - '0') * 8 + at[3] - '0' : *at);
        at += escaped ? 3 : 0;
    }
    *out = '\0';
    return field;
}

/* A mount shows the hierarchy from `root` down. Null if the cgroup is not in that part. */
static const char *path_below(const char *cgroup, const char *root)
{
    const size_t length = strcmp(root, "/") == 0 ? 0 : strlen(root);
    if (strncmp(cgroup, root, length) != 0)
        return nullptr;
    const char *const rest = cgroup + length;
    const bool outside = strcmp(rest, "/..") == 0 || prefix_length(rest, "/../");
    return (*rest == '/' || *rest == '\0') && !outside ? rest : nullptr;
}

/* ID PARENT DEVICE ROOT MOUNT-POINT OPTIONS [TAGS...] - TYPE SOURCE SUPER-OPTIONS */
static void visit_mount(struct search *search, char *line)
{
    const struct hierarchy *const hierarchy = search->hierarchy;
    char *tail = strstr(line, " - ");
    if (tail == nullptr)
        return;
    *tail = '\0';
    tail += strlen(" - ");
    const char *const type = strsep(&tail, " ");
    strsep(&tail, " ");
    for (int field = 0; field < 3; field++)
        strsep(&line, " ");
    char *const root = strsep(&line, " "), *const mount_point = strsep(&line, " ");
    if (mount_point == nullptr || tail == nullptr || strcmp(type, hierarchy->file_system) != 0 ||
        (*hierarchy->controller != '\0' && !list_has(tail, hierarchy->controller)))
        return;

    const char *const below = path_below(search->cgroup, unescape(root));
    char directory[PATH_MAX];
    struct writer writer = WRITER(directory);
    write_text(&writer, "%s%s", unescape(mount_point), below != nullptr ? below : "");
    if (below == nullptr || writer.length >= writer.capacity)
        return;
    for (char *end = directory + writer.length; end != nullptr;
         end = strrchr(directory + strlen(mount_point), '/')) {
        *end = '\0';
        hierarchy->read_limits(search, directory);
    }
}

/* ID:CONTROLLERS:PATH */
static void visit_membership(struct search *search, char *line)
{
    strsep(&line, ":");
    const char *const controllers = strsep(&line, ":");
    for (size_t i = 0; line != nullptr && i < sizeof hierarchies / sizeof *hierarchies; i++) {
        if (list_has(controllers, hierarchies[i].controller)) {
            search->hierarchy = &hierarchies[i];
            search->cgroup = line;
            for_each_line(search, search->proc, "mountinfo", visit_mount);
        }
    }
}

bool cgroup_lower_limits(const char *proc, struct cgroup_limits *limits)
{
    struct search search = {.proc = proc, .limits = *limits};
    for_each_line(&search, proc, "cgroup", visit_membership);
    *limits = search.limits;
    return !search.starved;
}
