/* How each result's stores were aged, and the state that showed them to be stationary. */
#include <math.h>

#include "reports/page/html.h"
#include "reports/sections/sections.h"

#define MIB 0x1p20

static bool is_in_bytes(const json_t *figure) {
    return strstr(field_text(figure, "name", ""), "_bytes");
}

static const char *stage_title(const json_t *stage) {
    return field_is(stage, "name", "writes") ? "Writes alone" : "The whole workload";
}

static void figure_chart(const json_t *results, const json_t *entry, const json_t *stage,
                         const json_t *figure, struct page *page) {
    CLEANUP(arena_release) struct arena arena = {0};
    const json_t *operations = field_get(stage, "operations"), *ends = field_get(stage, "compared");
    bool writes = field_is(stage, "name", "writes"), bytes = is_in_bytes(figure);
    const char *label = field_text(figure, "label", UNKNOWN);
    struct chart *chart = chart_new(&(struct chart_options){
        .title = section_title(entry, arena_printf(&arena, "%s, by age", label), &arena),
        .low = true,
        .x = {.title = writes ? "Writes to each store" : "Operations on each store",
              .max = field_number_at(operations, json_array_size(operations) - 1)},
        .y = {.title = bytes ? "Size" : "", .unit = bytes ? "MiB" : NULL}});
    chart_series(chart, &(struct chart_series){.name = stage_title(stage),
                                               .colour = results_colour(results, entry)});
    for (size_t i = 0; i < json_array_size(operations); i++)
        chart_point(chart, field_number_at(operations, i),
                    field_number_at(field_get(figure, "values"), i) / (bytes ? MIB : 1));
    for (size_t i = 0; i + 1 < json_array_size(ends); i++)
        chart_span(chart, i ? "later stretch" : "earlier stretch", NULL, field_number_at(ends, i),
                   field_number_at(ends, i + 1));
    chart_finish(chart, page);
}

static void value_cell(struct table *table, const json_t *figure, const char *key) {
    double value = field_number(figure, key);
    table_cell(table, "%s",
               is_in_bytes(figure) ? units_format(UNIT_BYTES, round(value)).text
                                   : format_figure(value).text);
}

static void append_proof(const json_t *entry, struct page *page) {
    struct table table = {0};
    table_columns(&table, "Stage", "Figure", ">Earlier stretch", ">Later stretch", "Agree", NULL);
    FOR_EACH (stage, field_get(entry, "ageing.stages")) {
        FOR_EACH (figure, field_get(stage, "figures")) {
            const json_t *holds = field_get(figure, "holds");
            table_cell(&table, "%s", figure_index ? "" : stage_title(stage));
            table_cell(&table, "%s", field_text(figure, "label", UNKNOWN));
            value_cell(&table, figure, "before");
            value_cell(&table, figure, "after");
            table_cell(&table, "%s",
                       json_is_true(holds)    ? "yes"
                       : json_is_false(holds) ? "no"
                                              : UNKNOWN);
            table_mark(&table, json_is_false(holds) ? MARK_BAD : MARK_NONE);
        }
    }
    section_folded_table(
        &table, section_title(entry, "the state at the end of ageing", &table.arena), page);
}

/* The unit shows every figure. A result shows those that tell most: the tree, the cache and WOPS.
 */
static bool is_charted(const json_t *entry, const json_t *figure) {
    return field_is(entry, "setup", "unit") || field_is(figure, "name", "upper_bytes") ||
           field_is(figure, "name", "scattered_share") || field_is(figure, "name", "wops") ||
           (field_is(figure, "name", "miss_share") && field_is(entry, "caching", "normal"));
}

static void append_overview(const json_t *entries, struct page *page) {
    struct table table = {0};
    table_columns(&table, "Result", "State", ">Time", ">Written", ">Cycle, in operations",
                  ">Batch of the window", NULL);
    FOR_EACH (entry, entries) {
        double cycle = field_number(entry, "ageing.cycle_operations");
        table_cell(&table, "%s", entry_name(entry, &table.arena));
        table_cell(&table, "%s", field_text(entry, "ageing.state", UNKNOWN));
        table_mark(&table,
                   field_is(entry, "ageing.state", "not stationary") ? MARK_BAD : MARK_NONE);
        table_cell(&table, "%s",
                   units_format(UNIT_SECONDS, ceil(field_number(entry, "ageing.seconds"))).text);
        table_cell(&table, "%s",
                   units_format(UNIT_BYTES, field_number(entry, "ageing.written_bytes")).text);
        table_cell(&table, "%s", isfinite(cycle) ? format_count(cycle).text : "none found");
        table_cell(&table, "%s", units_format(UNIT_SECONDS, field_number(entry, "batch_s")).text);
    }
    section_table(&table, page);
}

bool section_ageing(const json_t *results, struct page *page) {
    json_auto_t *all = results_entries(results);
    json_auto_t *entries = json_array();
    FOR_EACH (entry, all)
        if (json_is_object(field_get(entry, "ageing")) && !field_text(entry, "stands_in", NULL))
            json_array_append(entries, entry);
    page_paragraph(page,
                   "A freshly loaded store has a tidy tree and empty caches, and does not run "
                   "as it will in the long run. So each store is aged first: by the "
                   "workload's writes alone, and then by the whole workload. A stage ends when "
                   "every figure of the store's state agrees in its last two stretches.");
    append_overview(entries, page);
    FOR_EACH (entry, entries) {
        section_grid_begin(page, 3);
        FOR_EACH (stage, field_get(entry, "ageing.stages"))
            FOR_EACH (figure, field_get(stage, "figures"))
                if (is_charted(entry, figure))
                    figure_chart(results, entry, stage, figure, page);
        section_grid_end(page);
        append_proof(entry, page);
    }
    return json_array_size(entries) > 0;
}
