/* A chart is held as the JSON that assets/charts.js reads. A point is [x, y] or, when there is more
 * to say, [x, y, {low, high, note, invalid}]. */
#include "reports/page/chart.h"

#include <math.h>
#include <stdlib.h>

#include "reports/page/field.h"
#include "reports/page/format.h"
#include "reports/page/html.h"
#include "reports/page/table.h"

/* A chart with more points than this gets a summary of each series in place of a full table. */
#define MOST_ROWS 120

struct chart {
    json_t *spec;
    json_t *points; /* of the latest series */
    size_t known_count;
};

static json_t *axis_json(const struct chart_axis *axis) {
    static const char *const scales[] = {"linear", "whole", "log", "doubling", "time", "category"};
    bool bounded = axis->max > axis->min;
    const char *unit = string_equal(axis->unit, "$") ? format_currency_sign() : axis->unit;
    return json_pack("{so so ss so so}", "title", field_new_text(axis->title), "unit",
                     field_new_text(unit), "scale", scales[axis->scale], "min",
                     field_new_number(bounded ? axis->min : NAN), "max",
                     field_new_number(bounded ? axis->max : NAN));
}

struct chart *chart_new(const struct chart_options *options) {
    struct chart *chart = xcalloc(1, sizeof *chart);
    chart->spec = json_pack(
        "{so so so so so sb sb sb s[] s[] s[]}", "title", field_new_text(options->title), "caption",
        field_new_text(options->caption), "id", field_new_text(options->id), "x",
        axis_json(&options->x), "y", axis_json(&options->y), "low", options->low, "band",
        options->band, "stacked", options->stacked, "categories", "series", "spans");
    return chart;
}

double chart_category(struct chart *chart, const char *name) {
    json_t *categories = field_get(chart->spec, "categories");
    json_auto_t *text = field_new_text(name);
    FOR_EACH (category, categories)
        if (json_equal(category, text))
            return (double)category_index;
    json_array_append(categories, text);
    return (double)json_array_size(categories) - 1;
}

void chart_series(struct chart *chart, const struct chart_series *series) {
    static const char *const styles[] = {"line", "bars", "points", "guide"};
    AUTO_FREE char *name = xasprintf("%s%s", series->name ? series->name : UNKNOWN,
                                     series->invalid ? " (invalid)" : "");
    chart->points = json_array();
    json_array_append_new(field_get(chart->spec, "series"),
                          json_pack("{so ss si sb so}", "name", field_new_text(name), "style",
                                    styles[series->style], "colour", (int)series->colour, "invalid",
                                    series->invalid, "points", chart->points));
}

void chart_point(struct chart *chart, double x, double y) {
    chart->known_count += isfinite(x) && isfinite(y);
    json_array_append_new(chart->points, json_pack("[oo]", field_new_number(x),
                                                   field_new_number(isfinite(x) ? y : NAN)));
}

static void describe_point(struct chart *chart, const char *key, json_t *value) {
    json_t *point = json_array_get(chart->points, json_array_size(chart->points) - 1);
    if (json_array_size(point) == 2)
        json_array_append_new(point, json_object());
    json_object_set_new(json_array_get(point, 2), key, value);
}

void chart_interval(struct chart *chart, double low, double high) {
    if (!isfinite(low) || !isfinite(high))
        return;
    describe_point(chart, "low", json_real(low));
    describe_point(chart, "high", json_real(high));
}

void chart_note(struct chart *chart, const char *note) {
    if (note)
        describe_point(chart, "note", field_new_text(note));
}

void chart_point_invalid(struct chart *chart) {
    describe_point(chart, "invalid", json_true());
}

void chart_span(struct chart *chart, const char *kind, const char *label, double from, double to) {
    if (isfinite(from) && isfinite(to))
        json_array_append_new(field_get(chart->spec, "spans"),
                              json_pack("{so so sf sf}", "kind", field_new_text(kind), "label",
                                        field_new_text(label), "from", from, "to", to));
}

