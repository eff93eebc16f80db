#include "reports/page/page.h"

#include <gnutls/crypto.h>
#include <gnutls/gnutls.h>

#include "common/embed.h"
#include "common/memory.h"
#include "common/version.h"
#include "reports/page/format.h"
#include "reports/page/html.h"

EMBED(page_css, "reports/assets/page.css");
EMBED(page_js, "reports/assets/page.js");
EMBED(page_charts_js, "reports/assets/charts.js");
EMBED(page_chart_library_js, CHART_JS_PATH);

/* Declares `text`, formatted from the function's last arguments. */
#define FORMATTED(text, format)                        \
    va_list args;                                      \
    va_start(args, format);                            \
    AUTO_FREE char *(text) = xvasprintf(format, args); \
    va_end(args)

void page_heading(struct page *page, const char *kind, const char *title, const char *subtitle) {
    html_printf(&page->title, "%s: %s", title, kind);
    html_printf(&page->header, "<p class=\"kind\">%s</p><h1>%s</h1>", kind, title);
    if (subtitle)
        html_printf(&page->header, "<p class=\"subtitle\">%s</p>", subtitle);
}

void page_answer(struct page *page, const char *format, ...) {
    FORMATTED(text, format);
    html_printf(&page->body, "<p class=\"answer\">%s</p>\n", text);
}

void page_section(struct page *page, const char *id, const char *title) {
    if (page->in_section)
        buffer_append_text(&page->body, "</section>\n");
    page->in_section = true;
    page->body_before_section = page->body.length;
    page->contents_before_section = page->contents.length;
    html_printf(&page->body, "<section id=\"%s\"><h2>%s</h2>\n", id, title);
    html_printf(&page->contents, "<a href=\"#%s\">%s</a>", id, title);
}

void page_cancel_section(struct page *page) {
    page->in_section = false;
    page->body.length = page->body_before_section;
    page->contents.length = page->contents_before_section;
    page->body.data[page->body.length] = page->contents.data[page->contents.length] = '\0';
}

void page_subheading(struct page *page, const char *format, ...) {
    FORMATTED(text, format);
    html_printf(&page->body, "<h3>%s</h3>\n", text);
}

void page_paragraph(struct page *page, const char *format, ...) {
    FORMATTED(text, format);
    html_printf(&page->body, "<p>%s</p>\n", text);
}

void page_notice(struct page *page, enum notice_kind kind, const char *lead, const char *format,
                 ...) {
    static const char *const classes[] = {"info", "warning", "invalid"};
    FORMATTED(text, format);
    html_printf(&page->body, "<p class=\"notice %s\"><strong>%s</strong> %s</p>\n", classes[kind],
                lead, text);
}

void page_script(struct page *page, const char *source) {
    buffer_printf(&page->script, "%s\n", source);
}

/* The policy names what may run by its hash, so that no slip in escaping can become a script. */
static void append_source(struct buffer *out, const char *text) {
    unsigned char digest[32];
    gnutls_datum_t raw = {digest, sizeof digest}, encoded;
    if (gnutls_hash_fast(GNUTLS_DIG_SHA256, text, strlen(text), digest) < 0 ||
        gnutls_base64_encode2(&raw, &encoded) < 0) {
        buffer_append_text(out, "'none'");
        return;
    }
    buffer_printf(out, "'sha256-%.*s'", (int)encoded.size, (const char *)encoded.data);
    gnutls_free(encoded.data);
}

static void append_head(const struct page *page, const char *script, struct buffer *out) {
    buffer_append_text(out, "<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">\n"
                            "<meta http-equiv=\"Content-Security-Policy\" content=\"default-src "
                            "'none'; img-src data:; base-uri 'none'; form-action 'none'; "
                            "style-src ");
    append_source(out, page_css);
    buffer_append_text(out, "; script-src ");
    append_source(out, script);
    buffer_printf(out,
                  "\">\n<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n"
                  "<link rel=\"icon\" href=\"data:,\">\n<title>%s</title>\n<style>%s</style>\n"
                  "</head>\n",
                  buffer_text(&page->title), page_css);
}

void page_finish(struct page *page, struct buffer *out) {
    AUTO_FREE char *script =
        xasprintf("%s\n%s\n%s\n%s", page->has_charts ? page_chart_library_js : "", page_js,
                  page->has_charts ? page_charts_js : "", buffer_text(&page->script));
    append_head(page, script, out);
    buffer_printf(out, "<body data-currency=\"%s\"><header>%s</header>\n", format_currency_sign(),
                  buffer_text(&page->header));
    if (page->contents.length)
        buffer_printf(out, "<nav aria-label=\"Contents\"><div>%s</div></nav>\n",
                      buffer_text(&page->contents));
    buffer_printf(out,
                  "<main>\n%s%s</main>\n<footer>Written by mbwu " MBWU_VERSION
                  ". This file is complete in itself and fetches nothing.</footer>\n"
                  "<script>%s</script>\n</body></html>\n",
                  buffer_text(&page->body), page->in_section ? "</section>\n" : "", script);
    struct buffer *parts[] = {&page->body, &page->title, &page->header, &page->contents,
                              &page->script};
    for (size_t i = 0; i < COUNT_OF(parts); i++)
        buffer_release(parts[i]);
    *page = (struct page){0};
}
