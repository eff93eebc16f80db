/* With one function, each of its parts is a section; with several, each function is. */
#include <math.h>

#include "reports/bep/bep.h"
#include "reports/bep/parts.h"
#include "reports/page/html.h"

static void show(void (*fill)(const json_t *, struct table *), const json_t *source,
                 struct page *page) {
    struct table table = {0};
    fill(source, &table);
    section_table(&table, page);
}

static void show_doubts(const json_t *entry, const char *name, struct page *page) {
    FOR_EACH (reason, field_get(entry, "reasons"))
        page_notice(page, entry_invalid(entry) ? NOTICE_INVALID : NOTICE_WARNING, name, "%s",
                    json_is_string(reason) ? json_string_value(reason) : UNKNOWN);
    FOR_EACH (note, field_get(entry, "notes"))
        page_notice(page, NOTICE_INFO, name, "%s",
                    json_is_string(note) ? json_string_value(note) : UNKNOWN);
}

static void write_measured(const json_t *entry, struct page *page) {
    const json_t *measured = field_get(entry, "measured");
    page_paragraph(
        page,
        "%s of input, read with direct I/O. The host is %s (%s code, chunks of %s) and the "
        "drive is %s (%s code, chunks of %s, threads: %s). The answer: %s.",
        units_format(UNIT_BYTES, field_number(entry, "size_bytes")).text,
        field_text(measured, "host.platform", UNKNOWN), field_text(measured, "host.code", UNKNOWN),
        units_format(UNIT_BYTES, field_number(measured, "host.chunk_bytes")).text,
        field_text(measured, "csd.platform", UNKNOWN), field_text(measured, "csd.code", UNKNOWN),
        units_format(UNIT_BYTES, field_number(measured, "csd.chunk_bytes")).text,
        format_count(field_number(measured, "csd.best_threads")).text,
        field_text(measured, "answer", "not the same in every pass"));
    show(bep_table_bandwidth, entry, page);
    show(bep_table_pressure, entry, page);
    show(bep_table_arrays, entry, page);
    section_grid_begin(page, 2);
    bep_chart_threads(entry, page);
    bep_chart_arrays(entry, page);
    section_grid_end(page);
}

static void write_scaling(const json_t *entry, struct page *page) {
    show(bep_table_stages, entry, page);
    bep_chart_scaling(entry, page);
}

static void write_improvements(const json_t *entry, struct page *page) {
    page_paragraph(page, "The least by which the drive's internal bandwidth and computing power "
                         "must grow for fewer drives to break even.");
    show(bep_table_improvements, entry, page);
}

static void write_costs(const json_t *entry, struct page *page) {
    show(bep_table_systems, entry, page);
    FOR_EACH (system, field_get(entry, "systems"))
        if (field_number(system, "throughput_ratio") < 0.995 && field_number(system, "saving") > 0)
            page_notice(page, NOTICE_WARNING, field_text(system, "name", UNKNOWN),
                        "costs less than the baseline, but has only %s of its throughput.",
                        format_percent(field_number(system, "throughput_ratio")).text);
    html_printf(&page->body, "<p class=\"aside\">%s</p>\n",
                isnan(field_number(json_array_get(field_get(entry, "systems"), 0), "cost"))
                    ? "Give prices for host, ssd and csd to see costs and savings."
                    : "The saving at equal throughput compares the cost of each unit of modelled "
                      "throughput. A negative saving is an extra expense.");
}

static void write_mix(const json_t *entry, struct page *page) {
    CLEANUP(arena_release) struct arena arena = {0};
    page_paragraph(page, "%s Every system of up to %s drives and %s cores was tried.",
                   bep_mix_sentence(entry, &arena),
                   format_count(field_number(entry, "mix.slots")).text,
                   format_count(field_number(entry, "mix.cores")).text);
    show(bep_table_mixes, entry, page);
    bep_chart_frontier(entry, page);
    html_printf(&page->body, "<p>The model assumes:</p><ul class=\"aside\">");
    FOR_EACH (assumption, field_get(entry, "mix.assumptions"))
        html_printf(&page->body, "<li>%s</li>", json_string_value(assumption));
    html_printf(&page->body, "</ul>\n");
}

