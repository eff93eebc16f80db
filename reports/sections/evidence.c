#include <math.h>

#include "reports/page/html.h"
#include "reports/sections/sections.h"

static void evidence_row(struct table *table, const json_t *item) {
    double value = field_number(item, "value");
    table_cell(table, "%s", field_text(item, "label", UNKNOWN));
    if (json_is_true(field_get(item, "limiting")))
        table_tag(table, "decisive");
    if (field_is(item, "unit", "share"))
        table_cell(table, "%s", format_percent(value).text);
    else if (field_is(item, "unit", "count"))
        table_cell(table, "%s", format_count(value).text);
    else
        table_cell(table, "%s%s", format_figure(value).text,
                   !isfinite(value)                  ? ""
                   : field_is(item, "unit", "cores") ? " cores"
                   : field_is(item, "unit", "ratio") ? "\u00d7"
                   : field_is(item, "unit", "1/s")   ? " a second"
                                                     : "");
    table_mark(table, json_is_true(field_get(item, "limiting")) ? MARK_BAD : MARK_NONE);
}

/* `holds` and `falls` say what each outcome shows. */
static void experiment_row(struct table *table, const json_t *experiment, const char *label,
                           const char *holds, const char *falls) {
    if (!json_is_object(experiment))
        return;
    const json_t *held = field_get(experiment, "holds");
    table_cell(table, "Change in WOPS with %s", label);
    table_cell(table, "%s", format_percent(field_number(experiment, "change")).text);
    table_detail(table, json_is_true(held) ? holds : json_is_false(held) ? falls : "unclear");
}

static void unit_rows(struct table *table, const json_t *unit) {
    const json_t *plateau = field_get(unit, "plateau");
    table_fact(table, "Data blocks served by a cache (at most 5 %)",
               format_percent(field_number(unit, "cache_share")).text);
    table_fact(table, "The thread sweep reached a plateau or a peak",
               !json_is_boolean(plateau) ? UNKNOWN
               : json_is_true(plateau)   ? "yes"
                                         : "no");
    experiment_row(
        table, field_get(unit, "cpu_experiment"),
        arena_printf(&table->arena, "%s of the CPU time taken away",
                     format_percent(field_number(unit, "cpu_experiment.cpu_taken")).text),
        "held", "did not hold");
    experiment_row(
        table, field_get(unit, "medium_experiment"),
        arena_printf(&table->arena, "%s more I/O offered to the medium",
                     format_percent(field_number(unit, "medium_experiment.offered")).text),
        "it had room", "it was full");
    FOR_EACH (drive, field_get(unit, "drive_check.drives")) {
        table_cell(table, "WOPS of drive %s alone", field_text(drive, "name", UNKNOWN));
        table_cell(table, "%s", format_figure(field_number(drive, "wops")).text);
        table_mark(table, json_is_true(field_get(drive, "differs")) ? MARK_BAD : MARK_NONE);
    }
}

static void append_verdict(const json_t *entry, struct page *page) {
    struct table table = {0};
    html_printf(&page->body, "<div class=\"card\"><h3>%s: %s", entry_name(entry, &table.arena),
                field_text(entry, "bottleneck", UNKNOWN));
    if (entry_invalid(entry))
        html_printf(&page->body, " <span class=\"tag invalid\">invalid</span>");
    html_printf(&page->body, "</h3><p>%s</p>\n", field_text(entry, "bottleneck_text", ""));
    table_columns(&table, "", ">", NULL);
    FOR_EACH (item, field_get(entry, "evidence"))
        evidence_row(&table, item);
    if (field_is(entry, "setup", "unit"))
        unit_rows(&table, entry);
    table_fact(&table, "Steady state", field_text(entry, "steady", UNKNOWN));
    section_table(&table, page);
    html_printf(&page->body, "</div>\n");
}

bool section_evidence(const json_t *results, struct page *page) {
    page_paragraph(page, "What held each result back, and the readings that say so. The verdicts "
                         "come from measurements alone, never from an emulation's settings.");
    json_auto_t *entries = results_entries(results);
    bool any = false;
    section_grid_begin(page, 2);
    FOR_EACH (entry, entries) {
        any |= json_array_size(field_get(entry, "evidence")) > 0 &&
               !entry_has_label(entry, "imported");
        if (!field_text(entry, "stands_in", NULL))
            append_verdict(entry, page);
    }
    section_grid_end(page);
    return any;
}
