#include "reports/bep/bep.h"
#include "reports/offload/offload.h"
#include "reports/page/plain.h"
#include "reports/summary.h"
#include "reports/views.h"

static void append_table(struct table *table, struct buffer *out) {
    if (table->cell_count)
        buffer_append_text(out, "\n");
    table_terminal(table, out);
    table_release(table);
}

static void append_doubts(const json_t *results, struct buffer *out) {
    CLEANUP(doubts_release) struct doubts doubts = doubts_find(results);
    for (size_t i = 0; i < doubts.count; i++) {
        const struct doubt *doubt = &doubts.items[i];
        bool invalid = doubt->kind == NOTICE_INVALID;
        if (i == 0)
            buffer_append_text(out, "\n");
        if (doubt->subject)
            plain_paragraph(out, invalid ? "! " : "- ", "%s (%s): %s", doubt->topic, doubt->subject,
                            doubt->text);
        else
            plain_paragraph(out, invalid ? "! " : "- ", "%s: %s", doubt->topic, doubt->text);
    }
}

static void append_mbwus(const json_t *results, struct buffer *out) {
    AUTO_FREE char *unit = summary_unit(results);
    AUTO_FREE char *answer = summary_answer(results);
    const char *basis = summary_basis(results);
    plain_paragraph(out, "", "%s%s%s%s", unit, basis ? " " : "", basis ? basis : "",
                    results_any_invalid(results) ? " A ! marks an invalid figure." : "");
    struct table table = {0};
    summary_comparison(results, true, &table);
    append_table(&table, out);
    summary_savings(results, &table);
    append_table(&table, out);
    summary_within_limit(results, &table);
    append_table(&table, out);
    summary_data_rates(results, &table);
    append_table(&table, out);
    append_doubts(results, out);
    buffer_append_text(out, "\n");
    plain_paragraph(out, "", "%s", answer);
}

void view_terminal(const json_t *results, struct buffer *out) {
    format_set_currency(field_text(results, "currency", NULL));
    const json_t *functions = field_get(results, "break_even.functions");
    json_auto_t *break_even = json_pack("{s:O?, s:O?}", "functions", functions, "currency",
                                        field_get(results, "currency"));
    if (results_are_of_functions_alone(results))
        append_doubts(results, out);
    else
        append_mbwus(results, out);
    if (json_array_size(functions)) {
        buffer_append_text(out, "\n");
        bep_view_terminal(break_even, false, out);
    }
    offload_view_terminal(field_get(results, "offload"), out);
}
