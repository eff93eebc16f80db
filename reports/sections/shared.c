#include <math.h>

#include "reports/page/html.h"
#include "reports/sections/sections.h"

bool section_table(struct table *table, struct page *page) {
    bool shown = table->cell_count > 0;
    table_html(table, &page->body);
    table_release(table);
    return shown;
}

bool section_folded_table(struct table *table, const char *summary, struct page *page) {
    if (table->cell_count == 0)
        return section_table(table, page);
    html_printf(&page->body, "<details class=\"fold\"><summary>%s</summary>", summary);
    section_table(table, page);
    html_printf(&page->body, "</details>\n");
    return true;
}

void section_grid_begin(struct page *page, unsigned abreast) {
    html_printf(&page->body, "<div class=\"grid%s\">", abreast == 3 ? " three" : "");
}

void section_grid_end(struct page *page) {
    html_printf(&page->body, "</div>\n");
}

const char *section_title(const json_t *entry, const char *what, struct arena *arena) {
    return arena_printf(arena, "%s: %s%s", entry_name(entry, arena), what,
                        entry_invalid(entry) ? " (invalid)" : "");
}

static void add_bars(struct chart *chart, const json_t *results, const json_t *own,
                     const char *key) {
    bool all_invalid = true;
    FOR_EACH (entry, own)
        all_invalid &= entry_invalid(entry);
    const json_t *first = json_array_get(own, 0);
    chart_series(chart, &(struct chart_series){entry_platform(first), STYLE_BARS,
                                               results_colour(results, first), all_invalid});
    FOR_EACH (entry, own) {
        struct range interval = entry_interval(entry, key);
        chart_point(chart, chart_category(chart, entry_setup(entry)), field_number(entry, key));
        chart_interval(chart, interval.low, interval.high);
        if (entry_invalid(entry) && !all_invalid)
            chart_point_invalid(chart);
    }
}

static void add_to_group(json_t *groups, const char *key, json_t *item) {
    if (!json_object_get(groups, key))
        json_object_set_new(groups, key, json_array());
    json_array_append(json_object_get(groups, key), item);
}

bool section_bars(const json_t *results, const json_t *entries, const char *key,
                  const struct chart_options *options, struct page *page) {
    struct chart_options by_setup = *options;
    by_setup.x = (struct chart_axis){.scale = SCALE_CATEGORY};
    struct chart *chart = chart_new(&by_setup);
    json_auto_t *platforms = json_object();
    FOR_EACH (entry, entries)
        if (isfinite(field_number(entry, key))) {
            chart_category(chart, entry_setup(entry));
            add_to_group(platforms, entry_platform(entry), entry);
        }
    const char *platform;
    json_t *own;
    json_object_foreach(platforms, platform, own) {
        add_bars(chart, results, own, key);
    }
    return chart_finish(chart, page);
}

json_t *section_sweeps(const json_t *results) {
    json_auto_t *groups = json_object();
    FOR_EACH (point, field_get(results, "points")) {
        AUTO_FREE char *key = xasprintf("%s %s", entry_setup(point), entry_platform(point));
        add_to_group(groups, key, point);
    }
    json_t *sweeps = json_array(), *sweep;
    const char *key;
    json_object_foreach(groups, key, sweep) {
        json_array_append(sweeps, sweep);
    }
    return sweeps;
}

const json_t *section_sweep_entry(const json_t *results, const json_t *sweep) {
    const json_t *point = json_array_get(sweep, 0);
    const json_t *entry = results_find(results, entry_platform(point), entry_setup(point));
    return entry_same(entry, point) ? entry : point;
}
