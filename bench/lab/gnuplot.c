#include "lab/gnuplot.h"

#include "harness/quit.h"
#include "lab/process.h"
#include "lab/scratch.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

enum {
    WIDTH = 620,
    LONGEST_LABEL = 64,
    TIMEOUT_SECONDS = 60,
};

/* Nothing is special between single quotes but the quote, whose doubling gnuplot misreads in some
   places; so it is set as a typographer's. Its SVG driver would read &#x41; and \U+0041 as
   characters, which a word joiner prevents. */
const char *literal(const char *words)
{
    char *const result = lasting(4 * strlen(words) + sizeof "'...'", 1);
    char *end = stpcpy(result, "'");
    for (size_t length = 0; *words; words++) {
        length += (*words & 0xc0) != 0x80;
        if (length > LONGEST_LABEL)
            break;
        end = *words == '\'' ? stpcpy(end, "\u2019") : mempcpy(end, words, 1);
        if (strncmp(words, "&#", 2) == 0 || strncmp(words, "\\U", 2) == 0)
            end = stpcpy(end, "\u2060");
    }
    stpcpy(end, *words ? "...'" : "'");
    return result;
}

/* The palette of Okabe and Ito. */
const char *colour(size_t index)
{
    static const char *const colours[] = {"'#0072b2'", "'#e69f00'", "'#009e73'", "'#d55e00'",
                                          "'#cc79a7'", "'#56b4e9'", "'#333333'", "'#b8a900'"};
    return colours[index % (sizeof colours / sizeof *colours)];
}

struct drawing drawing_begin(const char *title, const char *x_label, const char *y_label,
                             size_t height)
{
    FILE *const script = fopen(scratch_path("script"), "we");
    if (!script)
        quit(EXIT_ERROR, "cannot write %s: %s", scratch_path("script"), strerror(errno));
    fprintf(
        script,
        "set encoding utf8\n"
        "set terminal svg size %d,%zu dynamic noenhanced font 'sans-serif,14' background 'white'\n"
        "set border 3 linecolor '#888888'\n"
        "set tics nomirror out scale 0.5 textcolor '#333333'\n"
        "set grid linetype 1 linecolor '#e8e8e8'\n"
        "set xtics offset 0,0.3\n"
        "set key below Left reverse samplen 2 height 0.5\n"
        "set title %s font ',16'\nset xlabel %s offset 0,0.8\nset ylabel %s\n",
        WIDTH, height, literal(title), literal(x_label), literal(y_label));
    return (struct drawing){.script = script};
}

static void warn_once(const char *cause)
{
    static bool warned;
    if (!warned)
        fprintf(stderr, "elder: plots are left out: %s\n", printable(cause));
    warned = true;
}

static const char *run_gnuplot(void)
{
    struct launch launch = {.timeout_seconds = TIMEOUT_SECONDS};
    APPEND(&launch.arguments, "gnuplot");
    APPEND(&launch.arguments, "--default-settings");
    APPEND(&launch.arguments, scratch_path("script"));
    const struct ending ending = process_run(&launch);
    if (ending.how == ENDED_UNSTARTED) {
        warn_once(text("cannot start gnuplot (Debian: gnuplot-nox): %s", strerror(ending.code)));
        return nullptr;
    }
    const bool drawn = ending.how == ENDED_BY_EXIT && ending.code == 0;
    char *const said = scratch_read(drawn ? "output" : "errors");
    const char *const element = drawn ? strstr(said, "<svg") : nullptr;
    const char *const svg = element ? text("%s", element) : nullptr;
    if (!svg)
        warn_once(text("gnuplot failed: %s", said));
    free(said);
    return svg;
}

const char *drawing_end(struct drawing *drawing)
{
    fprintf(drawing->script, "plot %s\n", joined(&drawing->clauses, ", "));
    fclose(drawing->script);
    const char *const svg = drawing->clauses.count > 0 ? run_gnuplot() : nullptr;
    scratch_remove();
    return svg;
}
