/* report.html: the first screen, and the order of the sections after it. */
#include "reports/bep/bep.h"
#include "reports/offload/offload.h"
#include "reports/page/html.h"
#include "reports/sections/sections.h"
#include "reports/summary.h"
#include "reports/views.h"

static const struct {
    const char *id, *title;
    bool (*write)(const json_t *results, struct page *page);
} sections[] = {
    {"efficiency", "Efficiency", section_efficiency},
    {"costs", "Your own prices", section_costs},
    {"media", "Scaling with media", section_media},
    {"threads", "Scaling with threads", section_threads},
    {"engines", "Engines and scheduling", section_engines},
    {"ageing", "Ageing", section_ageing},
    {"rounds", "Rounds", section_rounds},
    {"latency", "Latency", section_latency},
    {"amplification", "Amplification", section_amplification},
    {"timeline", "Timeline", section_timeline},
    {"bottleneck", "Bottlenecks", section_evidence},
    {"disclosure", "Disclosure", section_disclosure},
};

static void append_heading(const json_t *results, struct page *page) {
    CLEANUP(buffer_release) struct buffer subtitle = {0};
    const char *workload = field_text(results, "disclosure.settings.workload.file", NULL);
    const char *started = field_text(results, "started", NULL);
    buffer_append_text(&subtitle,
                       field_is(results, "source", "imported") ? "Imported" : "Measured");
    if (started)
        buffer_printf(&subtitle, " on %.10s", started);
    if (workload)
        buffer_printf(&subtitle, " \u00b7 workload %s", workload);
    page_heading(page, "MBWU report", field_text(results, "name", "Unnamed run"), subtitle.data);
}

/* One line, so that however many the doubts are, the tables stay on the first screen. */
static void append_caution(const struct doubts *doubts, struct buffer *out) {
    if (doubts->count == 0 || doubts->items[0].kind == NOTICE_INFO)
        return;
    bool invalid = doubts->items[0].kind == NOTICE_INVALID;
    html_printf(out, "<p class=\"notice %s\" id=\"caution\"><strong>Read with care.</strong> ",
                invalid ? "invalid" : "warning");
    for (size_t i = 0; i < doubts->count && doubts->items[i].kind != NOTICE_INFO; i++)
        if (i == 0 || !string_equal(doubts->items[i].topic, doubts->items[i - 1].topic))
            html_printf(out, "%s \u00b7 ",
                        i == 0 && invalid ? "Invalid results" : doubts->items[i].topic);
    html_printf(out, "<a href=\"#doubts\">Why</a>");
    if (invalid)
        html_printf(out, "<br>%s%s%s", doubts->items[0].subject ? doubts->items[0].subject : "",
                    doubts->items[0].subject ? ": " : "", doubts->items[0].text);
    html_printf(out, "</p>\n");
}

static void append_doubts(const struct doubts *doubts, struct buffer *out) {
    static const char *const classes[] = {"info", "warning", "invalid"};
    html_printf(out, "<div id=\"doubts\">");
    for (size_t i = 0; i < doubts->count; i++) {
        const struct doubt *doubt = &doubts->items[i];
        if (i == 0 || doubt->kind != doubt[-1].kind)
            html_printf(out, "<div class=\"notice %s\">", classes[doubt->kind]);
        html_printf(out, "<p><strong>%s</strong>", doubt->topic);
        if (doubt->subject)
            html_printf(out, " (%s)", doubt->subject);
        html_printf(out, ": %s</p>\n", doubt->text);
        if (i + 1 == doubts->count || doubt->kind != doubt[1].kind)
            html_printf(out, "</div>");
    }
    html_printf(out, "</div>\n");
}

static void append_functions_answer(const json_t *results, struct page *page) {
    CLEANUP(doubts_release) struct doubts doubts = doubts_find(results);
    AUTO_FREE char *answer = bep_view_answer(field_get(results, "break_even"));
    AUTO_FREE char *division = offload_view_answer(field_get(results, "offload"));
    html_printf(&page->contents, "<a href=\"#top\">Answer</a>");
    page_answer(page, "%s%s%s", answer ? answer : "", answer && division ? " " : "",
                division ? division
                : answer ? ""
                         : "No function was measured on both sides.");
    append_doubts(&doubts, &page->body);
}

static void append_summary(const json_t *results, struct page *page) {
    CLEANUP(doubts_release) struct doubts doubts = doubts_find(results);
    AUTO_FREE char *answer = summary_answer(results);
    AUTO_FREE char *unit = summary_unit(results);
    const char *basis = summary_basis(results);
    html_printf(&page->contents, "<a href=\"#top\">Answer</a>");
    page_answer(page, "%s", answer);
    append_caution(&doubts, &page->body);
    html_printf(&page->body, "<div id=\"comparison\">");
    struct table table = {0};
    summary_comparison(results, false, &table);
    section_table(&table, page);
    summary_savings(results, &table);
    bool compared = section_table(&table, page);
    summary_within_limit(results, &table);
    section_table(&table, page);
    summary_data_rates(results, &table);
    section_table(&table, page);
    html_printf(&page->body, "</div><p class=\"aside\">%s %s", unit, basis ? basis : "");
    if (compared)
        html_printf(&page->body,
                    " A negative saving is an extra expense. The break-even price is the "
                    "most that the platform may cost%s and still save money.",
                    field_is(results, "source", "imported") ? "" : ", without drives,");
    html_printf(&page->body, "</p>\n");
    append_doubts(&doubts, &page->body);
}

void view_html(const json_t *results, struct buffer *out) {
    format_set_currency(field_text(results, "currency", NULL));
    struct page page = {0};
    CLEANUP(buffer_release) struct buffer missing = {0};
    append_heading(results, &page);
    bool alone = results_are_of_functions_alone(results);
    (alone ? append_functions_answer : append_summary)(results, &page);
    for (size_t i = 0; i < COUNT_OF(sections); i++) {
        if (sections[i].write == section_media) {
            bep_view_sections(field_get(results, "break_even"), &page);
            offload_view_section(field_get(results, "offload"), &page);
        }
        page_section(&page, sections[i].id, sections[i].title);
        if (!sections[i].write(results, &page)) {
            page_cancel_section(&page);
            /* Most campaigns choose no engine, and some have nothing to age. */
            if (sections[i].write != section_engines && sections[i].write != section_ageing)
                buffer_printf(&missing, "%s%s", missing.length ? ", " : "", sections[i].title);
        }
    }
    if (missing.length && !alone)
        html_printf(&page.body, "<p class=\"aside\">Sections left out for lack of data: %s.</p>\n",
                    missing.data);
    page_finish(&page, out);
}
