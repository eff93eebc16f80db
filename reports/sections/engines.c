/* Engines and scheduling policies side by side, as in figures 6 and 7 of the BTS paper. */
#include <math.h>
#include <stdlib.h>

#include "reports/sections/sections.h"

/* Over every kind of operation. */
static double mean_latency_ms(const json_t *point) {
    double count = 0, sum_us = 0;
    FOR_EACH (latency, field_get(point, "latency")) {
        count += field_number(latency, "count");
        sum_us += field_number(latency, "count") * field_number(latency, "mean_us");
    }
    return count > 0 ? sum_us / count / 1000 : NAN;
}

static double throughput(const json_t *point) {
    return field_number(point, "wops");
}

static const struct figure {
    const char *title;
    struct chart_axis axis;
    double (*of)(const json_t *point);
} figures[] = {
    {"mean latency", {.title = "Mean latency", .unit = "ms", .scale = SCALE_LOG}, mean_latency_ms},
    {"throughput", {.title = "WOPS", .unit = "ops/s"}, throughput},
};

static bool is_swept(const json_t *point, const char *setup) {
    return field_is(point, "setup", setup) && field_is(point, "purpose", "sweep") &&
           field_number(point, "threads") > 0;
}

static int by_threads(const void *left, const void *right) {
    double order = field_number(*(const json_t *const *)left, "threads") -
                   field_number(*(const json_t *const *)right, "threads");
    return (order > 0) - (order < 0);
}

/* On the fewest media that the result was swept with. */
static void add_line(struct chart *chart, const json_t *results, const json_t *result,
                     const struct figure *figure, struct arena *arena) {
    const json_t *all = field_get(results, "points");
    const json_t **points = arena_alloc(arena, json_array_size(all), sizeof *points);
    double media = field_number(json_array_get(field_get(result, "curve"), 0), "media");
    size_t count = 0;
    FOR_EACH (point, all)
        if (entry_same(point, result) && is_swept(point, entry_setup(result)) &&
            field_number(point, "media") == media)
            points[count++] = point;
    qsort(points, count, sizeof *points, by_threads);
    const char *name = entry_platform(result);
    if (media > 1)
        name = arena_printf(arena, "%s, %s media", name, format_count(media).text);
    chart_series(chart, &(struct chart_series){name, STYLE_LINE, results_colour(results, result),
                                               entry_invalid(result)});
    for (size_t i = 0; i < count; i++) {
        chart_point(chart, field_number(points[i], "threads"), figure->of(points[i]));
        chart_note(chart, field_is(points[i], "steady", "not reached") ? "not steady" : NULL);
    }
}

static void setup_chart(const json_t *results, const char *setup, const struct figure *figure,
                        struct page *page) {
    CLEANUP(arena_release) struct arena arena = {0};
    struct chart *chart = chart_new(&(struct chart_options){
        .title = arena_printf(&arena, "%s: %s against threads", setup, figure->title),
        .x = {.title = "Threads for each medium", .scale = SCALE_DOUBLING},
        .y = figure->axis});
    FOR_EACH (result, field_get(results, "results"))
        if (field_is(result, "setup", setup) && !field_text(result, "stands_in", NULL))
            add_line(chart, results, result, figure, &arena);
    chart_finish(chart, page);
}

static void engine_row(struct table *table, const json_t *entry) {
    cell_entry(table, entry);
    table_cell(table, "%s", field_text(entry, "engine_name", UNKNOWN));
    table_detail(table, field_text(entry, "engine_options", NULL));
    if (!json_is_object(field_get(entry, "background"))) {
        for (int i = 0; i < 5; i++)
            table_cell(table, "\u2013");
        return;
    }
    cell_figure(table, entry, "background.duplicate_share", format_percent);
    if (field_number(entry, "background.forgotten_share") > 0)
        table_detail(table, "or more: the table was full");
    cell_figure(table, entry, "background.task_us", format_figure);
    cell_figure(table, entry, "background.migrated_share", format_percent);
    cell_figure(table, entry, "background.overflow_share", format_percent);
    cell_figure(table, entry, "background.backlog_tasks", format_count);
}

bool section_engines(const json_t *results, struct page *page) {
    json_auto_t *entries = results_entries(results), *sorted = results_by_setup(results);
    bool chosen = false;
    FOR_EACH (entry, entries)
        chosen |=
            field_is(entry, "engine_name", "hash") || field_text(entry, "engine_options", NULL);
    if (!chosen)
        return false;
    page_paragraph(page, "Background work costs least where a core is idle, so policies differ "
                         "most with few threads. No policy can leave work undone: when a queue "
                         "overflows, the put does the work itself.");
    const char *last = NULL;
    section_grid_begin(page, 2);
    FOR_EACH (result, sorted) {
        for (size_t i = 0; !string_equal(entry_setup(result), last) && i < COUNT_OF(figures); i++)
            setup_chart(results, entry_setup(result), &figures[i], page);
        last = entry_setup(result);
    }
    section_grid_end(page);
    struct table table = {.caption = "Deduplication at each peak"};
    table_columns(&table, "Result", "Engine", ">Duplicate chunks", ">A task (\u00b5s)",
                  ">Tasks moved to another core", ">Tasks that overflowed", ">Backlog (tasks)",
                  NULL);
    FOR_EACH (entry, entries)
        if (!field_text(entry, "stands_in", NULL))
            engine_row(&table, entry);
    return section_table(&table, page);
}
