#include "lab/plots.h"

#include "lab/gnuplot.h"
#include "lab/table.h"

#include <math.h>
#include <string.h>
#include <sys/param.h>

static constexpr int HEIGHT = 340;
static constexpr int KEY_LINE_HEIGHT = 14;
static constexpr int BARS_MARGIN = 170;
static constexpr int BAR_HEIGHT = 44;
static constexpr int THIN_BAR_HEIGHT = 13;
static constexpr int MOST_MOMENTS = 600;
static constexpr int SPANS = 80;
static constexpr int MEBIBYTE = 1 << 20;

static constexpr double shortest_span_ns = 0.1 * NS_PER_MS;

static struct drawing begin_lines(const struct experiment *experiment, const char *title,
                                  const char *x_label, const char *y_label)
{
    return drawing_begin(title, x_label, y_label,
                         HEIGHT + KEY_LINE_HEIGHT * experiment->variants.count);
}

static void add_line(struct drawing *drawing, const struct experiment *experiment, size_t variant,
                     const char *style)
{
    APPEND(&drawing->clauses,
           text("$line%zu using 1:2 with %s linewidth 2 dashtype %zu linecolor %s title %s",
                variant, style, 1 + variant / 8, colour(variant),
                literal(experiment->variants.items[variant].name)));
}

const char *plot_heaps(const struct experiment *experiment, const struct group *groups)
{
    if (experiment->heaps.count < 2)
        return nullptr;
    struct drawing drawing =
        begin_lines(experiment, text("%s: time against heap size", groups->program->name),
                    "heap (MiB)", "time (ms); lower is better");
    fputs("set yrange [0:*]\nset offsets graph 0.03, graph 0.03, 0, 0\nset autoscale xfix\n",
          drawing.script);
    for (size_t i = 0; i < experiment->variants.count; i++) {
        bool any = false;
        fprintf(drawing.script, "$line%zu << END\n", i);
        for (size_t heap = 0; heap < experiment->heaps.count; heap++) {
            const struct series *const series = &groups[heap].cells[i].passes[PASS_TIMED];
            const struct estimate time = series_estimate(series, "wall_ns");
            const double bytes = series_estimate(series, "heap_bytes").median;
            if (isnan(time.median + bytes))
                continue;
            fprintf(drawing.script, "%g %g %g %g\n", bytes / MEBIBYTE, time.median / NS_PER_MS,
                    time.low / NS_PER_MS, time.high / NS_PER_MS);
            any = true;
        }
        fputs("END\n", drawing.script);
        if (!any)
            continue;
        add_line(&drawing, experiment, i, "lines smooth unique");
        APPEND(&drawing.clauses,
               text("$line%zu with yerrorbars pointtype 7 pointsize 0.5 linecolor %s notitle", i,
                    colour(i)));
    }
    return drawing_end(&drawing);
}

const char *plot_pauses(const struct experiment *experiment, const struct group *group)
{
    struct drawing drawing = begin_lines(experiment, text("%s: pauses", group_title(group)),
                                         "pause (ms); left is better", "pauses at least this long");
    fputs("set logscale xy\nset format x '%g'\nset format y '%g%%'\nset yrange [*<10:130]\n"
          "set xrange [0.001<*:*]\n",
          drawing.script);
    for (size_t i = 0; i < experiment->variants.count; i++) {
        const struct series *const series = &group->cells[i].passes[PASS_TIMED];
        struct curve all = {};
        for (size_t run = 0; series->status == STATUS_OK && run < series->count; run++)
            for (size_t bucket = 0; bucket < series->items[run].measures.pauses.count; bucket++)
                APPEND(&all, series->items[run].measures.pauses.items[bucket]);
        const struct curve tail = histogram_tail(all);
        if (tail.count == 0)
            continue;
        /* The line starts at the lower edge of the first bucket. */
        fprintf(drawing.script, "$line%zu << END\n%g 100\n", i, tail.items->x * 8 / 9 / NS_PER_MS);
        for (size_t at = 0; at < tail.count; at++)
            fprintf(drawing.script, "%g %g\n", tail.items[at].x / NS_PER_MS,
                    100 * tail.items[at].y);
        fputs("END\n", drawing.script);
        add_line(&drawing, experiment, i, "fsteps");
    }
    return drawing_end(&drawing);
}

static const struct timeline *timeline_of(const struct series *traced)
{
    const bool has = traced->status == STATUS_OK && traced->count > 0;
    return has && traced->items->timeline.end_ns > 0 ? &traced->items->timeline : nullptr;
}

