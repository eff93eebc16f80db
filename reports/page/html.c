#include "reports/page/html.h"

#include <stdlib.h>

#include "common/memory.h"
#include "reports/page/plain.h"

void html_text(struct buffer *out, const char *text) {
    AUTO_FREE char *plain = plain_copy(text ? text : "unknown");
    for (const char *rest = plain; *rest;) {
        size_t length = strcspn(rest, "&<>\"'");
        buffer_append(out, rest, length);
        rest += length;
        if (*rest)
            buffer_printf(out, "&#%d;", *rest++);
    }
}

void html_printf(struct buffer *out, const char *format, ...) {
    va_list args;
    va_start(args, format);
    for (const char *mark; (mark = strchr(format, '%'));) {
        buffer_append(out, format, (size_t)(mark - format));
        format = mark + (mark[1] == 'z' ? 3 : 2);
        if (mark[1] == 's')
            html_text(out, va_arg(args, const char *));
        else if (mark[1] == 'd')
            buffer_printf(out, "%d", va_arg(args, int));
        else if (mark[1] == 'u')
            buffer_printf(out, "%u", va_arg(args, unsigned));
        else if (string_starts_with(mark, "%zu"))
            buffer_printf(out, "%zu", va_arg(args, size_t));
        else if (mark[1] == '%')
            buffer_append_text(out, "%");
        else
            abort();
    }
    va_end(args);
    buffer_append_text(out, format);
}

/* In JSON, '<' occurs only inside strings, where its escape means the same and ends no script. */
static int append_json(const char *bytes, size_t length, void *out) {
    for (const char *mark; (mark = memchr(bytes, '<', length));) {
        size_t before = (size_t)(mark - bytes);
        buffer_append(out, bytes, before);
        buffer_append_text(out, "\\u003c");
        bytes += before + 1;
        length -= before + 1;
    }
    buffer_append(out, bytes, length);
    return 0;
}

void html_json(struct buffer *out, const char *name, const json_t *value) {
    html_printf(out, "<script type=\"application/json\" class=\"%s\">", name);
    json_dump_callback(value, append_json, out,
                       JSON_COMPACT | JSON_ENCODE_ANY | JSON_REAL_PRECISION(10));
    buffer_append_text(out, "</script>\n");
}
