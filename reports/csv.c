/* results.csv: a row for the unit and one for each result, with its savings beside it. */
#include "reports/page/plain.h"
#include "reports/results.h"
#include "reports/views.h"

#include <math.h>

struct column {
    const char *key;
    const char *title; /* NULL: the key */
    bool of_saving;
    bool of_run;
    bool interval; /* followed by TITLE_low and TITLE_high */
};

static const struct column columns[] = {
    {.key = "platform"},
    {.key = "setup"},
    {.key = "valid"},
    {.key = "media"},
    {.key = "threads"},
    {.key = "wops", .interval = true},
    {.key = "mbwus", .interval = true},
    {.key = "usd_per_mbwu", .interval = true},
    {.key = "kw_per_mbwu", .interval = true},
    {.key = "m3_per_mbwu", .interval = true},
    {.key = "ci95_basis"},
    {.key = "cost"},
    {.key = "watts"},
    {.key = "volume_m3"},
    {.key = "power_source"},
    {.key = "power_scope"},
    {.key = "power_unit"},
    {.key = "joules_per_op"},
    {.key = "bottleneck"},
    {.key = "steady"},
    {.key = "cache_share"},
    {.key = "baseline", .of_saving = true},
    {"valid", "saving_valid", .of_saving = true},
    {"cost", "cost_saving", .of_saving = true, .interval = true},
    {"power", "power_saving", .of_saving = true, .interval = true},
    {"space", "space_saving", .of_saving = true, .interval = true},
    {.key = "break_even_cost", .of_saving = true, .interval = true},
    {.key = "stands_in"},
    {.key = "labels"},
    {.key = "reasons"},
    {.key = "engine_name"},
    {"data_rate.bytes_per_s", .title = "input_bytes_per_s"},
    {"data_rate.bytes_per_s_per_usd", .title = "input_bytes_per_s_per_usd"},
    {.key = "currency", .of_run = true},
    {.key = "settled_wops"},
};

/* A spreadsheet runs a cell that begins with one of = + - @, unless an apostrophe comes first. One
 * that splits at semicolons begins a cell after each of those, whatever the quotes. */
static void append_text(struct buffer *out, const char *text) {
    AUTO_FREE char *plain = plain_copy(text);
    const char *quote = strpbrk(plain, ",;\"") ? "\"" : "";
    buffer_append_text(out, quote);
    for (const char *at = plain; *at; at++) {
        if ((at == plain || at[-1] == ';') && strspn(at + strspn(at, " \""), "=+-@") > 0)
            buffer_append_text(out, "'");
        buffer_append(out, *at == '"' ? "\"\"" : at, *at == '"' ? 2 : 1);
    }
    buffer_append_text(out, quote);
}

static void append_number(struct buffer *out, double value) {
    if (isfinite(value))
        buffer_printf(out, "%.10g", value);
}

static void append_value(struct buffer *out, const json_t *value) {
    if (json_is_number(value)) {
        append_number(out, json_number_value(value));
    } else if (json_is_boolean(value)) {
        buffer_append_text(out, json_is_true(value) ? "true" : "false");
    } else if (json_is_string(value)) {
        append_text(out, json_string_value(value));
    } else {
        CLEANUP(buffer_release) struct buffer list = {0};
        FOR_EACH (item, value)
            if (json_is_string(item))
                buffer_printf(&list, "%s%s", list.length ? " " : "", json_string_value(item));
        append_text(out, buffer_text(&list));
    }
}

static void append_row(struct buffer *out, const json_t *results, const json_t *entry) {
    const json_t *saving = results_saving(results, entry);
    for (size_t i = 0; i < COUNT_OF(columns); i++) {
        const json_t *source = columns[i].of_saving ? saving : columns[i].of_run ? results : entry;
        buffer_append_text(out, i ? "," : "");
        append_value(out, field_get(source, columns[i].key));
        if (columns[i].interval) {
            struct range interval = entry_interval(source, columns[i].key);
            buffer_append_text(out, ",");
            append_number(out, interval.low);
            buffer_append_text(out, ",");
            append_number(out, interval.high);
        }
    }
    buffer_append_text(out, "\n");
}

void view_csv(const json_t *results, struct buffer *out) {
    for (size_t i = 0; i < COUNT_OF(columns); i++) {
        const char *title = columns[i].title ? columns[i].title : columns[i].key;
        buffer_printf(out, "%s%s", i ? "," : "", title);
        if (columns[i].interval)
            buffer_printf(out, ",%s_low,%s_high", title, title);
    }
    buffer_append_text(out, "\n");
    json_auto_t *entries = results_entries(results);
    FOR_EACH (entry, entries)
        append_row(out, results, entry);
}
