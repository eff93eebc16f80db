/* The comparison on a terminal, and as the index of a site. */
#include <math.h>

#include "reports/compare/compare.h"
#include "reports/page/html.h"
#include "reports/page/plain.h"
#include "reports/sections/sections.h"
#include "reports/summary.h"

/* With more, a terminal's columns would have to break numbers. */
#define MOST_RUNS_ABREAST 3

static const struct figure {
    const char *key, *title;
    struct unit_text (*format)(double);
    int better; /* the sign of a change for the better */
    bool of_saving;
} figures[] = {
    {"wops", "WOPS", format_figure, 1, false},
    {"mbwus", "MBWUs", format_figure, 1, false},
    {"usd_per_mbwu", "Cost/MBWU", format_money, -1, false},
    {"kw_per_mbwu", "kW/MBWU", format_figure, -1, false},
    {"m3_per_mbwu", "m\u00b3/MBWU", format_figure, -1, false},
    {"cost", "Cost saving", format_percent, 1, true},
    {"power", "Power saving", format_percent, 1, true},
    {"space", "Space saving", format_percent, 1, true},
};

static const char legend[] = "A change is against the first run. It is \"clear\" when the two 95 % "
                             "intervals do not overlap, and \"noise\" when they do.";

/* Every run's entries, each once. */
static json_t *all_entries(const struct comparison *comparison) {
    json_t *all = json_array();
    for (size_t i = 0; i < comparison->count; i++) {
        json_auto_t *entries = results_entries(comparison->runs[i].results);
        FOR_EACH (entry, entries) {
            bool seen = false;
            for (size_t earlier = 0; earlier < i; earlier++)
                seen |= compare_counterpart(comparison->runs[earlier].results, entry) != NULL;
            if (!seen)
                json_array_append(all, entry);
        }
    }
    return all;
}

static const json_t *holder(const struct compared_run *run, const json_t *entry,
                            const struct figure *figure) {
    return figure->of_saving ? results_saving(run->results, entry)
                             : compare_counterpart(run->results, entry);
}

/* Sums of money in two currencies are each shown, and never held against each other. */
static bool is_comparable(const struct comparison *comparison, size_t run,
                          const struct figure *figure) {
    return figure->format != format_money || string_equal(compare_currency(comparison->runs),
                                                          compare_currency(&comparison->runs[run]));
}

static void change_cell(struct table *table, const json_t *before, const json_t *after,
                        const struct figure *figure) {
    static const char *const verdicts[] = {NULL, "no interval", "noise", "clear"};
    struct change change = compare_change(before, after, figure->key);
    double step = field_number(after, figure->key) - field_number(before, figure->key);
    if (change.verdict == CHANGE_UNKNOWN) {
        table_cell(table, "%s", "");
        return;
    }
    if (figure->of_saving)
        table_cell(table, "%+.1f points", step * 100);
    else
        table_cell(table, "%s%s", change.share > 0 ? "+" : "", format_percent(change.share).text);
    table_detail(table, verdicts[change.verdict]);
    if (entry_invalid(before) || entry_invalid(after))
        table_mark(table, MARK_INVALID);
    else if (change.verdict == CHANGE_BEYOND)
        table_mark(table, step * figure->better > 0 ? MARK_GOOD : MARK_BAD);
}

static void figure_cells(struct table *table, const json_t *own, const struct figure *figure) {
    if (!own) {
        table_cell(table, "not run");
        return;
    }
    cell_figure(table, own, figure->key, figure->format);
    cell_interval(table, own, figure->key, figure->format);
    if (string_equal(figure->key, "wops"))
        cell_labels(table, own);
    if ((string_equal(figure->key, "kw_per_mbwu") || string_equal(figure->key, "power")) &&
        entry_has_label(own, "stated"))
        table_tag(table, "stated");
}

/* The baseline, and runs `first` up to `end`. */
static void entry_table(const struct comparison *comparison, const json_t *entry, size_t first,
                        size_t end, struct table *table) {
    const struct compared_run *runs = comparison->runs;
    table->caption =
        field_is(entry, "setup", "unit") ? "One MBWU" : entry_name(entry, &table->arena);
    table_columns(table, "Figure", arena_printf(&table->arena, ">%s", runs[0].label), NULL);
    for (size_t i = first; i < end; i++)
        table_columns(table, arena_printf(&table->arena, ">%s", runs[i].label), ">Change", NULL);
    for (const struct figure *figure = figures; figure < figures + COUNT_OF(figures); figure++) {
        bool known = false;
        for (size_t i = 0; i < comparison->count; i++)
            known |= isfinite(field_number(holder(&runs[i], entry, figure), figure->key)) != 0;
        if (!known)
            continue;
        table_cell(table, "%s", figure->title);
        format_set_currency(compare_currency(runs));
        figure_cells(table, holder(runs, entry, figure), figure);
        for (size_t i = first; i < end; i++) {
            const json_t *own = holder(&runs[i], entry, figure);
            format_set_currency(compare_currency(&runs[i]));
            figure_cells(table, own, figure);
            change_cell(table, holder(runs, entry, figure),
                        is_comparable(comparison, i, figure) ? own : NULL, figure);
        }
    }
}