static const char *column_title(struct table *table, const char *lead, const json_t *axis) {
    const char *title = field_text(axis, "title", ""), *unit = field_text(axis, "unit", NULL);
    return unit ? arena_printf(&table->arena, ">%s%s (%s)", lead, title, unit)
                : arena_printf(&table->arena, ">%s%s", lead, title);
}

static void x_cell(struct table *table, const json_t *spec, double x) {
    const json_t *category = x >= 0 && field_is(spec, "x.scale", "category")
                                 ? json_array_get(field_get(spec, "categories"), (size_t)x)
                                 : NULL;
    if (json_is_string(category))
        table_cell(table, "%s", json_string_value(category));
    else if (field_is(spec, "x.scale", "time"))
        table_cell(table, "%s", format_clock(x).text);
    else
        table_cell(table, "%s", (x == floor(x) ? format_count(x) : format_figure(x)).text);
}

static void list_points(struct table *table, const json_t *spec) {
    table_columns(table, "Series",
                  field_text(spec, "x.title", NULL) ? column_title(table, "", field_get(spec, "x"))
                                                    : ">Group",
                  column_title(table, "", field_get(spec, "y")), NULL);
    FOR_EACH (series, field_get(spec, "series"))
        FOR_EACH (point, field_get(series, "points")) {
            const json_t *more = json_array_get(point, 2);
            if (isnan(field_number_at(point, 0)))
                continue;
            table_cell(table, "%s", field_text(series, "name", ""));
            table_detail(table, field_text(more, "note", NULL));
            x_cell(table, spec, field_number_at(point, 0));
            table_cell(table, "%s", format_figure(field_number_at(point, 1)).text);
            table_detail(table, format_range(format_figure, field_number(more, "low"),
                                             field_number(more, "high"))
                                    .text);
            table_mark(table, field_get(more, "invalid") ? MARK_INVALID : MARK_NONE);
        }
}

static void summarise_series(struct table *table, const json_t *spec) {
    table_columns(table, "Series", column_title(table, "Lowest: ", field_get(spec, "y")), ">Mean",
                  ">Highest", ">Points", ">Gaps", NULL);
    FOR_EACH (series, field_get(spec, "series")) {
        double lowest = NAN, highest = NAN, sum = 0, known = 0, gaps = 0;
        bool in_gap = false;
        FOR_EACH (point, field_get(series, "points")) {
            double y = field_number_at(point, 1);
            gaps += isnan(y) && !in_gap;
            in_gap = isnan(y);
            lowest = fmin(lowest, y);
            highest = fmax(highest, y);
            sum += in_gap ? 0 : y;
            known += !in_gap;
        }
        table_cell(table, "%s", field_text(series, "name", ""));
        table_cell(table, "%s", format_figure(lowest).text);
        table_cell(table, "%s", format_figure(known ? sum / known : NAN).text);
        table_cell(table, "%s", format_figure(highest).text);
        table_cell(table, "%s", format_count(known).text);
        table_cell(table, "%s", format_count(gaps).text);
    }
}

static void append_figure(const struct chart *chart, struct buffer *out) {
    const json_t *spec = chart->spec;
    const char *title = field_text(spec, "title", ""), *caption = field_text(spec, "caption", NULL);
    html_printf(out, "<figure class=\"chart%s\"><figcaption><strong>%s</strong>",
                json_is_true(field_get(spec, "low")) ? " low" : "", title);
    if (caption)
        html_printf(out, " <span>%s</span>", caption);
    html_printf(out,
                "</figcaption><div class=\"plot\"><canvas role=\"img\" aria-label=\"%s\"></canvas>"
                "</div>\n<details open><summary>Figures</summary>",
                title);
    CLEANUP(table_release) struct table table = {0};
    if (chart->known_count <= MOST_ROWS)
        list_points(&table, spec);
    else
        summarise_series(&table, spec);
    table_html(&table, out);
    buffer_append_text(out, "</details>");
    html_json(out, "spec", spec);
    buffer_append_text(out, "</figure>\n");
}

bool chart_finish(struct chart *chart, struct page *page) {
    bool shown = chart->known_count > 0;
    if (shown)
        append_figure(chart, &page->body);
    page->has_charts |= shown;
    json_decref(chart->spec);
    free(chart);
    return shown;
}
