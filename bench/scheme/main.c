/* elder-scheme: reads the options, builds the VM, and hands over to the prelude's %main. */
#include "build_config.h"
#include "control.h"
#include "expander.h"
#include "generator.h"
#include "port.h"
#include "reader.h"
#include "text.h"

#include <errno.h>
#include <getopt.h>
#include <limits.h>
#include <locale.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
    EXIT_USAGE = 2
};

/* In the order of loading. It is part of the program, which therefore runs anywhere. */
static const unsigned char prelude[] = {
#embed "prelude/syntax.scm" suffix(, )
#embed "prelude/records.scm" suffix(, )
#embed "prelude/lists.scm" suffix(, )
#embed "prelude/control.scm" suffix(, )
#embed "prelude/numbers.scm" suffix(, )
#embed "prelude/text.scm" suffix(, )
#embed "prelude/tables.scm" suffix(, )
#embed "prelude/ports.scm" suffix(, )
#embed "prelude/printer.scm" suffix(, )
#embed "prelude/program.scm"
};

static const char usage[] =
    "Usage: elder-scheme [--config FILE] [--set KEY=VALUE]... [--fold-case]\n"
    "                    [PROGRAM... [-- ARGUMENT...]]\n"
    "Loads each Scheme program in turn; with none, evaluates what standard input holds.\n"
    "With --, (command-line) is the last program, and then the arguments.\n"
    "\n"
    "  --config FILE    read the collector's settings from FILE\n"
    "  --set KEY=VALUE  change one setting, such as heap.max=512M or preset=throughput\n"
    "  --fold-case      read symbols as lower case, as R5RS does\n"
    "  --help           print this text\n"
    "  --version        print the version\n";

[[noreturn]] static void refuse(const char *message)
{
    fprintf(stderr, "elder-scheme: %s\n", message);
    exit(EXIT_USAGE);
}

static void apply_setting(elder_config *config, char *setting)
{
    elder_error error;
    char *const equals = strchr(setting, '=');
    if (equals == nullptr) {
        snprintf(error.message, sizeof error.message, "--set needs KEY=VALUE, not '%s'", setting);
        refuse(error.message);
    }
    *equals = 0;
    if (!elder_config_set(config, setting, equals + 1, &error))
        refuse(error.message);
    *equals = '=';
}

struct request {
    bool fold_case;
    char **programs, **arguments; /* each ends with null; the second is null without "--" */
};

/* Reads files, then on a second pass the other options, so that --set wins wherever it stands.
   `argv` is left as it is. */
static struct request read_options(int argc, char *argv[], elder_config *config)
{
    static const struct option options[] = {
        {"config", required_argument, nullptr, 'c'}, {"set", required_argument, nullptr, 's'},
        {"fold-case", no_argument, nullptr, 'f'},    {"help", no_argument, nullptr, 'h'},
        {"version", no_argument, nullptr, 'v'},      {0},
    };
    static struct request request; /* static, as the config is */
    size_t count = 0;
    if ((request.programs = calloc((size_t)argc + 1, sizeof *request.programs)) == nullptr)
        fail_out_of_memory();
    elder_error error;
    for (int pass = 0; pass < 2; pass++) {
        optind = 0;
        for (int option; (option = getopt_long(argc, argv, "-", options, nullptr)) != -1;) {
            if (option == '?')
                refuse("see elder-scheme --help");
            if (option == 'h' || option == 'v') {
                fputs(option == 'h' ? usage : "elder-scheme " PACKAGE_VERSION "\n", stdout);
                exit(EXIT_SUCCESS);
            }
            if (option == 'c' && pass == 0 && !elder_config_read(config, optarg, &error))
                refuse(error.message);
            if (option == 's' && pass == 1)
                apply_setting(config, optarg);
            if (option == 1 && pass == 1)
                request.programs[count++] = optarg;
            request.fold_case |= option == 'f';
        }
    }
    /* Before any program, "--" only ends the options. */
    if (count == 0)
        memcpy(request.programs, argv + optind, (size_t)(argc - optind) * sizeof *argv);
    else if (strcmp(argv[optind - 1], "--") == 0)
        request.arguments = argv + optind;
    return request;
}

/* The collectors that need access barriers run the same VM, compiled with those. */
[[noreturn]] static void run_with_barriers(char *argv[])
{
    static const char name[] = "elder-scheme-barriers";
    char path[PATH_MAX + sizeof name] = "";
    if (readlink("/proc/self/exe", path, PATH_MAX - 1) > 0 && strrchr(path, '/') != nullptr) {
        memcpy(strrchr(path, '/') + 1, name, sizeof name);
        execv(path, argv);
    }
    execvp(name, argv);
    fprintf(stderr,
            "elder-scheme: this collector needs ELDER_ACCESS_BARRIERS, but %s, which has them, "
            "cannot be run: %s\n",
            name, strerror(errno));
    exit(EXIT_USAGE);
}

static void define_primitives(void)
{
    static const struct primitive *const tables[] = {
        list_primitives,   number_primitives,  numeral_primitives, sequence_primitives,
        text_primitives,   symbol_primitives,  object_primitives,  port_primitives,
        reader_primitives, control_primitives, system_primitives,
    };
    for (size_t i = 0; i < sizeof tables / sizeof(struct primitive *); i++)
        for (const struct primitive *each = tables[i]; each->name != nullptr; each++)
            set_slot(builtin(each->name), GLOBAL_VALUE, primitive_value(each));
}

static void load_prelude(void)
{
    const struct mark mark = take_mark();
    const value text = allocate(KIND_BYTEVECTOR, 0, sizeof prelude);
    memcpy(bytes_of(text), prelude, sizeof prelude);
    handle port = hold(open_input_bytes(text, 0)), labels = hold(NIL);
    for (value form; (form = read_datum(port, labels)) != END_OF_FILE;)
        run(compile(form, ENVIRONMENT_PRELUDE), NIL);
    release(mark, NOTHING);
}

int main(int argc, char *argv[])
{
    static elder_config *config; /* static, so that it is not lost when an option is refused */
    config = elder_config_new();
    if (config == nullptr)
        fail_out_of_memory();
    const struct request request = read_options(argc, argv, config);
    elder_error error;
    if (!heap_open(config, &error)) {
        if (!ELDER_OPTED_IN && strstr(error.message, "-DELDER_ACCESS_BARRIERS") != nullptr)
            run_with_barriers(argv);
        refuse(error.message);
    }
    elder_config_free(config);

    setlocale(LC_CTYPE, "C.UTF-8");
    symbols_open();
    ports_open(request.fold_case);
    define_primitives();
    expander_open();
    generator_open();
    load_prelude();

    handle arguments =
        hold(request.arguments != nullptr ? list_of_strings(request.arguments) : FALSE);
    handle programs = hold(list_of_strings(request.programs));
    *programs = cons(*arguments, *programs);
    const value start = slot(builtin("%main"), GLOBAL_VALUE);
    run(start, *programs);
    return EXIT_FAILURE; /* %main leaves by %exit */
}
