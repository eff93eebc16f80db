#include "reports/page/html.h"

#include <math.h>

#include "reports/page/chart.h"
#include "reports/page/format.h"
#include "reports/pts/content.h"
#include "reports/pts/pts.h"

/* Round numbers count from 1. */
struct window {
    double first, last, stride;
};

static struct window window_of(const json_t *cycle) {
    double first = field_number(cycle, "window.first") + 1;
    double stride = field_number(cycle, "window.stride");
    return (struct window){first, first + (field_number(cycle, "window.count") - 1) * stride,
                           stride};
}

static void add_table(struct table *table, struct page *page) {
    table_html(table, &page->body);
    table_release(table);
    *table = (struct table){0};
}

static bool is_tracked(const json_t *point) {
    return json_is_object(field_get(point, "tracked"));
}

static void block_size_chart(const json_t *cycle, const struct pts_metric *metric,
                             struct page *page) {
    CLEANUP(arena_release) struct arena arena = {0};
    struct chart *chart = chart_new(&(struct chart_options){
        .title = arena_printf(&arena, "%s by block size, for each read/write mix", metric->title),
        .x = {.title = "Block size", .unit = "KiB", .scale = SCALE_DOUBLING},
        .y = {.title = metric->title, .unit = metric->unit, .scale = SCALE_LOG}});
    double mix = NAN;
    FOR_EACH (point, field_get(cycle, "points")) {
        if (field_number(point, "read_percent") != mix) {
            mix = field_number(point, "read_percent");
            chart_series(chart, &(struct chart_series){
                                    .name = arena_printf(&arena, "%.0f/%.0f", mix, 100 - mix)});
        }
        chart_point(chart, field_number(point, "block_bytes") / 1024,
                    field_number(point, metric->key));
    }
    chart_finish(chart, page);
}

static void results_section(const json_t *results, const struct pts_metric *metric,
                            struct page *page) {
    page_section(page, "results", "Results");
    page_paragraph(
        page, "Each figure is the mean of the measurement window. A mix is the share of "
              "reads, then of writes, and its IOPS are both together. A MB is 1,000,000 bytes.");
    struct table table = {0};
    pts_table_by_load(results, metric, &table);
    add_table(&table, page);
    if (field_is(results, "test", "iops") || field_is(results, "test", "latency")) {
        block_size_chart(json_array_get(field_get(results, "cycles"), 0), metric, page);
        pts_table_by_load(
            results,
            pts_find_metric(field_is(results, "test", "iops") ? "mb_per_s" : "max_latency_ms"),
            &table);
        add_table(&table, page);
    }
    pts_table_percentiles(results, &table);
    add_table(&table, page);
}

/* Every block size at the mix of one tracked point. */
static void convergence_chart(const json_t *cycle, const json_t *tracked,
                              const struct pts_metric *metric, struct page *page) {
    CLEANUP(arena_release) struct arena arena = {0};
    double mix = field_number(tracked, "read_percent");
    bool many = json_array_size(field_get(cycle, "points")) > 9;
    struct chart *chart = chart_new(&(struct chart_options){
        .title = many ? arena_printf(&arena, "Convergence at the mix %.0f/%.0f", mix, 100 - mix)
                      : arena_printf(&arena, "Convergence of %s", pts_name_point(tracked, &arena)),
        .x = {.title = "Round", .scale = SCALE_WHOLE},
        .y = {.title = metric->title,
              .unit = metric->unit,
              .scale = many ? SCALE_LOG : SCALE_LINEAR}});
    FOR_EACH (point, field_get(cycle, "points")) {
        if (field_number(point, "read_percent") != mix)
            continue;
        chart_series(chart, &(struct chart_series){
                                .name = arena_printf(&arena, "%g KiB%s",
                                                     field_number(point, "block_bytes") / 1024,
                                                     point == tracked ? ", tracked" : "")});
        FOR_EACH (round, field_get(point, "rounds"))
            chart_point(chart, (double)round_index + 1, field_number(round, metric->key));
    }
    struct window window = window_of(cycle);
    chart_span(chart, "measurement window", NULL, window.first - 0.2, window.last + 0.2);
    chart_finish(chart, page);
}