static void append_run_finding(const struct comparison *comparison, const struct compared_run *run,
                               struct buffer *out) {
    enum { HIGHER, LOWER, SAME, UNJUDGED, INVALID, KINDS };
    static const char *const words[] = {"clearly higher", "clearly lower", "within the noise",
                                        "without an interval", "invalid"};
    size_t counts[KINDS] = {0}, shared = 0;
    json_auto_t *entries = results_entries(comparison->runs[0].results);
    FOR_EACH (entry, entries) {
        const json_t *other = compare_counterpart(run->results, entry);
        struct change change = compare_change(entry, other, "wops");
        if (change.verdict == CHANGE_UNKNOWN)
            continue;
        shared++;
        counts[entry_invalid(entry) || entry_invalid(other) ? INVALID
               : change.verdict == CHANGE_NO_INTERVAL       ? UNJUDGED
               : change.verdict == CHANGE_WITHIN            ? SAME
               : change.share > 0                           ? HIGHER
                                                            : LOWER]++;
    }
    buffer_printf(out, "%sThroughput in %s against %s:%s", out->length ? " " : "", run->label,
                  comparison->runs[0].label, shared ? "" : " no result in common");
    const char *joint = " ";
    for (size_t kind = 0; kind < KINDS; kind++)
        if (counts[kind]) {
            buffer_printf(out, "%s%zu of %zu %s", joint, counts[kind], shared, words[kind]);
            joint = ", ";
        }
    buffer_append_text(out, ".");
}

static char *finding(const struct comparison *comparison) {
    format_set_currency(compare_currency(comparison->runs));
    if (comparison->count == 1)
        return summary_answer(comparison->runs[0].results);
    struct buffer text = {0};
    for (size_t i = 1; i < comparison->count; i++)
        append_run_finding(comparison, &comparison->runs[i], &text);
    return buffer_take(&text);
}

/* Everything but the figures, as [kind, lead, text]. */
static json_t *remarks(const struct comparison *comparison) {
    json_t *list = json_array();
    for (size_t i = 0; i < comparison->count; i++) {
        CLEANUP(doubts_release) struct doubts doubts = doubts_find(comparison->runs[i].results);
        for (size_t j = 0; j < doubts.count && doubts.items[j].kind == NOTICE_INVALID; j++) {
            const char *subject = doubts.items[j].subject;
            const char *lead =
                arena_printf(&doubts.arena, "Invalid in %s (%s):", comparison->runs[i].label,
                             subject ? subject : "all");
            json_array_append_new(list, json_pack("[ioo]", NOTICE_INVALID, field_new_text(lead),
                                                  field_new_text(doubts.items[j].text)));
        }
    }
    json_auto_t *warnings = compare_warnings(comparison), *failures = compare_failures(comparison);
    FOR_EACH (warning, warnings)
        json_array_append_new(list, json_pack("[isO]", NOTICE_WARNING, "Not comparable:", warning));
    FOR_EACH (failure, failures)
        json_array_append_new(list, json_pack("[isO]", NOTICE_INVALID, "Gate failed:", failure));
    if (isfinite(comparison->fail_below) && json_array_size(failures) == 0) {
        AUTO_FREE char *text = xasprintf("Every result keeps at least %s of its WOPS.",
                                         format_percent(comparison->fail_below).text);
        json_array_append_new(list, json_pack("[iss]", NOTICE_INFO, "Gate passed:", text));
    }
    return list;
}

static const char *remark_part(const json_t *remark, size_t index) {
    return json_string_value(json_array_get(remark, index));
}

static enum notice_kind remark_kind(const json_t *remark) {
    return (enum notice_kind)json_integer_value(json_array_get(remark, 0));
}

