/* The report: one page that needs no other file and runs no script. */
#include "build_config.h"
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
    "p { margin: .2em 0; color: #555 }\n"
    "pre { background: #f4f4f4; padding: .7em; white-space: pre-wrap }\n"
    ".table { overflow-x: auto; margin: 1.2em 0 }\n"
    "table { border-collapse: collapse; font-variant-numeric: tabular-nums }\n"
    "caption { text-align: left; font-weight: bold }\n"
    "th, td { padding: .2em .8em; text-align: right; white-space: nowrap;\n"
    "         border-bottom: 1px solid #ddd }\n"
    "th { color: #555; font-weight: normal }\n"
    "td:first-child, .failure { text-align: left }\n"
    ".failure { color: #b3261e; white-space: normal }\n"
    ".plots { display: grid; gap: 1.5em; align-items: start;\n"
    "         grid-template-columns: repeat(auto-fill, minmax(min(480px, 100%), 1fr)) }\n"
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
        for (size_t at = 0; at < row->count; at++)
            write_element(at > 0 && row->count < table.headings.count ? failure : "td",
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

static void write_program(const struct experiment *experiment, const struct group *groups,
                          size_t count, FILE *stream)
{
    write_element("h2", groups->program->name, stream);
    for (size_t i = 0; i < count; i++) {
        write_table(results_table(experiment, &groups[i]), stream);
        write_table(barrier_table(experiment, &groups[i]), stream);
    }
    const struct group *const traced = &groups[count / 2];
    fputs("<div class=\"plots\">\n", stream);
    write_plot(plot_heaps(experiment, groups), stream);
    write_plot(plot_times(experiment, traced), stream);
    write_plot(plot_barriers(experiment, traced), stream);
    write_plot(plot_pauses(experiment, traced), stream);
    write_plot(plot_utilisation(experiment, traced), stream);
    for (size_t i = 0; i < experiment->variants.count; i++)
        write_plot(plot_generations(&traced->cells[i].passes[PASS_TRACED]), stream);
    fputs("</div>\n", stream);
}

void write_html(const struct experiment *experiment, FILE *stream)
{
    fputs(head, stream);
    write_element("pre", printable(experiment->command_line), stream);
    write_element("p", text("Elder " PACKAGE_VERSION " on %s.", machine_text()), stream);
    write_paragraphs(table_legend(experiment), "p", stream);
    write_element("p",
                  "Utilisation and generations are from one traced run. Pauses and utilisation "
                  "count stops of the world, not traps or help given to a concurrent cycle.",
                  stream);
    const size_t heaps = heap_count(experiment);
    for (size_t heap = 0; heap < heaps; heap++)
        write_table(means_table(experiment, heap), stream);
    for (size_t i = 0; i < experiment->groups.count; i += heaps)
        write_program(experiment, &experiment->groups.items[i], heaps, stream);
    fputs("</html>\n", stream);
}