static const struct {
    const char *key, *title;
    void (*write)(const json_t *entry, struct page *page);
} parts[] = {
    {"scaling", "Scaling with drives", write_scaling},
    {"measured", "Measurements", write_measured},
    {"sensitivity", "Sensitivity", bep_chart_sensitivity},
    {"improvements", "Improvements", write_improvements},
    {"systems", "Cost", write_costs},
    {"mix", "Cheapest mix", write_mix},
};

static void write_function(const json_t *entry, size_t index, bool alone, struct page *page) {
    CLEANUP(arena_release) struct arena arena = {0};
    if (!alone)
        page_section(page, arena_printf(&arena, "bep-%zu", index + 1), bep_entry_name(entry));
    for (size_t i = 0; i < COUNT_OF(parts); i++) {
        const json_t *data = field_get(entry, parts[i].key);
        if (json_object_size(data) + json_array_size(data) == 0)
            continue;
        if (alone)
            page_section(page, arena_printf(&arena, "bep-%s", parts[i].key), parts[i].title);
        else
            page_subheading(page, "%s", parts[i].title);
        parts[i].write(entry, page);
    }
}

static void write_counts(const json_t *break_even, struct page *page) {
    CLEANUP(arena_release) struct arena arena = {0};
    page_section(page, "bep", "Break-even point");
    show(bep_table_counts, break_even, page);
    html_printf(&page->body,
                "<p class=\"aside\">The break-even point is the fewest computational drives (CSDs) "
                "that finish no later than the host with as many plain drives. The closed form "
                "leaves out k_limit, the number of drives that fill the host's bus. R_tx is the "
                "host's transfer time over the drive's, R_comp the same for compute, and R_SSD the "
                "host's transfer time over its compute time. Ranges are 95 %% intervals. The model "
                "is that of Byun et al., <cite>An Analytical Model-based Capacity Planning "
                "Approach for Building CSD-based Storage Systems</cite>.</p>\n");
    FOR_EACH (entry, field_get(break_even, "functions"))
        show_doubts(entry, arena_printf(&arena, "%s:", bep_entry_name(entry)), page);
}

static void write_key_value(const json_t *break_even, struct page *page) {
    CLEANUP(arena_release) struct arena arena = {0};
    const json_t *matches = field_get(break_even, "key_value");
    page_section(page, "bep-key-value", "Drives to match the host");
    page_paragraph(page,
                   "How many of each platform together reach the MBWUs of %s, and what that many "
                   "take. Switches, cables and enclosures are left out.",
                   field_text(json_array_get(matches, 0), "baseline", UNKNOWN));
    show(bep_table_key_value, break_even, page);
    FOR_EACH (match, matches)
        if (entry_invalid(match))
            show_doubts(match, arena_printf(&arena, "%s:", entry_name(match, &arena)), page);
    bep_chart_key_value(break_even, page);
}

void bep_view_sections(const json_t *break_even, struct page *page) {
    const json_t *functions = field_get(break_even, "functions");
    if (json_array_size(field_get(break_even, "key_value")))
        write_key_value(break_even, page);
    if (json_array_size(functions))
        write_counts(break_even, page);
    FOR_EACH (entry, functions)
        write_function(entry, entry_index, json_array_size(functions) == 1, page);
}

void bep_view_html(const json_t *break_even, const char *name, struct buffer *out) {
    format_set_currency(field_text(break_even, "currency", NULL));
    struct page page = {0};
    AUTO_FREE char *answer = bep_view_answer(break_even);
    page_heading(&page, "Break-even report", name, NULL);
    page_answer(&page, "%s", answer ? answer : "There is nothing to compare.");
    bep_view_sections(break_even, &page);
    page_finish(&page, out);
}
