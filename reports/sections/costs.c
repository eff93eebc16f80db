/* The reader's own prices. The table is worked out here for the run's prices, so that it reads
 * without JavaScript, and again by assets/costs.js after each change. A browser test holds the two
 * to the same text. */
#include <math.h>

#include "common/embed.h"
#include "reports/page/html.h"
#include "reports/sections/sections.h"

EMBED(costs_js, "reports/assets/costs.js");

#define PRICE_PER_KWH 0.12
#define YEARS 5
#define HOURS_PER_YEAR 8766

static double platform_price(const json_t *result) {
    double part = field_number(result, "parts.cost.platform");
    return isfinite(part) ? part : field_number(result, "cost");
}

/* The assumed price is only plausible in currencies near the dollar. In others, the reader types
 * one. */
static double price_per_kwh(void) {
    return strstr("$ € £ CHF", format_currency_sign()) ? PRICE_PER_KWH : NAN;
}

static double purchase(const json_t *result) {
    double drive = field_number(result, "parts.cost.medium");
    return platform_price(result) + (drive > 0 ? drive * field_number(result, "media") : 0);
}

static double electricity(const json_t *result) {
    return field_number(result, "watts") / 1000 * HOURS_PER_YEAR * YEARS * price_per_kwh();
}

static double total(const json_t *result) {
    return purchase(result) + electricity(result);
}

static void append_input(struct buffer *out, const char *id, const char *label, double value) {
    html_printf(out, "<label>%s<input id=\"%s\" type=\"number\" min=\"0\" step=\"any\" value=\"",
                label, id);
    if (isfinite(value))
        buffer_printf(out, "%.15g", value);
    html_printf(out, "\"></label>\n");
}

/* Results share an input if they share a name and a price, as a platform's setups mostly do.
 * `inputs` maps a name to its prices, and each of those to the input's id. */
static const char *price_input(json_t *inputs, const char *name, const json_t *result, double value,
                               struct buffer *out, struct arena *arena) {
    const char *price = arena_printf(arena, "%.15g", value);
    if (!json_object_get(inputs, name))
        json_object_set_new(inputs, name, json_object());
    json_t *prices = json_object_get(inputs, name);
    if (!json_object_get(prices, price)) {
        const char *id = arena_printf(arena, "price-%zu", out->length);
        append_input(out, id,
                     json_object_size(prices)
                         ? arena_printf(arena, "%s, %s (%s)", name, entry_setup(result),
                                        format_currency_sign())
                         : arena_printf(arena, "%s (%s)", name, format_currency_sign()),
                     value);
        json_object_set_new(prices, price, json_string(id));
    }
    return json_string_value(json_object_get(prices, price));
}

static json_t *script_row(const json_t *results, const json_t *sorted, const json_t *result) {
    const json_t *saving = results_saving(results, result);
    const json_t *baseline =
        results_find(results, field_text(saving, "baseline", NULL), entry_setup(result));
    json_t *row =
        json_pack("{so so sb}", "platform", field_new_text(entry_platform(result)), "setup",
                  field_new_text(entry_setup(result)), "saving_invalid", entry_invalid(saving));
    static const char *const keys[] = {"media", "watts", "mbwus", "ci95"};
    for (size_t i = 0; i < COUNT_OF(keys); i++)
        json_object_set(row, keys[i], field_get(result, keys[i]));
    json_object_set(row, "ratio", field_get(saving, "wops_ratio"));
    json_object_set(row, "ratio_ci95", field_get(saving, "wops_ratio_ci95"));
    FOR_EACH (other, sorted)
        if (other == baseline)
            json_object_set_new(row, "baseline", json_integer((json_int_t)other_index));
    return row;
}

static void append_form(const json_t *results, const json_t *sorted, struct buffer *out) {
    CLEANUP(arena_release) struct arena arena = {0};
    json_auto_t *rows = json_array(), *platforms = json_object(), *drives = json_object();
    html_printf(out, "<form class=\"inputs\" autocomplete=\"off\">");
    FOR_EACH (result, sorted) {
        json_t *row = script_row(results, sorted, result);
        const char *id = price_input(platforms, entry_platform(result), result,
                                     platform_price(result), out, &arena);
        json_object_set_new(row, "price", json_string(id));
        json_array_append_new(rows, row);
    }
    /* An imported price holds whatever drives its table counted. */
    FOR_EACH (result, field_is(results, "source", "imported") ? NULL : sorted) {
        const char *id = price_input(drives, "One drive", result,
                                     field_number(result, "parts.cost.medium"), out, &arena);
        json_object_set_new(json_array_get(rows, result_index), "drive", json_string(id));
    }
    AUTO_FREE char *tariff = xasprintf("Electricity (%s/kWh)", format_currency_sign());
    append_input(out, "electricity", tariff, price_per_kwh());
    append_input(out, "years", "Years of service", YEARS);
    html_printf(out, "<button type=\"reset\">Reset</button></form>\n"
                     "<p class=\"notice warning\" id=\"edited\" hidden><strong>Edited.</strong> "
                     "These are the reader's figures; the other sections keep the run's.</p>\n");
    html_json(out, "costs", rows);
}

