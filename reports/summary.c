#include "reports/summary.h"

#include <math.h>

static bool engines_differ(const json_t *results) {
    json_auto_t *entries = results_entries(results);
    const json_t *first = json_array_get(entries, 0);
    bool differ = false;
    FOR_EACH (entry, entries)
        differ |= !string_equal(field_text(entry, "engine_name", ""),
                                field_text(first, "engine_name", "")) ||
                  !string_equal(field_text(entry, "engine_options", ""),
                                field_text(first, "engine_options", ""));
    return differ;
}

char *summary_unit(const json_t *results) {
    const json_t *unit = field_get(results, "unit");
    if (!isfinite(field_number(unit, "wops")))
        return xstrdup("The unit, one MBWU, was not measured.");
    struct buffer text = {0};
    struct range interval = field_range(unit, "ci95");
    struct range_text ends = format_range(format_figure, interval.low, interval.high);
    buffer_printf(&text,
                  "One MBWU (media-based work unit) is the most that one drive can do of this "
                  "workload: %s operations a second (WOPS)",
                  format_figure(field_number(unit, "wops")).text);
    if (*ends.text)
        buffer_printf(&text, ", interval %s", ends.text);
    buffer_printf(&text, ", on %s", entry_platform(unit));
    if (field_text(unit, "engine_name", NULL))
        buffer_printf(&text, ", with the %s engine%s", field_text(unit, "engine_name", ""),
                      engines_differ(results) ? "" : ", as in every result");
    buffer_printf(&text, ".%s", entry_invalid(unit) ? " That measurement is invalid." : "");
    return buffer_take(&text);
}

const char *summary_basis(const json_t *results) {
    json_auto_t *entries = results_entries(results);
    bool rounds = false, repeats = false;
    FOR_EACH (entry, entries) {
        rounds |= strstr(field_text(entry, "ci95_basis", ""), "rounds") != NULL;
        repeats |= strstr(field_text(entry, "ci95_basis", ""), "repeats") != NULL;
    }
    if (rounds && repeats)
        return "Ranges are 95 % intervals, some from repeats and some from rounds alone.";
    if (rounds)
        return "Ranges are 95 % intervals from the rounds of one measurement, not from "
               "repeats.";
    return repeats ? "Ranges are 95 % intervals from independent repeats." : NULL;
}

static void efficiency_cells(struct table *table, const json_t *result, bool narrow) {
    for (size_t i = 0; i < EFFICIENCY_COUNT; i++) {
        const struct efficiency *efficiency = &efficiencies[i];
        cell_figure(table, result, efficiency->key, efficiency->format);
        if (!narrow)
            cell_interval(table, result, efficiency->key, efficiency->format);
        if (!string_equal(efficiency->name, "power"))
            continue;
        if (field_is(result, "power_source", "stated"))
            table_tag(table, "stated");
        if (field_is(result, "power_unit", "VA"))
            table_tag(table, "kVA");
        if (field_is(result, "power_scope", "cpu"))
            table_tag(table, "CPU only");
    }
}

/* An import often knows neither the media nor the bottleneck of any result. */
struct layout {
    bool narrow, media, bottleneck, engines;
};

static void comparison_row(struct table *table, const json_t *result, struct layout layout) {
    table_cell(table, "%s", entry_platform(result));
    cell_labels(table, result);
    if (layout.engines)
        table_detail(table, field_text(result, "engine_name", NULL));
    table_cell(table, "%s", entry_setup(result));
    if (field_text(result, "stands_in", NULL))
        table_detail(table,
                     arena_printf(&table->arena, "as %s", field_text(result, "stands_in", "")));
    if (layout.media)
        table_cell(table, "%s", format_count(field_number(result, "media")).text);
    if (!layout.narrow) {
        cell_figure(table, result, "wops", format_figure);
        cell_interval(table, result, "wops", format_figure);
    }
    cell_figure(table, result, "mbwus", format_figure);
    cell_interval(table, result, "mbwus", format_figure);
    efficiency_cells(table, result, layout.narrow);
    if (layout.bottleneck)
        table_cell(table, "%s", field_text(result, "bottleneck", UNKNOWN));
}

