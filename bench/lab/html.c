/* The report: one page that needs no other file and runs no script. */
#include "build_config.h"
#include "lab/machine.h"
#include "lab/outputs.h"
#include "lab/plots.h"
#include "lab/table.h"

#include <string.h>

static const char head[] =
    "<!DOCTYPE html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n"
    "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n"
    "<title>Elder comparison</title>\n<style>\n"
    "body { font: 15px/1.5 system-ui, sans-serif; color: #222; background: white;\n"
    "       max-width: 1240px; margin: 2em auto; padding: 0 1em; overflow-wrap: anywhere }\n"
    "h2 { margin-top: 2em; border-bottom: 2px solid #0072b2 }\n"
    "nav a { color: #0072b2; margin-right: 1.5em }\n"
    "nav, footer { margin: 1.5em 0 }\n"
    "p { margin: .2em 0; color: #555 }\n"
    "pre { background: #f4f4f4; padding: .7em; white-space: pre-wrap }\n"
    ".table { overflow-x: auto; margin: 1.2em 0 }\n"
    "table { border-collapse: collapse; font-variant-numeric: tabular-nums }\n"
    "caption { text-align: left; font-weight: bold }\n"
    "th, td { padding: .2em .8em; text-align: right; white-space: nowrap;\n"
    "         border-bottom: 1px solid #ddd }\n"
    "th { color: #555; font-weight: normal }\n"
    "td:first-child, .failure { text-align: left }\n"
    ".faster { color: #00704f; font-weight: bold }\n"
    ".slower { color: #b04a00; font-weight: bold }\n"
    ".failure { color: #b3261e; white-space: normal }\n"
    ".plots { display: grid; gap: 1.5em; align-items: start;\n"
    "         grid-template-columns: repeat(auto-fill, minmax(min(480px, 100%), 1fr)) }\n"
    ".overview { display: flex; flex-wrap: wrap; column-gap: 1.5em }\n"
    ".overview > div { max-width: 100% }\n"
    ".overview svg { width: 600px; max-width: 100% }\n"
    "</style>\n<h1>Elder comparison</h1>\n";

/* `tag` may have attributes. */
static void write_element(const char *tag, const char *words, FILE *stream)
{
    fprintf(stream, "<%s>", tag);
    for (; *words; words++) {
        if (strchr("<>&\"'", *words))
            fprintf(stream, "&#%d;", *words);
        else
            fputc(*words, stream);
    }
    fprintf(stream, "</%.*s>\n", (int)strcspn(tag, " "), tag);
}

static void write_paragraphs(struct texts lines, const char *tag, FILE *stream)
{
    for (size_t i = 0; i < lines.count; i++)
        write_element(tag, lines.items[i], stream);
}

static const char *figure_tag(const char *figure)
{
    return strstr(figure, "] faster")   ? "td class=\"faster\""
           : strstr(figure, "] slower") ? "td class=\"slower\""
                                        : "td";
}

static void write_table(struct table table, FILE *stream)
{
    if (table.rows.count == 0)
        return;
    const char *const failure =
        text("td class=\"failure\" colspan=\"%zu\"", table.headings.count - 1);
    fputs("<div class=\"table\"><table>\n", stream);
    write_element("caption", table.title, stream);
    fputs("<tr>", stream);
    write_paragraphs(table.headings, "th", stream);
    for (size_t i = 0; i < table.rows.count; i++) {
        const struct texts *const row = &table.rows.items[i];
        fputs("<tr>", stream);
        write_element("td", *row->items, stream);
        for (size_t at = 1; at < row->count; at++)
            write_element(row->count < table.headings.count ? failure : figure_tag(row->items[at]),
                          row->items[at], stream);
    }
    fputs("</table></div>\n", stream);
    write_paragraphs(table.notes, "p class=\"failure\"", stream);
}

static void write_plot(const char *svg, FILE *stream)
{
    if (svg)
        fprintf(stream, "<div>\n%s</div>\n", svg);
}