static void live_cell(struct table *table, size_t row, const char *name, const char *text,
                      bool invalid) {
    table_cell(table, "%s", text);
    table_key(table, arena_printf(&table->arena, "%s-%zu", name, row));
    table_mark(table, invalid ? MARK_INVALID : MARK_NONE);
}

static void saving_cell(struct table *table, size_t row, const char *name, const json_t *saving,
                        double share_of_baseline) {
    struct range ratio = field_range(saving, "wops_ratio_ci95");
    double value = 1 - field_number(saving, "wops_ratio") * share_of_baseline;
    double low = 1 - ratio.high * share_of_baseline, high = 1 - ratio.low * share_of_baseline;
    live_cell(table, row, name,
              low <= 0 && high >= 0 ? "no clear difference" : format_percent(value).text,
              entry_invalid(saving));
    table_detail(table, format_range(format_percent, low, high).text);
}

/* Also gives the row's bar. */
static json_t *cost_row(struct table *table, const json_t *results, json_t *result, size_t row) {
    struct range mbwus = field_range(result, "ci95");
    double each = total(result) / field_number(result, "mbwus");
    double low = total(result) / mbwus.high, high = mbwus.low > 0 ? total(result) / mbwus.low : NAN;
    table_cell(table, "%s", entry_name(result, &table->arena));
    cell_labels(table, result);
    live_cell(table, row, "purchase", format_money(purchase(result)).text, false);
    live_cell(table, row, "electricity", format_money(electricity(result)).text, false);
    if (field_is(result, "power_source", "stated"))
        table_tag(table, "stated");
    live_cell(table, row, "total", format_money(total(result)).text, false);
    live_cell(table, row, "each", format_money(each).text, entry_invalid(result));
    table_detail(table, format_range(format_money, low, high).text);
    const json_t *saving = results_saving(results, result);
    const json_t *baseline =
        results_find(results, field_text(saving, "baseline", NULL), entry_setup(result));
    if (baseline) {
        saving_cell(table, row, "purchase-saving", saving, purchase(result) / purchase(baseline));
        saving_cell(table, row, "total-saving", saving, total(result) / total(baseline));
    } else {
        bool reference = field_is(results, "reference", entry_platform(result));
        table_cell(table, "%s", reference ? "baseline" : "no baseline");
        table_cell(table, "%s", reference ? "baseline" : "no baseline");
    }
    json_t *bar = json_copy(result);
    json_object_set_new(bar, "each", field_new_number(each));
    json_object_set_new(bar, "each_ci95",
                        json_pack("[oo]", field_new_number(low), field_new_number(high)));
    return bar;
}

bool section_costs(const json_t *results, struct page *page) {
    json_auto_t *sorted = results_by_setup(results), *bars = json_array();
    if (json_array_size(sorted) == 0)
        return false;
    page_paragraph(
        page,
        "Change a price, the cost of electricity or the years of service, and the "
        "totals and savings follow.%s",
        field_is(results, "source", "imported") ? "" : " Platform prices are without drives.");
    html_printf(&page->body, "<noscript><p>Editing needs JavaScript. The table assumes ");
    if (isfinite(price_per_kwh()))
        buffer_printf(&page->body, "%s%g a kWh and ", format_currency_sign(), price_per_kwh());
    buffer_printf(&page->body, "%d years.</p></noscript>\n", YEARS);
    append_form(results, sorted, &page->body);
    struct table table = {.stacks = true};
    table_columns(&table, "Result", ">Purchase", ">Electricity", ">Total cost", ">Total per MBWU",
                  ">Saving on purchase", ">Saving on total", NULL);
    FOR_EACH (result, sorted)
        json_array_append_new(bars, cost_row(&table, results, result, result_index));
    section_table(&table, page);
    html_printf(&page->body,
                "<p class=\"aside\">Electricity is the power at the peak, drawn all year, without "
                "cooling. Its starting price and the years are examples, not part of the run. The "
                "intervals carry the uncertainty of the throughput alone.</p>\n");
    struct chart_options options = {
        .title = "Total cost per MBWU", .id = "total", .low = true, .y = {"Total per MBWU", "$"}};
    section_bars(results, bars, "each", &options, page);
    page_script(page, costs_js);
    return true;
}
