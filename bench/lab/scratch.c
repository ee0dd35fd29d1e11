#include "lab/scratch.h"

#include "harness/quit.h"

#include <dirent.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static char *directory;

const char *scratch_path(const char *name)
{
    if (!directory) {
        /* The path goes into $ELDER_OPTIONS, and the child may change its directory. */
        const char *parent = getenv("TMPDIR");
        if (!parent || *parent != '/' || strpbrk(parent, ",()%") || strlen(parent) > 128)
            parent = "/tmp";
        directory = mkdtemp(text("%s/elder-XXXXXX", parent));
        if (!directory)
            quit(EXIT_ERROR, "cannot make a directory in %s: %s", parent, strerror(errno));
    }
    return text("%s/%s", directory, name);
}

struct texts scratch_files(const char *prefix)
{
    struct texts paths = {};
    DIR *const listing = opendir(scratch_path(""));
    if (!listing)
        return paths;
    for (const struct dirent *entry; (entry = readdir(listing));)
        if (entry->d_name[0] != '.' && strncmp(entry->d_name, prefix, strlen(prefix)) == 0)
            APPEND(&paths, scratch_path(entry->d_name));
    closedir(listing);
    return paths;
}

char *scratch_read(const char *name)
{
    char *contents = nullptr;
    size_t size;
    FILE *const file = fopen(scratch_path(name), "re");
    if (!file || getdelim(&contents, &size, '\0', file) < 0) {
        free(contents);
        contents = allocate_zeroed(1, 1);
    }
    if (file)
        fclose(file);
    return contents;
}

void scratch_empty(void)
{
    const struct texts paths = scratch_files("");
    for (size_t i = 0; i < paths.count; i++)
        unlink(paths.items[i]);
}

void scratch_remove(void)
{
    scratch_empty();
    rmdir(directory);
    directory = nullptr;
}
