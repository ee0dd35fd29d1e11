#include "support.h"

#include "config/options.h"

#include <assert.h>
#include <ftw.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

const struct machine usual_machine = {16 * GIB, SIZE_MAX, 4 * KIB, 4};

static char directory[] = "config-test-XXXXXX";

int enter_directory(void **)
{
    return mkdtemp(directory) != nullptr ? chdir(directory) : -1;
}

static int remove_entry(const char *path, const struct stat *status, int type, struct FTW *walk)
{
    (void)status, (void)type, (void)walk;
    return remove(path);
}

int leave_directory(void **)
{
    return chdir("..") == 0 ? nftw(directory, remove_entry, 8, FTW_DEPTH | FTW_PHYS) : -1;
}

void write_bytes(const char *path, const void *bytes, size_t count)
{
    for (const char *slash = path; (slash = strchr(slash + 1, '/')) != nullptr;) {
        char *const parent = strndup(path, (size_t)(slash - path));
        mkdir(parent, 0700);
        free(parent);
    }
    FILE *const file = fopen(path, "w");
    assert(file != nullptr);
    assert_int_equal(fwrite(bytes, 1, count, file), count);
    assert_int_equal(fclose(file), 0);
}

void write_file(const char *path, const char *text)
{
    write_bytes(path, text, strlen(text));
}

char *source_path(const char *name)
{
    const char *const top = getenv("top_srcdir");
    char *path = nullptr;
    if (top == nullptr || asprintf(&path, "%s/%s", top, name) < 0)
        fail_msg("set top_srcdir to the absolute path of the source tree");
    return path;
}

elder_config *config_of_options(const char *options)
{
    elder_config *const config = elder_config_new();
    elder_error error;
    if (!read_options(&config->assignments, options, (struct origin){}, &error))
        fail_msg("%s: %s", options, error.message);
    return config;
}

elder_config *config_of_file(const char *path)
{
    elder_config *const config = elder_config_new();
    elder_error error;
    if (!elder_config_read(config, path, &error))
        fail_msg("%s", error.message);
    return config;
}

struct settings settings_of(const elder_config *config, const struct machine *machine)
{
    struct settings settings;
    struct parts parts;
    elder_error error;
    if (!resolve(config, machine, ELDER_BARRIER_ANY, &settings, &parts, &error))
        fail_msg("%s", error.message);
    return settings;
}

static struct settings consume(elder_config *config)
{
    const struct settings settings = settings_of(config, &usual_machine);
    elder_config_free(config);
    return settings;
}

struct settings settings_of_options(const char *options)
{
    return consume(config_of_options(options));
}

struct settings settings_of_text(const char *text)
{
    write_file("f", text);
    return consume(config_of_file("f"));
}

char *description_of(const elder_config *config)
{
    elder_error error;
    char *const text = elder_config_describe(config, &error);
    if (text == nullptr)
        fail_msg("%s", error.message);
    return text;
}

void assert_config_error(const elder_error *error, const char *place, const char *cause)
{
    if (strncmp(error->message, place, strlen(place)) != 0 || !strstr(error->message, cause))
        fail_msg("wanted <%s> and <%s>, got <%s>", place, cause, error->message);
    assert_int_equal(error->code, ELDER_ERROR_CONFIG);
}

void assert_file_refused(const char *path, const char *place, const char *cause)
{
    elder_config *const config = elder_config_new();
    elder_error error = {.message = "no error"};
    if (elder_config_read(config, path, &error))
        free(elder_config_describe(config, &error));
    else
        assert_null(config->assignments);
    elder_config_free(config);
    assert_config_error(&error, place, cause);
}

void assert_text_refused(const char *text, const char *place, const char *cause)
{
    write_file("f", text);
    assert_file_refused("f", place, cause);
}
