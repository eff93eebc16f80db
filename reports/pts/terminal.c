#include "reports/page/plain.h"
#include "reports/pts/content.h"
#include "reports/pts/pts.h"

static void print_table(struct table *table, struct buffer *out) {
    if (table->cell_count)
        buffer_append_text(out, "\n");
    table_terminal(table, out);
    table_release(table);
    *table = (struct table){0};
}

void pts_view_terminal(const json_t *results, struct buffer *out) {
    CLEANUP(arena_release) struct arena arena = {0};
    CLEANUP(buffer_release) struct buffer answer = {0};
    pts_write_answer(results, &answer);
    plain_paragraph(out, "", "%s of %s", pts_test_title(results),
                    pts_device_title(results, &arena));
    plain_paragraph(out, "", "%s", buffer_text(&answer));
    struct table table = {0};
    const struct pts_metric *metric = pts_find_metric(field_text(results, "metric", NULL));
    if (metric)
        pts_table_by_load(results, metric, &table);
    print_table(&table, out);
    pts_table_percentiles(results, &table);
    print_table(&table, out);
    pts_table_preparation(results, &table);
    print_table(&table, out);
    json_auto_t *departures = pts_list_departures(results);
    if (json_array_size(departures))
        buffer_append_text(out, "\nDepartures from the specification:\n");
    FOR_EACH (sentence, departures)
        plain_paragraph(out, "  - ", "%s", json_string_value(sentence));
}
