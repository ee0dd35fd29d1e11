/* What the tests of configuration share. Each program runs in an empty directory of its own. */
#ifndef ELDER_TESTS_CONFIG_SUPPORT_H
#define ELDER_TESTS_CONFIG_SUPPORT_H

#include "config/resolve.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

static constexpr size_t KIB = (size_t)1 << 10;
static constexpr size_t MIB = (size_t)1 << 20;
static constexpr size_t GIB = (size_t)1 << 30;
#define COUNT_OF(array) (sizeof(array) / sizeof *(array))

#define RUN_IN_DIRECTORY(tests) cmocka_run_group_tests(tests, enter_directory, leave_directory)
int enter_directory(void **state);
int leave_directory(void **state);

/* 16 GiB, no limit on addresses, 4 KiB pages and 4 processors. */
extern const struct machine usual_machine;

/* Both make the directories on the way. */
void write_bytes(const char *path, const void *bytes, size_t count);
void write_file(const char *path, const char *text);

/* A path in the source tree, from the variable that `make check` sets. For free(). */
char *source_path(const char *name);

/* Each fails the test if the library refuses. `options` is "key=value,...". */
elder_config *config_of_options(const char *options);
elder_config *config_of_file(const char *path);
struct settings settings_of(const elder_config *config, const struct machine *machine);
struct settings settings_of_options(const char *options);
struct settings settings_of_text(const char *text);
char *description_of(const elder_config *config);

/* The error is a config error that starts with `place` and has `cause` in it. */
void assert_config_error(const elder_error *error, const char *place, const char *cause);
/* Reading or describing it fails so. */
void assert_file_refused(const char *path, const char *place, const char *cause);
/* The same for a file named "f" with that text. */
void assert_text_refused(const char *text, const char *place, const char *cause);

#endif