static void saturation_chart(const json_t *results, const json_t *point, struct page *page) {
    struct chart *chart =
        chart_new(&(struct chart_options){.title = "IOPS as the drive fills",
                                          .x = {.title = "Written, in capacities"},
                                          .y = {.title = "IOPS", .unit = "IOPS"}});
    chart_series(chart, &(struct chart_series){.name = "4 KiB random writes"});
    double written = 0;
    FOR_EACH (round, field_get(point, "rounds")) {
        written += field_number(round, "bytes") / field_number(results, "device.size_bytes");
        chart_point(chart, written, field_number(round, "iops"));
    }
    chart_finish(chart, page);
}

static void guide(struct chart *chart, const char *name, struct window window, double from,
                  double to) {
    if (name)
        chart_series(chart, &(struct chart_series){.name = name, .style = STYLE_GUIDE});
    else
        chart_point(chart, NAN, NAN);
    chart_point(chart, window.first, from);
    chart_point(chart, window.last, to);
}

static void window_chart(const json_t *cycle, const json_t *point, const struct pts_metric *metric,
                         struct page *page) {
    CLEANUP(arena_release) struct arena arena = {0};
    struct window window = window_of(cycle);
    size_t count = (size_t)field_number(cycle, "window.count");
    double mean = field_number(point, metric->key), range = field_number(point, "tracked.range");
    double half_rise = field_number(point, "tracked.slope") * (double)(count - 1) / 2;
    double margin = fmax(0.15 * mean, range);
    struct chart *chart = chart_new(&(struct chart_options){
        .title = arena_printf(&arena, "Measurement window of %s", pts_name_point(point, &arena)),
        .x = {.title = "Round", .scale = SCALE_WHOLE},
        .y = {metric->title, metric->unit, SCALE_LINEAR, fmax(0, mean - margin), mean + margin}});
    chart_series(chart, &(struct chart_series){.name = "measured"});
    for (size_t i = 0; i < count; i++) {
        double number = window.first + (double)i * window.stride;
        const json_t *round = json_array_get(field_get(point, "rounds"), (size_t)number - 1);
        chart_point(chart, number, field_number(round, metric->key));
    }
    chart_series(chart, &(struct chart_series){.name = "trend", .style = STYLE_GUIDE, .colour = 2});
    chart_point(chart, window.first, mean - half_rise);
    chart_point(chart, window.last, mean + half_rise);
    guide(chart, "mean, and 10 % either side", window, mean, mean);
    guide(chart, NULL, window, 1.1 * mean, 1.1 * mean);
    guide(chart, NULL, window, 0.9 * mean, 0.9 * mean);
    chart_finish(chart, page);
}

static void share_cell(struct table *table, double share, double allowed) {
    table_cell(table, "%s", format_percent(share).text);
    table_mark(table, share > allowed ? MARK_BAD : MARK_NONE);
}

static void window_row(const json_t *cycle, const json_t *point, const struct pts_metric *metric,
                       struct table *table) {
    struct window window = window_of(cycle);
    double mean = field_number(point, metric->key);
    double steps = field_number(cycle, "window.count") - 1;
    table_cell(table, "%s", pts_name_point(point, &table->arena));
    table_cell(table, "%.0f to %.0f", window.first, window.last);
    if (window.stride > 1)
        table_detail(table, arena_printf(&table->arena, "%.0f apart", window.stride));
    table_cell(table, "%s %s", format_figure(mean).text, metric->unit);
    share_cell(table, field_number(point, "tracked.range") / mean, 0.2);
    share_cell(table, fabs(field_number(point, "tracked.slope")) * steps / mean, 0.1);
    table_cell(table, "%s", field_text(cycle, "steady", UNKNOWN));
    table_mark(table, field_is(cycle, "steady", "reached") ? MARK_GOOD : MARK_BAD);
}