const char *plot_utilisation(const struct experiment *experiment, const struct group *group)
{
    struct drawing drawing =
        begin_lines(experiment, text("%s: minimum mutator utilisation", group_title(group)),
                    "span (ms), in one traced run", "least share outside pauses");
    fputs("set logscale x\nset format x '%g'\nset format y '%g%%'\nset yrange [0:100]\n"
          "set autoscale xfix\n",
          drawing.script);
    for (size_t i = 0; i < experiment->variants.count; i++) {
        const struct timeline *const timeline = timeline_of(&group->cells[i].passes[PASS_TRACED]);
        if (!timeline)
            continue;
        fprintf(drawing.script, "$line%zu << END\n", i);
        for (int step = 0; step <= SPANS; step++) {
            const double span =
                shortest_span_ns * pow(timeline->end_ns / shortest_span_ns, (double)step / SPANS);
            fprintf(drawing.script, "%g %g\n", span / NS_PER_MS,
                    100 * utilisation_within(timeline->pauses, timeline->end_ns, span));
        }
        fputs("END\n", drawing.script);
        add_line(&drawing, experiment, i, "lines");
    }
    return drawing_end(&drawing);
}

/* Null if the variant has no sampled run. */
static const struct footprint *footprint_of(const struct cell *cell)
{
    const struct series *const series = &cell->passes[PASS_SAMPLED];
    return series->status == STATUS_OK && series->count != 0 ? &series->items->footprint : nullptr;
}

static void write_over_time(const struct drawing *drawing, const char *block, size_t variant,
                            struct curve curve, double unit)
{
    fprintf(drawing->script, "$%s%zu << END\n", block, variant);
    for (size_t i = 0; i < curve.count; i++)
        fprintf(drawing->script, "%g %g\n", curve.items[i].x / NS_PER_SECOND,
                curve.items[i].y / unit);
    fputs("END\n", drawing->script);
}

/* Each variant goes at its own pace, so each has its own line of live data. */
const char *plot_memory(const struct experiment *experiment, const struct group *group)
{
    struct drawing drawing =
        begin_lines(experiment, text("%s: resident memory", group_title(group)), "time (s)",
                    "memory (MiB); lower is better");
    fputs("set xrange [0:*]\nset yrange [0:*]\nset autoscale xfixmax\n", drawing.script);
    bool any_live = false;
    for (size_t i = 0; i < experiment->variants.count; i++) {
        const struct footprint *const footprint = footprint_of(&group->cells[i]);
        if (!footprint || footprint->resident.count == 0)
            continue;
        write_over_time(&drawing, "line", i, footprint->resident, MEBIBYTE);
        add_line(&drawing, experiment, i, "lines");
        if (footprint->live.count == 0)
            continue;
        write_over_time(&drawing, "live", i, footprint->live, MEBIBYTE);
        APPEND(&drawing.clauses,
               text("$live%zu with lines dashtype (4,4) linecolor %s notitle", i, colour(i)));
        any_live = true;
    }
    if (any_live)
        APPEND(&drawing.clauses,
               "keyentry with lines dashtype (4,4) linecolor '#777777' title 'live data'");
    return drawing_end(&drawing);
}

const char *plot_stalls(const struct experiment *experiment, const struct group *group)
{
    struct drawing drawing =
        begin_lines(experiment, text("%s: utilisation", group_title(group)), "time (s)",
                    text("share of each %d ms outside stalls", PERIOD_NS / NS_PER_MS));
    fputs("set xrange [0:*]\nset yrange [0:100]\nset format y '%g%%'\nset autoscale xfixmax\n",
          drawing.script);
    for (size_t i = 0; i < experiment->variants.count; i++) {
        const struct footprint *const footprint = footprint_of(&group->cells[i]);
        if (!footprint || footprint->utilisation.count == 0)
            continue;
        write_over_time(&drawing, "line", i, footprint->utilisation, 0.01);
        add_line(&drawing, experiment, i, "lines");
    }
    return drawing_end(&drawing);
}

const char *plot_generations(const struct series *traced)
{
    const struct timeline *const timeline = timeline_of(traced);
    if (!timeline || timeline->layers.count == 0)
        return nullptr;
    const struct layer *const layers = timeline->layers.items;
    const size_t count = timeline->layers.count, moments = layers[count - 1].bytes.count;
    struct drawing drawing = drawing_begin(text("%s: generations", traced->variant.name),
                                           "time (ms)", "in use (MiB)", HEIGHT);
    fprintf(drawing.script, "set xrange [0:%g]\nset yrange [0:*]\n$layers << END\n",
            timeline->end_ns / NS_PER_MS);
    /* Sizes come before and after each collection, so an odd stride shows both. */
    for (size_t moment = 0; moment < moments; moment += moments / MOST_MOMENTS | 1) {
        fprintf(drawing.script, "%g", layers->bytes.items[moment].x / NS_PER_MS);
        double stacked = 0;
        for (size_t i = count; i-- > 0;) {
            stacked += layers[i].bytes.items[moment].y;
            fprintf(drawing.script, " %g", stacked / MEBIBYTE);
        }
        fputc('\n', drawing.script);
    }
    fputs("END\n", drawing.script);
    for (size_t i = 0; i < count; i++) {
        const char *const name =
            i + 1 == count ? "large, pinned" : text("generation %s", layers[i].name);
        APPEND(&drawing.clauses,
               text("$layers using 1:%zu with filledcurves x1 linecolor %s title %s", 1 + count - i,
                    i + 1 == count ? "'#bbbbbb'" : colour(i), literal(name)));
    }
    return drawing_end(&drawing);
}

