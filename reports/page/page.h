/* One self-contained HTML page. Its Content-Security-Policy lets it fetch nothing, and run only the
 * scripts and style compiled into it: style="" and onclick="" attributes do not work.
 *
 *     struct page page = {0};
 *     page_heading(&page, "SNIA IOPS test", device, started);
 *     page_answer(&page, "Steady after %u rounds.", rounds);
 *     page_section(&page, "rounds", "Rounds");
 *     chart_finish(chart, &page);
 *     table_html(&table, &page.body);
 *     page_finish(&page, out);
 *
 * Every string is text, and is escaped. Markup of your own goes to `body` by html_printf; see
 * assets/page.css for its classes. Charts inside <div class="grid"> stand two abreast. */
#pragma once

#include "common/buffer.h"

struct page {
    struct buffer body;
    struct buffer title, header, contents, script;
    bool in_section, has_charts;
    size_t body_before_section, contents_before_section;
};

enum notice_kind { NOTICE_INFO, NOTICE_WARNING, NOTICE_INVALID };

/* `kind` is the small line above the title. `subtitle` may be NULL. */
void page_heading(struct page *page, const char *kind, const char *title, const char *subtitle);
/* The finding, in large type. */
PRINTF_LIKE(2, 3) void page_answer(struct page *page, const char *format, ...);
/* Ends the section before, and lists this one in the page's contents. */
void page_section(struct page *page, const char *id, const char *title);
/* Takes back the open section, for when it turns out to have nothing to show. */
void page_cancel_section(struct page *page);
PRINTF_LIKE(2, 3) void page_subheading(struct page *page, const char *format, ...);
PRINTF_LIKE(2, 3) void page_paragraph(struct page *page, const char *format, ...);
/* A box that stands out, with `lead` in bold. */
PRINTF_LIKE(4, 5)
void page_notice(struct page *page, enum notice_kind kind, const char *lead, const char *format,
                 ...);
/* JavaScript of our own, from EMBED. It runs last, and may use `mbwu` of assets/page.js and
 * assets/charts.js; give it data with html_json. */
void page_script(struct page *page, const char *source);
/* Appends the whole document to `out`, and releases the page. */
void page_finish(struct page *page, struct buffer *out);
