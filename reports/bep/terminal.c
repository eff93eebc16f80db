#include "reports/bep/bep.h"
#include "reports/bep/parts.h"
#include "reports/page/plain.h"

static void show(void (*fill)(const json_t *, struct table *), const json_t *source,
                 struct buffer *out) {
    CLEANUP(table_release) struct table table = {0};
    fill(source, &table);
    table_terminal(&table, out);
    if (table.cell_count)
        buffer_append_text(out, "\n");
}

static void show_function(const json_t *entry, struct buffer *out) {
    static void (*const tables[])(const json_t *, struct table *) = {
        bep_table_stages,       bep_table_bandwidth, bep_table_pressure, bep_table_arrays,
        bep_table_improvements, bep_table_systems,   bep_table_mixes};
    CLEANUP(arena_release) struct arena arena = {0};
    for (size_t i = 0; i < COUNT_OF(tables); i++)
        show(tables[i], entry, out);
    const char *mix = bep_mix_sentence(entry, &arena);
    if (!mix)
        return;
    plain_paragraph(out, "", "%s The model assumes:", mix);
    FOR_EACH (assumption, field_get(entry, "mix.assumptions"))
        if (json_is_string(assumption))
            plain_paragraph(out, "- ", "%s", json_string_value(assumption));
    buffer_append_text(out, "\n");
}

static void show_sentences(const char *lead, const char *name, const json_t *sentences,
                           struct buffer *out) {
    FOR_EACH (sentence, sentences)
        if (json_is_string(sentence))
            plain_paragraph(out, lead, "%s: %s", name, json_string_value(sentence));
}

void bep_view_terminal(const json_t *break_even, bool details, struct buffer *out) {
    format_set_currency(field_text(break_even, "currency", NULL));
    CLEANUP(arena_release) struct arena arena = {0};
    const json_t *functions = field_get(break_even, "functions");
    AUTO_FREE char *answer = bep_view_answer(break_even);
    FOR_EACH (entry, details ? functions : NULL) {
        if (json_array_size(functions) > 1)
            plain_paragraph(out, "== ", "%s", bep_entry_name(entry));
        show_function(entry, out);
    }
    show(bep_table_key_value, break_even, out);
    show(bep_table_counts, break_even, out);
    size_t length = out->length;
    FOR_EACH (match, details ? field_get(break_even, "key_value") : NULL)
        if (entry_invalid(match))
            show_sentences("! ", entry_name(match, &arena), field_get(match, "reasons"), out);
    FOR_EACH (entry, functions) {
        show_sentences("! ", bep_entry_name(entry), field_get(entry, "reasons"), out);
        show_sentences("- ", bep_entry_name(entry), field_get(entry, "notes"), out);
    }
    if (out->length > length)
        buffer_append_text(out, "\n");
    if (answer)
        plain_paragraph(out, "", "%s", answer);
}