/* ---- Bars: in rows, each with its name above it ---- */

struct bar {
    size_t row;
    double top, bottom; /* within the row, which runs from 0 to 1 */
    struct estimate value;
    const char *colour, *key;
};

static struct drawing begin_bars(const struct texts *names, const char *title, const char *x_label,
                                 size_t row_height)
{
    const size_t rows = names->count;
    struct drawing drawing = drawing_begin(title, x_label, "", BARS_MARGIN + row_height * rows);
    fprintf(drawing.script,
            "unset ytics\nset border 1\nset lmargin 3\nset yrange [%zu:0]\nset xrange [*<0:0<*]\n"
            "set style fill solid noborder\nset errorbars 0.4\n",
            rows);
    /* A rule above each name ties it to the bars below. */
    for (size_t i = 0; i < rows; i++)
        fprintf(
            drawing.script,
            "set label %s at graph 0.005, first %g front\n"
            "set arrow from graph 0, first %zu to graph 1, first %zu nohead linecolor '#bbbbbb'\n",
            literal(names->items[i]), (double)i + 11.0 / (double)row_height, i, i);
    return drawing;
}

/* The key is named only at its first use. */
static void add_bar(struct drawing *drawing, struct bar bar)
{
    if (isnan(bar.value.median))
        return;
    const char *const title = text("title %s", literal(bar.key));
    const bool named = strstr(joined(&drawing->clauses, ""), title) != nullptr;
    const size_t number = drawing->clauses.count;
    const double top = (double)bar.row + bar.top, bottom = (double)bar.row + bar.bottom;
    fprintf(drawing->script, "$bar%zu << END\n%g %g 0 %g %g %g %g\nEND\n", number, bar.value.median,
            (top + bottom) / 2, top, bottom, bar.value.low, bar.value.high);
    APPEND(&drawing->clauses, text("$bar%zu using 1:2:3:1:4:5 with boxxyerror linecolor %s %s",
                                   number, bar.colour, named ? "notitle" : title));
    if (!isnan(bar.value.low))
        APPEND(
            &drawing->clauses,
            text("$bar%zu using 1:2:6:7 with xerrorbars pointtype -1 linecolor '#222222' notitle",
                 number));
}

static struct estimate in_ms(struct estimate ns)
{
    return (struct estimate){ns.median / NS_PER_MS, ns.low / NS_PER_MS, ns.high / NS_PER_MS, NAN};
}

static struct texts variant_names(const struct experiment *experiment, const struct group *group)
{
    struct texts names = {};
    for (size_t i = 0; i < experiment->variants.count; i++) {
        const struct series *const series = &group->cells[i].passes[PASS_TIMED];
        APPEND(&names, series->status == STATUS_OK
                           ? series->variant.name
                           : text("%s: %s", series->variant.name, status_name(series->status)));
    }
    return names;
}

const char *plot_times(const struct experiment *experiment, const struct group *group)
{
    const struct texts names = variant_names(experiment, group);
    struct drawing drawing = begin_bars(&names, text("%s: time", group_title(group)),
                                        "time (ms); shorter is better", BAR_HEIGHT);
    for (size_t i = 0; i < names.count; i++) {
        const struct series *const series = &group->cells[i].passes[PASS_TIMED];
        const struct estimate paused = {series_estimate(series, "pause_ns").median, NAN, NAN, NAN};
        add_bar(&drawing, (struct bar){i, 0.45, 0.9, in_ms(series_estimate(series, "wall_ns")),
                                       colour(5), "the whole run"});
        add_bar(&drawing, (struct bar){i, 0.45, 0.9, in_ms(paused), colour(0), "Elder's pauses"});
    }
    return drawing_end(&drawing);
}

static struct estimate added_time(const struct cell *cell, enum pass pass)
{
    const struct series *const bare = &cell->passes[PASS_NO_BARRIER];
    const struct ratio ratio = series_ratio(&cell->passes[pass], bare, "mutator_ns");
    const double ms = series_estimate(bare, "mutator_ns").median / NS_PER_MS;
    return (struct estimate){ms * (ratio.value - 1), ms * (ratio.low - 1), ms * (ratio.high - 1),
                             NAN};
}

