#include <math.h>

#include "reports/page/html.h"
#include "reports/sections/sections.h"

static const char *purpose_of(const json_t *point) {
    return field_is(point, "purpose", "confirm")     ? "peak, afresh"
           : field_is(point, "purpose", "cpu_probe") ? "extra CPU work"
           : field_is(point, "purpose", "rate")      ? "a set rate"
                                                     : "sweep";
}

static const char *shape_of(const json_t *point, struct arena *arena) {
    double media = field_number(point, "media"), threads = field_number(point, "threads");
    if (!isfinite(media) || !isfinite(threads))
        return NULL;
    return arena_printf(arena, "%s\u00d7%s", format_count(media).text, format_count(threads).text);
}

/* The rounds of all the points stand in a row, with a gap after each point. */
static bool rounds_chart(const json_t *results, const json_t *sweep, struct page *page) {
    CLEANUP(arena_release) struct arena arena = {0};
    const json_t *entry = section_sweep_entry(results, sweep);
    double all = 0, before = 0;
    FOR_EACH (point, sweep)
        all += (double)json_array_size(field_get(point, "rounds"));
    if (all < 2)
        return false;
    struct chart *chart = chart_new(&(struct chart_options){
        .title = section_title(entry, "every round", &arena),
        .low = true,
        .x = {.title = "Round, counted through the sweep", .scale = SCALE_WHOLE, .max = all + 1},
        .y = {.title = "WOPS", .unit = "ops/s"}});
    chart_series(chart, &(struct chart_series){.name = "one round",
                                               .colour = results_colour(results, entry)});
    FOR_EACH (point, sweep) {
        const json_t *rounds = field_get(point, "rounds");
        if (point_index)
            chart_point(chart, NAN, NAN);
        for (size_t i = 0; i < json_array_size(rounds); i++)
            chart_point(chart, before + (double)i + 1, field_number_at(rounds, i));
        double first = before + 1 + field_number(point, "window.first");
        chart_span(chart,
                   field_is(point, "window.rule", "cycles")   ? "whole cycles"
                   : field_is(point, "window.rule", "spells") ? "experiment"
                   : field_is(point, "steady", "reached")     ? "steady window"
                   : field_is(point, "steady", "not reached") ? "window, not steady"
                                                              : "too few rounds to judge",
                   shape_of(point, &arena), first - 0.4,
                   first + field_number(point, "window.count") - 0.6);
        before += (double)json_array_size(rounds);
    }
    return chart_finish(chart, page);
}

/* The window is in brackets. */
static void rounds_cell(struct table *table, const json_t *point) {
    CLEANUP(buffer_release) struct buffer text = {0};
    const json_t *rounds = field_get(point, "rounds");
    double first = field_number(point, "window.first");
    double last = first + field_number(point, "window.count") - 1;
    for (size_t i = 0; i < json_array_size(rounds); i++)
        buffer_printf(&text, "%s%s%s%s", i ? " \u00b7 " : "", (double)i == first ? "[" : "",
                      format_figure(field_number_at(rounds, i)).text, (double)i == last ? "]" : "");
    table_cell(table, "%s", buffer_text(&text));
}

static void point_row(struct table *table, const json_t *point, bool invalid) {
    struct range interval = field_range(point, "ci95");
    table_cell(table, "%s", purpose_of(point));
    if (json_is_true(field_get(point, "reloaded")))
        table_tag(table, "loaded afresh");
    cell_figure(table, point, "media", format_count);
    cell_figure(table, point, "threads", format_count);
    cell_figure(table, point, "wops", format_figure);
    table_detail(table, format_range(format_figure, interval.low, interval.high).text);
    table_mark(table, invalid ? MARK_INVALID : MARK_NONE);
    table_cell(table, "%s", field_text(point, "steady", UNKNOWN));
    table_mark(table, field_is(point, "steady", "not reached") ? MARK_BAD : MARK_NONE);
    cell_figure(table, point, "errors", format_count);
    table_mark(table, field_number(point, "errors") > 0 ? MARK_BAD : MARK_NONE);
    cell_figure(table, point, "misses", format_count);
    rounds_cell(table, point);
}

bool section_rounds(const json_t *results, struct page *page) {
    page_paragraph(page,
                   "Each point is marked media\u00d7threads, and its value is the mean of its "
                   "window. The reported window has five batches whose length was fixed "
                   "beforehand, and holds whole cycles of flush and compaction. A sweep's point "
                   "runs for whole cycles too, or, if the store has none, until its last five "
                   "rounds are steady by the SNIA rule.");
    json_auto_t *sweeps = section_sweeps(results);
    FOR_EACH (sweep, sweeps) {
        const json_t *entry = section_sweep_entry(results, sweep);
        rounds_chart(results, sweep, page);
        struct table table = {0};
        table_columns(&table, "Purpose", ">Media", ">Threads", ">WOPS", "Steady state", ">Errors",
                      ">Misses", "Rounds [window]", NULL);
        FOR_EACH (point, sweep)
            point_row(&table, point, entry_invalid(entry));
        section_folded_table(&table, section_title(entry, "table of points", &table.arena), page);
    }
    return json_array_size(sweeps) > 0;
}
