#include <math.h>

#include "reports/sections/sections.h"

static void total_cell(struct table *table, const json_t *result, const char *key,
                       struct unit_text (*format)(double)) {
    const json_t *parts = field_get(field_get(result, "parts"), key);
    double own = field_number(parts, "platform"), medium = field_number(parts, "medium");
    table_cell(table, "%s", format(field_number(result, key)).text);
    if (isfinite(own) && isfinite(medium))
        table_detail(table, arena_printf(&table->arena, "%s + %s \u00d7 %s", format(own).text,
                                         format_count(field_number(result, "media")).text,
                                         format(medium).text));
}

static void power_cell(struct table *table, const json_t *result) {
    total_cell(table, result, "watts", format_figure);
    cell_interval(table, result, "watts", format_figure);
    if (!isfinite(field_number(result, "watts")))
        return;
    table_tag(table, entry_has_label(result, "imported")
                         ? "imported"
                         : field_text(result, "power_source", NULL));
    table_tag(table, field_text(result, "power_scope", NULL));
    if (field_is(result, "power_unit", "VA"))
        table_tag(table, "volt-amperes");
}

static struct unit_text format_millis(double value) {
    return format_figure(value * 1000);
}

static void append_inputs(const json_t *sorted, struct page *page) {
    struct table table = {.caption = "What is divided by the MBWUs", .stacks = true};
    bool any_idle = false;
    FOR_EACH (result, sorted)
        any_idle |= isfinite(field_number(result, "idle_watts"));
    table_columns(&table, "Result", ">Price (stated)", ">Volume (m\u00b3, stated)", ">Power (W)",
                  ">Energy per operation (mJ)", any_idle ? ">Idle power (W)" : NULL, NULL);
    FOR_EACH (result, sorted) {
        cell_entry(&table, result);
        total_cell(&table, result, "cost", format_money);
        total_cell(&table, result, "volume_m3", format_figure);
        power_cell(&table, result);
        cell_figure(&table, result, "joules_per_op", format_millis);
        if (any_idle)
            table_cell(&table, "%s", format_figure(field_number(result, "idle_watts")).text);
    }
    section_table(&table, page);
}

/* A saved chart leaves the page behind, so its title carries the labels. */
static const char *chart_title(const json_t *sorted, const struct efficiency *efficiency,
                               struct arena *arena) {
    static const char *const labels[] = {"emulated", "imported", "stated"};
    struct buffer found = {0};
    for (size_t i = 0; i < COUNT_OF(labels); i++) {
        size_t count = 0;
        FOR_EACH (result, sorted)
            count += entry_has_label(result, labels[i]);
        if (count &&
            (!string_equal(labels[i], "stated") || string_equal(efficiency->name, "power")))
            buffer_printf(&found, "%s%s%s", found.length ? ", " : " (",
                          count < json_array_size(sorted) ? "partly " : "", labels[i]);
    }
    const char *list = arena_own(arena, buffer_take(&found));
    return arena_printf(arena, "%s%s%s", efficiency->title, list, *list ? ")" : "");
}

bool section_efficiency(const json_t *results, struct page *page) {
    CLEANUP(arena_release) struct arena arena = {0};
    json_auto_t *sorted = results_by_setup(results);
    page_paragraph(page, "What one drive's worth of work takes on each platform. Lower is better. "
                         "Whiskers are 95 %% intervals.");
    bool shown = false;
    section_grid_begin(page, 3);
    for (size_t i = 0; i < EFFICIENCY_COUNT; i++) {
        struct chart_options options = {.title = chart_title(sorted, &efficiencies[i], &arena),
                                        .y = {efficiencies[i].title, efficiencies[i].unit}};
        shown |= section_bars(results, sorted, efficiencies[i].key, &options, page);
    }
    section_grid_end(page);
    append_inputs(sorted, page);
    return shown;
}