enum barrier_bar {
    BAR_SELECTED,
    BAR_COMPILED,
    BAR_FINDING,
    BARRIER_BARS,
};

static struct estimate barrier_bar_of(const struct cell *cell, enum barrier_bar bar)
{
    return bar == BAR_FINDING
               ? in_ms(series_estimate(&cell->passes[PASS_COUNTED], "barrier_scan_ns"))
               : added_time(cell,
                            bar == BAR_SELECTED ? PASS_SELECTED_BARRIER : PASS_COMPILED_BARRIER);
}

/* Only the variants that have a bar get a row, and a row has no gaps. */
const char *plot_barriers(const struct experiment *experiment, const struct group *group)
{
    static const char *const keys[] = {"stores, scheme selected", "stores, compiled in",
                                       "finding roots"};
    static const size_t colours[] = {0, 5, 1};
    struct texts names = {};
    struct {
        struct bar *items;
        size_t count;
    } bars = {};
    size_t most = 0;
    for (size_t i = 0; i < experiment->variants.count; i++) {
        size_t place = 0;
        for (enum barrier_bar bar = 0; bar < BARRIER_BARS; bar++) {
            const struct estimate value = barrier_bar_of(&group->cells[i], bar);
            if (!isnan(value.median))
                APPEND(&bars, (struct bar){names.count, (double)place++, 0, value,
                                           colour(colours[bar]), keys[bar]});
        }
        if (place > 0)
            APPEND(&names, experiment->variants.items[i].name);
        most = MAX(most, place);
    }
    if (most == 0)
        return nullptr;
    const size_t lines = most + 2; /* the name takes nearly two */
    struct drawing drawing =
        begin_bars(&names, text("%s: the barrier", group_title(group)),
                   "time that it takes (ms); shorter is better", THIN_BAR_HEIGHT * lines);
    for (struct bar *bar = bars.items; bar < bars.items + bars.count; bar++) {
        bar->top = (bar->top + 1.7) / (double)lines;
        bar->bottom = bar->top + 0.9 / (double)lines;
        add_bar(&drawing, *bar);
    }
    return drawing_end(&drawing);
}

/* The row after the programs' is that of their mean. */
static void add_ratio_bar(struct drawing *drawing, const struct experiment *experiment, size_t heap,
                          size_t row, size_t variant)
{
    const char *const measure = experiment->measure, *note = "";
    struct ratio ratio;
    if (row < experiment->programs.count) {
        const struct cell *const cells = group_at(experiment, row, heap)->cells;
        const struct series *const own = &cells[variant].passes[PASS_TIMED];
        const struct series *const first = &cells->passes[PASS_TIMED];
        ratio = series_ratio(own, first, measure);
        if (own->status != STATUS_OK)
            note = status_name(own->status);
        else if (first->status != STATUS_OK)
            note = text("baseline: %s", status_name(first->status));
    } else {
        ratio = mean_ratio(experiment, heap, variant, PASS_TIMED, measure);
    }
    /* Each bar takes a line, and the row's name nearly two. */
    const double line = 1 / ((double)experiment->variants.count + 1);
    const double top = line * ((double)variant + 0.7);
    add_bar(drawing, (struct bar){row,
                                  top,
                                  top + 0.9 * line,
                                  {ratio.value, ratio.low, ratio.high, NAN},
                                  colour(variant),
                                  experiment->variants.items[variant].name});
    fprintf(drawing->script, "set label %s at first %g, first %g offset 0.5,0 font ',11' front\n",
            literal(isnan(ratio.value) ? note : text("%.2f", ratio.value)),
            fmax(0, fmax(ratio.value, ratio.high)), (double)row + top + 0.45 * line);
}

const char *plot_overview(const struct experiment *experiment, size_t heap)
{
    if (experiment->programs.count < 2)
        return nullptr;
    struct texts names = {};
    for (size_t i = 0; i < experiment->programs.count; i++)
        APPEND(&names, experiment->programs.items[i].name);
    APPEND(&names, "geometric mean");
    const char *const measure = measure_label(experiment->measure);
    const char *const baseline = experiment->variants.items->name;
    struct drawing drawing =
        begin_bars(&names, with_heap(text("Against %s", baseline), group_at(experiment, 0, heap)),
                   text("%s, as a multiple of the baseline's", measure),
                   THIN_BAR_HEIGHT * (experiment->variants.count + 1));
    fputs("set xrange [0:1.1<*]\nset offsets 0, graph 0.05, 0, 0\n"
          "set arrow from 1, graph 0 to 1, graph 1 nohead dashtype 2 linecolor '#777777'\n",
          drawing.script);
    for (size_t variant = 1; variant < experiment->variants.count; variant++)
        for (size_t row = 0; row < names.count; row++)
            add_ratio_bar(&drawing, experiment, heap, row, variant);
    return drawing_end(&drawing);
}
