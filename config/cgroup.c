/* The memory limit that control groups put on this process. See cgroup.h. */
#include "config/cgroup.h"

#include "framework/base/os.h"

#include "config/text/number.h"
#include "framework/base/bits.h"

#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct version {
    const char *file_system;
    const char *controller; /* as `cgroup` lists it; version 2 lists none */
    const char *limit_files[2];
};

/* memory.stat also knows the limits of ancestors that a container does not show. Above memory.high
   a process is throttled and swapped. */
static const struct version versions[] = {
    {"cgroup", "memory", {"memory.limit_in_bytes", "memory.stat"}},
    {"cgroup2", "", {"memory.max", "memory.high"}},
};

struct search {
    const char *proc;
    const struct version *version;
    const char *cgroup; /* the process's, from the top of the hierarchy */
    size_t limit;
    bool starved;
};

static void for_each_line(struct search *search, const char *directory, const char *name,
                          void (*visit)(struct search *, char *line))
{
    char *path, *line = NULL;
    if (os_refuses(OS_ALLOCATION) || asprintf(&path, "%s/%s", directory, name) < 0) {
        search->starved = true;
        return;
    }
    FILE *const file = os_refuses(OS_OTHER) ? NULL : fopen(path, "re");
    for (size_t capacity = 0; file != NULL && (errno = 0, getline(&line, &capacity, file)) > 0;) {
        *strchrnul(line, '\n') = '\0';
        visit(search, line);
    }
    search->starved |= (file == NULL || !feof(file)) && errno == ENOMEM;
    if (file != NULL)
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

static void visit_limit(struct search *search, char *line)
{
    uint64_t limit;
    line += prefix_length(line, "hierarchical_memory_limit ");
    if (number_parse(QUANTITY_COUNT, line, &limit))
        search->limit = min_size(search->limit, limit);
}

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

/* A mount shows the hierarchy from `root` down. NULL if the cgroup is not in that part. */
static const char *path_below(const char *cgroup, const char *root)
{
    const size_t length = strcmp(root, "/") == 0 ? 0 : strlen(root);
    if (strncmp(cgroup, root, length) != 0)
        return NULL;
    const char *const rest = cgroup + length;
    const bool outside = strcmp(rest, "/..") == 0 || prefix_length(rest, "/../");
    return (*rest == '/' || *rest == '\0') && !outside ? rest : NULL;
}

/* ID PARENT DEVICE ROOT MOUNT-POINT OPTIONS [TAGS...] - TYPE SOURCE SUPER-OPTIONS */
static void visit_mount(struct search *search, char *line)
{
    const struct version *const version = search->version;
    char *tail = strstr(line, " - ");
    if (tail == NULL)
        return;
    *tail = '\0';
    tail += strlen(" - ");
    const char *const type = strsep(&tail, " ");
    strsep(&tail, " ");
    for (int field = 0; field < 3; field++)
        strsep(&line, " ");
    char *const root = strsep(&line, " "), *const mount_point = strsep(&line, " ");
    if (mount_point == NULL || tail == NULL || strcmp(type, version->file_system) != 0 ||
        (*version->controller != '\0' && !list_has(tail, version->controller)))
        return;

    const char *const below = path_below(search->cgroup, unescape(root));
    char directory[PATH_MAX];
    struct writer writer = WRITER(directory);
    write_text(&writer, "%s%s", unescape(mount_point), below != NULL ? below : "");
    if (below == NULL || writer.length >= writer.capacity)
        return;
    for (char *end = directory + writer.length; end != NULL;
         end = strrchr(directory + strlen(mount_point), '/')) {
        *end = '\0';
        for (size_t i = 0; i < sizeof version->limit_files / sizeof *version->limit_files; i++)
            for_each_line(search, directory, version->limit_files[i], visit_limit);
    }
}

/* ID:CONTROLLERS:PATH */
static void visit_membership(struct search *search, char *line)
{
    strsep(&line, ":");
    const char *const controllers = strsep(&line, ":");
    for (size_t i = 0; line != NULL && i < sizeof versions / sizeof *versions; i++) {
        if (list_has(controllers, versions[i].controller)) {
            search->version = &versions[i];
            search->cgroup = line;
            for_each_line(search, search->proc, "mountinfo", visit_mount);
        }
    }
}

bool cgroup_limit_memory(const char *proc, size_t *limit)
{
    struct search search = {.proc = proc, .limit = *limit};
    for_each_line(&search, proc, "cgroup", visit_membership);
    *limit = search.limit;
    return !search.starved;
}