static void write_program(const struct experiment *experiment, size_t program, FILE *stream)
{
    const struct group *const groups = group_at(experiment, program, 0);
    const struct group *const traced = &groups[middle_heap(experiment)];
    write_element(text("h2 id=\"program-%zu\"", program), groups->program->name, stream);
    fputs("<div class=\"plots\">\n", stream);
    write_plot(plot_heaps(experiment, groups), stream);
    write_plot(plot_times(experiment, traced), stream);
    write_plot(plot_memory(experiment, traced), stream);
    write_plot(plot_stalls(experiment, traced), stream);
    write_plot(plot_barriers(experiment, traced), stream);
    write_plot(plot_pauses(experiment, traced), stream);
    write_plot(plot_utilisation(experiment, traced), stream);
    for (size_t i = 0; i < experiment->variants.count; i++)
        write_plot(plot_generations(&traced->cells[i].passes[PASS_TRACED]), stream);
    fputs("</div>\n", stream);
    for (size_t i = 0; i < heap_count(experiment); i++) {
        write_table(results_table(experiment, &groups[i]), stream);
        write_table(barrier_table(experiment, &groups[i]), stream);
    }
}

static void write_overview(const struct experiment *experiment, FILE *stream)
{
    fputs("<nav>\n", stream);
    for (size_t i = 0; i < experiment->programs.count; i++)
        write_element(text("a href=\"#program-%zu\"", i), experiment->programs.items[i].name,
                      stream);
    fputs("</nav>\n<div class=\"overview\">\n", stream);
    write_plot(plot_overview(experiment, middle_heap(experiment)), stream);
    fputs("<div>\n", stream);
    for (size_t heap = 0; heap < heap_count(experiment); heap++)
        write_table(means_table(experiment, heap), stream);
    fputs("</div>\n</div>\n", stream);
}

static void write_footer(const struct experiment *experiment, FILE *stream)
{
    bool has_steps = false;
    for (size_t g = 0; g < experiment->groups.count; g++)
        for (size_t i = 0; i < experiment->variants.count; i++)
            has_steps |= series_sample(&experiment->groups.items[g].cells[i].passes[PASS_TIMED],
                                       "worst_stall_ns")
                             .count > 0;
    struct texts notes = {};
    APPEND(
        &notes,
        "Pauses count Elder's stops of the world, not traps or help given to a concurrent cycle.");
    if (most_runs(experiment, PASS_TRACED) > 0)
        APPEND(&notes, "Minimum utilisation counts only pauses; it and the generations are from "
                       "one traced run.");
    if (most_runs(experiment, PASS_SAMPLED) > 0)
        APPEND(&notes, "Resident memory over time is from one sampled run.");
    if (has_steps)
        APPEND(&notes, "Stalls are timed by the workload, and count every delay.");
    write_element("footer", joined(&notes, " "), stream);
}

void write_html(const struct experiment *experiment, FILE *stream)
{
    fputs(head, stream);
    write_element("pre", experiment->command_line, stream);
    write_element("p", text("Elder " PACKAGE_VERSION " on %s.", machine_text()), stream);
    const struct texts legend = table_legend(experiment);
    write_element("p", joined(&legend, " "), stream);
    if (experiment->programs.count > 1)
        write_overview(experiment, stream);
    for (size_t i = 0; i < experiment->programs.count; i++)
        write_program(experiment, i, stream);
    write_footer(experiment, stream);
    fputs("</html>\n", stream);
}

static const char *first_plot(const struct experiment *experiment, size_t heap)
{
    const char *svg = plot_overview(experiment, heap);
    if (!svg)
        svg = plot_heaps(experiment, group_at(experiment, 0, 0));
    return svg ? svg : plot_times(experiment, group_at(experiment, 0, heap));
}

void write_svg(const struct experiment *experiment, FILE *stream)
{
    const size_t heap = middle_heap(experiment);
    const char *const svg = experiment->plot == PLOT_FIRST
                                ? first_plot(experiment, heap)
                                : (experiment->plot == PLOT_MEMORY ? plot_memory : plot_stalls)(
                                      experiment, group_at(experiment, 0, heap));
    fputs(svg ? svg : "<svg xmlns=\"http://www.w3.org/2000/svg\"/>\n", stream);
}
