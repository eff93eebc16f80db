/* Summarizer's figures 5 to 7, from a campaign's `offload:` section. */
#include <math.h>
#include <stdlib.h>

#include "reports/offload/offload.h"
#include "reports/page/plain.h"
#include "reports/sections/sections.h"

static const char emulated_text[] =
    "These times were measured under limits set in software, on the link, the drive's processor or "
    "its medium. They do not describe real hardware of that kind.";

static const char *name_of(const json_t *function) {
    return field_text(function, "name", UNKNOWN);
}

static const json_t *find_placement(const json_t *function, const char *name) {
    FOR_EACH (item, field_get(function, "placements"))
        if (field_is(item, "placement", name))
            return item;
    return NULL;
}

static void append_finding(struct buffer *out, const json_t *function) {
    const json_t *dynamic = find_placement(function, "dynamic");
    struct range interval = field_range(dynamic, "speedup_ci95");
    if (!dynamic)
        return;
    buffer_printf(out, "%s%s ", out->length ? ", " : "", name_of(function));
    if (interval.low <= 1 && interval.high >= 1)
        buffer_append_text(out, "at no clearly different speed");
    else
        buffer_printf(out, "at %s times the speed",
                      format_figure(field_number(dynamic, "speedup")).text);
    buffer_append_text(out, entry_invalid(function) ? " (invalid)" : "");
}

char *offload_view_answer(const json_t *offload) {
    CLEANUP(buffer_release) struct buffer findings = {0};
    FOR_EACH (function, field_get(offload, "functions"))
        append_finding(&findings, function);
    return !findings.length
               ? NULL
               : xasprintf("Against %s alone, sharing the pages dynamically with %s runs %s.",
                           field_text(offload, "host", UNKNOWN),
                           field_text(offload, "drive", UNKNOWN), findings.data);
}

static void fill_table(const json_t *offload, struct table *table) {
    table->caption = "Placements";
    table_columns(table, "Function", "Placement", ">Time (s)", ">Speed-up", ">On the drive",
                  ">Over the link", "Limited by", NULL);
    FOR_EACH (function, field_get(offload, "functions"))
        FOR_EACH (item, field_get(function, "placements")) {
            table_cell(table, "%s", name_of(function));
            table_cell(table, "%s", field_text(item, "placement", UNKNOWN));
            cell_figure(table, item, "seconds", format_figure);
            cell_figure(table, item, "speedup", format_figure);
            if (!field_is(item, "placement", "host"))
                cell_interval(table, item, "speedup", format_figure);
            table_mark(table, entry_invalid(function) ? MARK_INVALID : MARK_NONE);
            cell_figure(table, item, "drive_share", format_percent);
            table_cell(table, "%s",
                       units_format(UNIT_BYTES, field_number(item, "link_bytes")).text);
            table_cell(table, "%s", field_text(item, "limit", UNKNOWN));
        }
}

/* The stages overlap, so the bar is parted by what the host did: compute, or wait for the drive. */
static void placement_chart(const json_t *function, struct page *page) {
    CLEANUP(arena_release) struct arena arena = {0};
    double baseline_s = field_number(find_placement(function, "host"), "seconds");
    struct chart *chart = chart_new(&(struct chart_options){
        .title = arena_printf(&arena, "%s: time by placement", name_of(function)),
        .x = {.title = "The drive's share of the pages", .scale = SCALE_CATEGORY},
        .y = {.title = "Time, as a share of the host's alone"},
        .stacked = true});
    for (int host = 0; host <= 1; host++) {
        chart_series(chart, &(struct chart_series){host ? "host computing" : "drive and link",
                                                   STYLE_BARS, .invalid = entry_invalid(function)});
        FOR_EACH (item, field_get(function, "placements")) {
            double host_s = field_number(item, "busy_s.host");
            chart_point(chart, chart_category(chart, field_text(item, "placement", UNKNOWN)),
                        (host ? host_s : field_number(item, "seconds") - host_s) / baseline_s);
            chart_note(chart,
                       arena_printf(&arena, "limited by: %s", field_text(item, "limit", UNKNOWN)));
        }
    }
    chart_finish(chart, page);
}

