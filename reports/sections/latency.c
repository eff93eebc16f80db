#include "reports/sections/sections.h"

static const struct {
    const char *key, *title;
} percentiles[] = {
    {"p50_us", "median"}, {"p90_us", "p90"}, {"p99_us", "p99"},
    {"p999_us", "p99.9"}, {"max_us", "max"},
};

static struct unit_text format_ms(double microseconds) {
    return format_figure(microseconds / 1000);
}

/* A result that stands in for another setup would only repeat its line. */
static bool is_own(const json_t *entry) {
    return !field_text(entry, "stands_in", NULL);
}

static void latency_chart(const json_t *entries, const char *operation, struct page *page) {
    CLEANUP(arena_release) struct arena arena = {0};
    struct chart *chart = chart_new(
        &(struct chart_options){.title = arena_printf(&arena, "Latency of %s", operation),
                                .x = {.title = "Percentile", .scale = SCALE_CATEGORY},
                                .y = {.title = "Latency", .unit = "ms", .scale = SCALE_LOG}});
    FOR_EACH (entry, entries)
        FOR_EACH (latency, field_get(entry, "latency")) {
            if (!is_own(entry) || !field_is(latency, "operation", operation))
                continue;
            chart_series(chart, &(struct chart_series){.name = entry_name(entry, &arena),
                                                       .colour = (unsigned)entry_index + 1,
                                                       .invalid = entry_invalid(entry)});
            for (size_t i = 0; i < COUNT_OF(percentiles); i++)
                chart_point(chart, chart_category(chart, percentiles[i].title),
                            field_number(latency, percentiles[i].key) / 1000);
        }
    chart_finish(chart, page);
}

static void latency_row(struct table *table, const json_t *entry, const json_t *latency) {
    cell_entry(table, entry);
    table_cell(table, "%s", field_text(latency, "operation", UNKNOWN));
    cell_figure(table, latency, "count", format_count);
    cell_figure(table, latency, "mean_us", format_ms);
    for (size_t i = 0; i < COUNT_OF(percentiles); i++)
        cell_figure(table, latency, percentiles[i].key, format_ms);
}

static void rate_chart(const json_t *results, const json_t *entries, struct page *page) {
    CLEANUP(arena_release) struct arena arena = {0};
    struct chart *chart = chart_new(
        &(struct chart_options){.title = "The limited percentile, against the rate offered",
                                .caption = "Latency counts from when each operation was due.",
                                .x = {.title = "Rate offered", .unit = "ops/s"},
                                .y = {.title = "Latency", .unit = "ms", .scale = SCALE_LOG}});
    FOR_EACH (entry, entries) {
        const json_t *tried = is_own(entry) ? field_get(entry, "latency_limit.tried") : NULL;
        if (json_array_size(tried))
            chart_series(chart, &(struct chart_series){entry_name(entry, &arena), STYLE_POINTS,
                                                       results_colour(results, entry),
                                                       entry_invalid(entry)});
        FOR_EACH (item, tried)
            chart_point(chart, field_number(item, "rate"), field_number(item, "latency_us") / 1000);
    }
    chart_finish(chart, page);
}

bool section_latency(const json_t *results, struct page *page) {
    page_paragraph(page, "At each peak, from the merged histograms of all threads. A platform at "
                         "its peak is saturated, so much of this is time spent in a queue.");
    json_auto_t *entries = results_entries(results), *charted = json_object();
    struct table table = {.caption = "Latency in milliseconds"};
    table_columns(&table, "Result", "Operation", ">Count", ">Mean", ">Median", ">p90", ">p99",
                  ">p99.9", ">Max", NULL);
    section_grid_begin(page, 2);
    FOR_EACH (entry, entries)
        FOR_EACH (latency, is_own(entry) ? field_get(entry, "latency") : NULL) {
            const char *operation = field_text(latency, "operation", UNKNOWN);
            if (!json_object_get(charted, operation))
                latency_chart(entries, operation, page);
            json_object_set_new(charted, operation, json_true());
            latency_row(&table, entry, latency);
        }
    rate_chart(results, entries, page);
    section_grid_end(page);
    return section_table(&table, page);
}