void compare_terminal(const struct comparison *comparison, struct buffer *out) {
    json_auto_t *entries = all_entries(comparison), *list = remarks(comparison);
    plain_paragraph(out, "", "%s A ! marks an invalid figure.", legend);
    FOR_EACH (entry, entries)
        for (size_t first = 1; first == 1 || first < comparison->count;
             first += MOST_RUNS_ABREAST - 1) {
            size_t end = first + MOST_RUNS_ABREAST - 1;
            CLEANUP(table_release) struct table table = {0};
            entry_table(comparison, entry, first, end < comparison->count ? end : comparison->count,
                        &table);
            buffer_append_text(out, "\n");
            table_terminal(&table, out);
        }
    AUTO_FREE char *text = finding(comparison);
    buffer_append_text(out, "\n");
    plain_paragraph(out, "", "%s", text);
    FOR_EACH (remark, list)
        plain_paragraph(out, remark_kind(remark) == NOTICE_INVALID ? "! " : "- ", "%s %s",
                        remark_part(remark, 1), remark_part(remark, 2));
}

static void append_runs(const struct comparison *comparison, struct page *page) {
    struct table table = {.stacks = true};
    table_columns(&table, "Report", "Campaign", ">Started", "Finding", NULL);
    for (size_t i = 0; i < comparison->count; i++) {
        const struct compared_run *run = &comparison->runs[i];
        format_set_currency(compare_currency(run));
        AUTO_FREE char *answer = summary_answer(run->results);
        table_cell(&table, "%s", run->label);
        table_link(&table, run->link);
        table_tag(&table, i == 0 && comparison->count > 1 ? "baseline" : NULL);
        table_mark(&table, results_any_invalid(run->results) ? MARK_INVALID : MARK_NONE);
        table_cell(&table, "%s", field_text(run->results, "name", UNKNOWN));
        table_cell(&table, "%.10s", field_text(run->results, "started", UNKNOWN));
        table_cell(&table, "%s", answer);
    }
    section_table(&table, page);
}

static void append_chart(const struct comparison *comparison, const json_t *entries,
                         const struct figure *figure, struct page *page) {
    CLEANUP(arena_release) struct arena arena = {0};
    const char *axis = figure->format == format_money
                           ? arena_printf(&arena, "%s/MBWU", compare_currency(comparison->runs))
                           : figure->title;
    struct chart *chart =
        chart_new(&(struct chart_options){.title = arena_printf(&arena, "%s by run", figure->title),
                                          .x = {.scale = SCALE_CATEGORY},
                                          .y = {.title = axis}});
    for (size_t i = 0; i < comparison->count; i++) {
        if (!is_comparable(comparison, i, figure))
            continue;
        chart_series(chart, &(struct chart_series){comparison->runs[i].label, .style = STYLE_BARS});
        FOR_EACH (entry, entries) {
            const json_t *own = holder(&comparison->runs[i], entry, figure);
            struct range interval = entry_interval(own, figure->key);
            if (!isfinite(field_number(own, figure->key)))
                continue;
            chart_point(chart, chart_category(chart, entry_name(entry, &arena)),
                        field_number(own, figure->key));
            chart_interval(chart, interval.low, interval.high);
            if (entry_invalid(own))
                chart_point_invalid(chart);
        }
    }
    chart_finish(chart, page);
}

void compare_html(const struct comparison *comparison, struct buffer *out) {
    json_auto_t *entries = all_entries(comparison), *list = remarks(comparison);
    AUTO_FREE char *text = finding(comparison);
    struct page page = {0};
    page_heading(&page, "MBWU reports",
                 comparison->count > 1 ? "Runs side by side" : comparison->runs[0].label, NULL);
    page_answer(&page, "%s", text);
    FOR_EACH (remark, list)
        page_notice(&page, remark_kind(remark), remark_part(remark, 1), "%s",
                    remark_part(remark, 2));
    html_printf(&page.body, "<div class=\"prose\">");
    append_runs(comparison, &page);
    html_printf(&page.body, "</div>\n");
    if (comparison->count > 1) {
        page_section(&page, "charts", "Charts");
        section_grid_begin(&page, 2);
        for (size_t i = 0; i < COUNT_OF(figures) && !figures[i].of_saving; i++)
            append_chart(comparison, entries, &figures[i], &page);
        section_grid_end(&page);
        page_section(&page, "figures", "Figures");
        page_paragraph(&page, "%s", legend);
        html_printf(&page.body, "<div class=\"even\">");
        FOR_EACH (entry, entries) {
            struct table table = {0};
            entry_table(comparison, entry, 1, comparison->count, &table);
            section_table(&table, &page);
        }
        html_printf(&page.body, "</div>\n");
    }
    page_finish(&page, out);
}