void summary_comparison(const json_t *results, bool narrow, struct table *table) {
    table->stacks = true;
    json_auto_t *sorted = results_by_setup(results);
    struct layout layout = {.narrow = narrow,
                            .engines = engines_differ(results),
                            .bottleneck = !field_is(results, "source", "imported")};
    FOR_EACH (result, sorted)
        layout.media |= field_number(result, "media") > 0;
    table_columns(table, "Platform", "Setup", layout.media ? ">Media" : NULL, NULL);
    if (!narrow)
        table_columns(table, ">WOPS", NULL);
    table_columns(table, ">MBWUs", arena_printf(&table->arena, ">%s/MBWU", format_currency_sign()),
                  ">kW/MBWU", ">m\u00b3/MBWU", layout.bottleneck ? "Bottleneck" : NULL, NULL);
    FOR_EACH (result, sorted)
        comparison_row(table, result, layout);
}

static void saving_cell(struct table *table, const json_t *saving, const char *name) {
    const char *verdict = arena_printf(&table->arena, "%s_verdict", name);
    double value = field_number(saving, name);
    if (field_is(saving, verdict, "no clear difference"))
        table_cell(table, "no clear difference");
    else
        table_cell(table, "%s", format_percent(value).text);
    cell_interval(table, saving, name, format_percent);
    if (entry_invalid(saving) && isfinite(value))
        table_mark(table, MARK_INVALID);
    else if (field_is(saving, verdict, "saves"))
        table_mark(table, MARK_GOOD);
    else if (field_is(saving, verdict, "costs more"))
        table_mark(table, MARK_BAD);
    if (string_equal(name, "power") && isfinite(value) && entry_has_label(saving, "stated"))
        table_tag(table, "stated");
}

static void break_even_cell(struct table *table, const json_t *saving) {
    if (field_number(saving, "break_even_cost") < 0) {
        table_cell(table, "none");
        table_detail(table, "drives cost more");
        table_mark(table, entry_invalid(saving) ? MARK_INVALID : MARK_NONE);
        return;
    }
    cell_figure(table, saving, "break_even_cost", format_money);
    cell_interval(table, saving, "break_even_cost", format_money);
}

void summary_savings(const json_t *results, struct table *table) {
    table->stacks = true;
    table->caption = arena_printf(&table->arena, "Savings per MBWU against %s",
                                  field_text(results, "reference", "the baseline"));
    table_columns(table, "Platform", "Setup", ">Cost saving", ">Power saving", ">Space saving",
                  ">Break-even price", NULL);
    FOR_EACH (saving, field_get(results, "savings")) {
        table_cell(table, "%s", entry_platform(saving));
        cell_labels(table, saving);
        table_cell(table, "%s", entry_setup(saving));
        for (size_t i = 0; i < EFFICIENCY_COUNT; i++)
            saving_cell(table, saving, efficiencies[i].name);
        break_even_cell(table, saving);
    }
}

void summary_within_limit(const json_t *results, struct table *table) {
    json_auto_t *sorted = results_by_setup(results);
    table_columns(table, "Result", ">WOPS", ">MBWUs",
                  arena_printf(&table->arena, ">%s/MBWU", format_currency_sign()), ">kW/MBWU",
                  ">m\u00b3/MBWU", NULL);
    FOR_EACH (result, sorted) {
        const json_t *limit = field_get(result, "latency_limit");
        if (json_array_size(field_get(limit, "tried")) == 0)
            continue;
        table->caption =
            arena_printf(&table->arena, "At the highest rate that keeps p%g latency within %g ms",
                         field_number(limit, "percentile"), field_number(limit, "limit_us") / 1000);
        cell_entry(table, result);
        if (isfinite(field_number(limit, "wops")))
            cell_figure(table, result, "latency_limit.wops", format_figure);
        else
            table_cell(table, "no rate held it");
        cell_figure(table, result, "latency_limit.mbwus", format_figure);
        cell_figure(table, result, "latency_limit.usd_per_mbwu", format_money);
        cell_figure(table, result, "latency_limit.kw_per_mbwu", format_figure);
        cell_figure(table, result, "latency_limit.m3_per_mbwu", format_figure);
    }
}

static struct unit_text format_megabytes(double bytes) {
    return format_figure(bytes / 1e6);
}

void summary_data_rates(const json_t *results, struct table *table) {
    json_auto_t *sorted = results_by_setup(results);
    table->caption = "The function's input";
    table_columns(
        table, "Result", ">MB/s",
        arena_printf(&table->arena, ">MB/s per %s",
                     string_equal(format_currency_sign(), "$") ? "dollar" : format_currency_sign()),
        NULL);
    FOR_EACH (result, sorted) {
        if (isnan(field_number(result, "data_rate.bytes_per_s")))
            continue;
        cell_entry(table, result);
        cell_figure(table, result, "data_rate.bytes_per_s", format_megabytes);
        cell_figure(table, result, "data_rate.bytes_per_s_per_usd", format_megabytes);
    }
}
