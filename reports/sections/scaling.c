/* MBWUs against media, and WOPS against threads. */
#include <math.h>
#include <stdlib.h>

#include "reports/sections/sections.h"

static bool media_chart(const json_t *results, const char *setup, struct page *page) {
    CLEANUP(arena_release) struct arena arena = {0};
    double most = 0;
    FOR_EACH (result, field_get(results, "results"))
        FOR_EACH (step, field_get(result, "curve"))
            if (isfinite(field_number(step, "mbwus")))
                most = fmax(most, field_number(step, "media"));
    struct chart *chart = chart_new(
        &(struct chart_options){.title = arena_printf(&arena, "%s: MBWUs against media", setup),
                                .x = {.title = "Media", .scale = SCALE_WHOLE, .max = most},
                                .y = {.title = "MBWUs"}});
    bool any = false;
    FOR_EACH (result, field_get(results, "results")) {
        if (!field_is(result, "setup", setup))
            continue;
        chart_series(chart, &(struct chart_series){.name = entry_platform(result),
                                                   .colour = results_colour(results, result),
                                                   .invalid = entry_invalid(result)});
        FOR_EACH (step, field_get(result, "curve")) {
            chart_point(chart, field_number(step, "media"), field_number(step, "mbwus"));
            any |= isfinite(field_number(step, "media") + field_number(step, "mbwus"));
            if (isfinite(field_number(step, "threads")))
                chart_note(chart, arena_printf(&arena, "threads for each medium: %s",
                                               format_count(field_number(step, "threads")).text));
        }
    }
    if (any) {
        chart_series(chart, &(struct chart_series){.name = "ideal", .style = STYLE_GUIDE});
        chart_point(chart, 0, 0);
        chart_point(chart, most, most);
    }
    return chart_finish(chart, page);
}

bool section_media(const json_t *results, struct page *page) {
    page_paragraph(page, "Ideally each drive adds one MBWU. Where a curve leaves the dashed line, "
                         "the platform is holding its drives back.");
    json_auto_t *sorted = results_by_setup(results);
    const char *last = NULL;
    bool shown = false;
    section_grid_begin(page, 3);
    FOR_EACH (result, sorted) {
        if (!string_equal(entry_setup(result), last))
            shown |= media_chart(results, entry_setup(result), page);
        last = entry_setup(result);
    }
    section_grid_end(page);
    return shown;
}

/* An import may not say how many media there were. */
static double media_of(const json_t *point) {
    return fmax(field_number(point, "media"), 0);
}

static int by_media_then_threads(const void *left, const void *right) {
    const json_t *a = *(const json_t *const *)left, *b = *(const json_t *const *)right;
    double order = media_of(a) - media_of(b);
    if (order == 0)
        order = field_number(a, "threads") - field_number(b, "threads");
    return (order > 0) - (order < 0);
}

static void add_point(struct chart *chart, const json_t *point) {
    struct range interval = field_range(point, "ci95");
    chart_point(chart, field_number(point, "threads"), field_number(point, "wops"));
    chart_interval(chart, interval.low, interval.high);
    chart_note(chart, field_is(point, "steady", "not reached") ? "not steady" : NULL);
}

static void add_curves(struct chart *chart, const json_t *sweep, struct arena *arena) {
    const json_t **points = arena_alloc(arena, json_array_size(sweep), sizeof *points);
    size_t count = 0;
    FOR_EACH (point, sweep)
        if (string_equal(field_text(point, "purpose", "sweep"), "sweep") &&
            field_number(point, "threads") > 0)
            points[count++] = point;
    qsort(points, count, sizeof *points, by_media_then_threads);
    for (size_t i = 0; i < count; i++) {
        double media = media_of(points[i]);
        const char *name = media > 1 ? arena_printf(arena, "%s media", format_count(media).text)
                           : media   ? "1 medium"
                                     : "sweep";
        if (i == 0 || media != media_of(points[i - 1]))
            chart_series(chart, &(struct chart_series){.name = name});
        add_point(chart, points[i]);
    }
}

static bool threads_chart(const json_t *results, const json_t *sweep, struct page *page) {
    CLEANUP(arena_release) struct arena arena = {0};
    struct chart *chart = chart_new(&(struct chart_options){
        .title = section_title(section_sweep_entry(results, sweep), "thread sweep", &arena),
        .x = {.title = "Threads for each medium", .scale = SCALE_DOUBLING},
        .y = {.title = "WOPS", .unit = "ops/s"}});
    add_curves(chart, sweep, &arena);
    size_t confirmed = 0;
    FOR_EACH (point, sweep) {
        if (!field_is(point, "purpose", "confirm"))
            continue;
        if (confirmed++ == 0)
            chart_series(chart, &(struct chart_series){"peak, afresh", STYLE_POINTS, COLOUR_BLACK,
                                                       .invalid = false});
        add_point(chart, point);
    }
    return chart_finish(chart, page);
}

bool section_threads(const json_t *results, struct page *page) {
    page_paragraph(page, "Threads are added until the throughput stops rising. The best of many "
                         "noisy points flatters, so where the peak was measured afresh, that is "
                         "the figure reported.");
    json_auto_t *sweeps = section_sweeps(results);
    bool shown = false;
    section_grid_begin(page, 3);
    FOR_EACH (sweep, sweeps)
        shown |= threads_chart(results, sweep, page);
    section_grid_end(page);
    return shown;
}
