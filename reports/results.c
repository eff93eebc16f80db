#include "reports/results.h"

#include <math.h>

const struct efficiency efficiencies[EFFICIENCY_COUNT] = {
    {"cost", "usd_per_mbwu", "Cost per MBWU", "$", format_money},
    {"power", "kw_per_mbwu", "Power per MBWU", "kW", format_figure},
    {"space", "m3_per_mbwu", "Space per MBWU", "m\u00b3", format_figure},
};

json_t *results_by_setup(const json_t *results) {
    json_t *sorted = json_array();
    FOR_EACH (result, field_get(results, "results")) {
        size_t place = json_array_size(sorted);
        FOR_EACH (earlier, sorted)
            if (string_equal(entry_setup(earlier), entry_setup(result)))
                place = earlier_index + 1;
        json_array_insert(sorted, place, result);
    }
    return sorted;
}

json_t *results_entries(const json_t *results) {
    json_t *entries = results_by_setup(results);
    if (isfinite(field_number(results, "unit.wops")))
        json_array_insert(entries, 0, field_get(results, "unit"));
    return entries;
}

const json_t *results_find(const json_t *results, const char *platform, const char *setup) {
    if (string_equal(setup, "unit"))
        return field_get(results, "unit");
    FOR_EACH (result, field_get(results, "results"))
        if (field_is(result, "platform", platform) && field_is(result, "setup", setup))
            return result;
    return NULL;
}

const json_t *results_saving(const json_t *results, const json_t *result) {
    FOR_EACH (saving, field_get(results, "savings"))
        if (entry_same(saving, result))
            return saving;
    return NULL;
}

unsigned results_colour(const json_t *results, const json_t *entry) {
    json_auto_t *colours = json_object();
    json_object_set_new(colours, field_text(results, "reference", UNKNOWN), json_integer(1));
    FOR_EACH (result, field_get(results, "results"))
        if (!json_object_get(colours, entry_platform(result)))
            json_object_set_new(colours, entry_platform(result),
                                json_integer((json_int_t)json_object_size(colours) + 1));
    return (unsigned)json_integer_value(json_object_get(colours, entry_platform(entry)));
}

bool results_any_invalid(const json_t *results) {
    FOR_EACH (result, field_get(results, "results"))
        if (entry_invalid(result))
            return true;
    FOR_EACH (function, field_get(results, "break_even.functions"))
        if (entry_invalid(function))
            return true;
    FOR_EACH (function, field_get(results, "offload.functions"))
        if (entry_invalid(function))
            return true;
    return entry_invalid(field_get(results, "unit"));
}

bool results_are_of_functions_alone(const json_t *results) {
    return json_is_null(field_get(results, "disclosure.settings.workload")) &&
           field_is(results, "source", "measured") &&
           !json_array_size(field_get(results, "points"));
}

const char *entry_platform(const json_t *entry) {
    return field_text(entry, "platform", UNKNOWN);
}

const char *entry_setup(const json_t *entry) {
    return field_text(entry, "setup", UNKNOWN);
}

const char *entry_name(const json_t *entry, struct arena *arena) {
    return arena_printf(arena, "%s, %s", entry_platform(entry), entry_setup(entry));
}

bool entry_same(const json_t *a, const json_t *b) {
    return field_is(a, "platform", entry_platform(b)) && field_is(a, "setup", entry_setup(b));
}

bool entry_invalid(const json_t *entry) {
    return json_is_false(field_get(entry, "valid"));
}

bool entry_has_label(const json_t *entry, const char *label) {
    FOR_EACH (item, field_get(entry, "labels"))
        if (string_equal(json_string_value(item), label))
            return true;
    return false;
}

struct range entry_interval(const json_t *entry, const char *key) {
    const char *main_figure = field_is(entry, "setup", "unit") ? "wops" : "mbwus";
    AUTO_FREE char *own = xasprintf("%s_ci95", key);
    return field_range(entry, string_equal(key, main_figure) ? "ci95" : own);
}

void cell_entry(struct table *table, const json_t *entry) {
    table_cell(table, "%s", entry_name(entry, &table->arena));
    table_mark(table, entry_invalid(entry) ? MARK_INVALID : MARK_NONE);
}

void cell_figure(struct table *table, const json_t *entry, const char *key,
                 struct unit_text (*format)(double)) {
    double value = field_number(entry, key);
    table_cell(table, "%s", format(value).text);
    table_mark(table, entry_invalid(entry) && isfinite(value) ? MARK_INVALID : MARK_NONE);
}

void cell_interval(struct table *table, const json_t *entry, const char *key,
                   struct unit_text (*format)(double)) {
    struct range interval = entry_interval(entry, key);
    table_detail(table, format_range(format, interval.low, interval.high).text);
}

void cell_labels(struct table *table, const json_t *entry) {
    FOR_EACH (label, field_get(entry, "labels"))
        if (!string_equal(json_string_value(label), "stated"))
            table_tag(table, json_string_value(label));
}