struct gain {
    double x;
    const json_t *item;
};

static int by_x(const void *left, const void *right) {
    const struct gain *a = left, *b = right;
    return (a->x > b->x) - (a->x < b->x);
}

static void gain_chart(const json_t *offload, const char *list, const char *key, const char *title,
                       struct chart_axis x, struct page *page) {
    struct chart *chart =
        chart_new(&(struct chart_options){.title = title,
                                          .caption = "With dynamic placement.",
                                          .x = x,
                                          .y = {.title = "Gain over the host alone", .unit = "%"}});
    FOR_EACH (function, field_get(offload, "functions")) {
        const json_t *items = field_get(function, list);
        AUTO_FREE struct gain *gains = xcalloc(json_array_size(items) + 1, sizeof *gains);
        FOR_EACH (item, items)
            gains[item_index] = (struct gain){field_number(item, key), item};
        qsort(gains, json_array_size(items), sizeof *gains, by_x);
        chart_series(chart, &(struct chart_series){.name = name_of(function),
                                                   .invalid = entry_invalid(function)});
        for (size_t i = 0; i < json_array_size(items); i++) {
            struct range interval = field_range(gains[i].item, "speedup_ci95");
            chart_point(chart, gains[i].x, 100 * (field_number(gains[i].item, "speedup") - 1));
            chart_interval(chart, 100 * (interval.low - 1), 100 * (interval.high - 1));
        }
    }
    chart_finish(chart, page);
}

void offload_view_section(const json_t *offload, struct page *page) {
    const json_t *functions = field_get(offload, "functions");
    if (json_array_size(functions) == 0)
        return;
    page_section(page, "offload", "Dividing the work");
    page_paragraph(
        page,
        "Each function's pages, of %s, were dealt between %s and %s in fixed shares; dynamically, "
        "where a page goes to the host when the drive's queue of %s is full; and with the drive "
        "only filtering. "
        "A function is valid only if all of these gave one answer.",
        units_format(UNIT_BYTES, field_number(offload, "page_bytes")).text,
        field_text(offload, "host", UNKNOWN), field_text(offload, "drive", UNKNOWN),
        format_count(field_number(offload, "queue")).text);
    if (json_is_true(field_get(offload, "emulated")))
        page_notice(page, NOTICE_WARNING, "Emulated.", "%s", emulated_text);
    FOR_EACH (function, functions)
        FOR_EACH (reason, field_get(function, "reasons"))
            page_notice(page, NOTICE_INVALID, name_of(function), "%s",
                        json_is_string(reason) ? json_string_value(reason) : UNKNOWN);
    section_grid_begin(page, 2);
    FOR_EACH (function, functions)
        placement_chart(function, page);
    section_grid_end(page);
    section_grid_begin(page, 2);
    gain_chart(offload, "links", "bandwidth_ratio", "Gain against the ratio of bandwidths",
               (struct chart_axis){.title = "Internal over external bandwidth, as measured"}, page);
    gain_chart(offload, "drive_cpus", "drive_cpus", "Gain against the drive's computing power",
               (struct chart_axis){"The drive's processor", "cores", .scale = SCALE_LOG}, page);
    section_grid_end(page);
    struct table table = {0};
    fill_table(offload, &table);
    section_table(&table, page);
}

void offload_view_terminal(const json_t *offload, struct buffer *out) {
    AUTO_FREE char *answer = offload_view_answer(offload);
    CLEANUP(table_release) struct table table = {0};
    if (!answer)
        return;
    fill_table(offload, &table);
    buffer_append_text(out, "\n");
    table_terminal(&table, out);
    buffer_append_text(out, "\n");
    FOR_EACH (function, field_get(offload, "functions"))
        FOR_EACH (reason, field_get(function, "reasons"))
            plain_paragraph(out, "! ", "%s: %s", name_of(function),
                            json_is_string(reason) ? json_string_value(reason) : UNKNOWN);
    if (json_is_true(field_get(offload, "emulated")))
        plain_paragraph(out, "- ", "Emulated: %s", emulated_text);
    plain_paragraph(out, "", "%s", answer);
}