static void steady_section(const json_t *results, const struct pts_metric *metric,
                           struct page *page) {
    bool saturation = field_is(results, "test", "wsat");
    page_section(page, "steady", "Steady state");
    page_paragraph(page,
                   "The drive is steady when, for every tracked load at once, the last five "
                   "rounds span at most 20 %% of their mean, and their trend rises or falls by at "
                   "most 10 %% of it.%s",
                   saturation ? " Write saturation is judged on every 31st round; unless those are "
                                "steady, the window is simply the last five rounds."
                              : "");
    struct table table = {0};
    table_columns(&table, "Tracked load", "Window, rounds", ">Mean", ">Span", ">Trend",
                  "Steady state", NULL);
    FOR_EACH (cycle, field_get(results, "cycles"))
        FOR_EACH (point, field_get(cycle, "points"))
            if (is_tracked(point))
                window_row(cycle, point, metric, &table);
    add_table(&table, page);
    html_printf(&page->body, "<div class=\"grid\">");
    FOR_EACH (cycle, field_get(results, "cycles"))
        FOR_EACH (point, field_get(cycle, "points")) {
            if (!is_tracked(point))
                continue;
            convergence_chart(cycle, point, metric, page);
            window_chart(cycle, point, metric, page);
            if (saturation)
                saturation_chart(results, point, page);
        }
    html_printf(&page->body, "</div>");
}

static void setup_section(const json_t *results, struct page *page) {
    static const char *const facts[][2] = {{"Device", "device.name"},
                                           {"Model", "device.model"},
                                           {"Serial", "device.serial"},
                                           {"WWN", "device.wwn"},
                                           {"Backing file", "device.backing_file"},
                                           {"Host", "host"},
                                           {"Kernel", "kernel"},
                                           {"I/O interface", "settings.engine"},
                                           {"Seed", "settings.seed"},
                                           {"mbwu", "version"}};
    page_section(page, "setup", "Drive and method");
    struct table table = {0};
    pts_table_preparation(results, &table);
    table_cell(&table, "Requests");
    table_cell(&table, "%s, %.0f \u00d7 %.0f in flight, direct, with fresh random data",
               field_text(results, "settings.pattern", UNKNOWN),
               field_number(results, "settings.threads"), field_number(results, "settings.depth"));
    for (size_t i = 0; i < COUNT_OF(facts); i++)
        table_fact(&table, facts[i][0], field_text(results, facts[i][1], NULL));
    add_table(&table, page);
    page_paragraph(page, "The test follows the SNIA Solid State Storage Performance Test "
                         "Specification 2.0. It is not certified.");
}

void pts_view_html(const json_t *results, struct buffer *out) {
    CLEANUP(arena_release) struct arena arena = {0};
    CLEANUP(buffer_release) struct buffer answer = {0};
    struct page page = {0};
    page_heading(&page, pts_test_title(results), pts_device_title(results, &arena),
                 field_text(results, "started", NULL));
    pts_write_answer(results, &answer);
    page_answer(&page, "%s", buffer_text(&answer));
    CLEANUP(buffer_release) struct buffer caveats = {0};
    json_auto_t *departures = pts_list_departures(results);
    FOR_EACH (sentence, departures)
        buffer_printf(&caveats, "%s%s", sentence_index ? " " : "", json_string_value(sentence));
    if (caveats.length)
        page_notice(&page, NOTICE_WARNING, "Departures from the specification.", "%s",
                    caveats.data);
    const struct pts_metric *metric = pts_find_metric(field_text(results, "metric", NULL));
    if (metric && field_get(json_array_get(field_get(results, "cycles"), 0), "points")) {
        results_section(results, metric, &page);
        steady_section(results, metric, &page);
    }
    setup_section(results, &page);
    page_finish(&page, out);
}
