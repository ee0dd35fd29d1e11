#include "lab/outputs.h"
#include "lab/table.h"

#include <limits.h>
#include <locale.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/param.h>
#include <wchar.h>

enum {
    GAP = 2,
};

/* In a terminal's columns, of which a character may take none or two. The text is valid UTF-8. */
static int width_of(const char *words)
{
    static locale_t utf8;
    if (!utf8)
        utf8 = newlocale(LC_CTYPE_MASK, "C.UTF-8", nullptr);
    const locale_t before = uselocale(utf8);
    int columns = 0;
    for (mbstate_t state = {}; *words;) {
        wchar_t point;
        const size_t length = mbrtowc(&point, words, strlen(words), &state);
        const bool is_known = length <= MB_LEN_MAX;
        columns += is_known && wcwidth(point) >= 0 ? wcwidth(point) : (*words & 0xc0) != 0x80;
        words += is_known ? length : 1;
    }
    uselocale(before);
    return columns;
}

/* Columns that are printed together, after the names. */
struct band {
    const int *widths;
    size_t first, end, columns;
};

/* Names are set to the left, and figures to the right. A failure shows in the first band. */
static void print_row(const struct texts *row, const struct band *band, FILE *stream)
{
    const bool failed = row->count < band->columns;
    if (failed && band->first > 1)
        return;
    fprintf(stream, "  %s%*s", *row->items, *band->widths - width_of(*row->items), "");
    for (size_t i = band->first; i < MIN(band->end, row->count); i++)
        fprintf(stream, "%*s%s", GAP + (failed ? 0 : band->widths[i] - width_of(row->items[i])), "",
                row->items[i]);
    fputc('\n', stream);
}

static int line_length(FILE *stream)
{
    struct winsize size;
    return ioctl(fileno(stream), TIOCGWINSZ, &size) == 0 && size.ws_col ? size.ws_col : INT_MAX;
}

/* One that is wider than the terminal is folded. */
static void print_table(struct table table, FILE *stream)
{
    if (table.rows.count == 0)
        return;
    const size_t columns = table.headings.count;
    int *const widths = lasting(columns, sizeof *widths);
    for (size_t i = 0; i < columns; i++) {
        widths[i] = width_of(table.headings.items[i]);
        for (size_t row = 0; row < table.rows.count; row++)
            if (i == 0 || table.rows.items[row].count == columns)
                widths[i] = MAX(widths[i], width_of(table.rows.items[row].items[i]));
    }
    fprintf(stream, "%s\n", table.title);
    for (struct band band = {widths, 1, 1, columns}; band.end < columns; band.first = band.end) {
        int room = line_length(stream) - GAP - widths[0];
        do
            room -= GAP + widths[band.end++];
        while (band.end < columns && room >= GAP + widths[band.end]);
        print_row(&table.headings, &band, stream);
        for (size_t row = 0; row < table.rows.count; row++)
            print_row(&table.rows.items[row], &band, stream);
    }
    for (size_t i = 0; i < table.notes.count; i++)
        fprintf(stream, "  %s\n", table.notes.items[i]);
    fputc('\n', stream);
}

void write_terminal(const struct experiment *experiment, FILE *stream)
{
    for (size_t i = 0; i < experiment->groups.count; i++) {
        print_table(results_table(experiment, &experiment->groups.items[i]), stream);
        print_table(barrier_table(experiment, &experiment->groups.items[i]), stream);
    }
    for (size_t heap = 0; heap < heap_count(experiment); heap++)
        print_table(means_table(experiment, heap), stream);
    const struct texts legend = table_legend(experiment);
    fprintf(stream, "%s\n", joined(&legend, "\n"));
}
