#include "reports/page/plain.h"

#include <locale.h>
#include <stdint.h>
#include <wchar.h>

#include "common/memory.h"

#define REPLACEMENT 0xfffd

/* Returns the character's length. A broken sequence is one byte, and reads as U+FFFD. */
static size_t decode(const char *text, uint32_t *code) {
    static const uint32_t least[] = {0, 0, 0x80, 0x800, 0x10000};
    const unsigned char *bytes = (const unsigned char *)text;
    *code = bytes[0] < 0x80 ? bytes[0] : REPLACEMENT;
    if (bytes[0] < 0xc0 || bytes[0] > 0xf4)
        return 1;
    size_t length = bytes[0] < 0xe0 ? 2 : bytes[0] < 0xf0 ? 3 : 4;
    uint32_t value = bytes[0] & (0x7fU >> length);
    for (size_t i = 1; i < length; i++) {
        if ((bytes[i] & 0xc0) != 0x80)
            return 1;
        value = value << 6 | (bytes[i] & 0x3f);
    }
    if (value < least[length] || value > 0x10ffff || (value >= 0xd800 && value <= 0xdfff))
        return 1;
    *code = value;
    return length;
}

static bool is_control(uint32_t code) {
    bool reorders = (code >= 0x2028 && code <= 0x202e) || (code >= 0x2066 && code <= 0x2069);
    return code < 0x20 || (code >= 0x7f && code < 0xa0) || reorders;
}

void plain_append(struct buffer *out, const char *text) {
    while (*text) {
        uint32_t code;
        size_t length = decode(text, &code);
        if (code == '\t' || code == '\n' || code == '\r')
            buffer_append_text(out, " ");
        else if (code == REPLACEMENT || is_control(code))
            buffer_append_text(out, "\ufffd");
        else
            buffer_append(out, text, length);
        text += length;
    }
}

char *plain_copy(const char *text) {
    struct buffer copy = {0};
    plain_append(&copy, text);
    return buffer_take(&copy);
}

/* The programs stay in the C locale, in which wcwidth knows only ASCII. */
static size_t code_width(uint32_t code) {
    static locale_t utf8;
    if (code < 0x80)
        return 1;
    if (!utf8)
        utf8 = newlocale(LC_CTYPE_MASK, "C.UTF-8", NULL);
    locale_t before = uselocale(utf8);
    int width = wcwidth((wchar_t)code);
    uselocale(before);
    return width < 0 ? 1 : (size_t)width;
}

size_t plain_width(const char *text, size_t length) {
    size_t width = 0;
    for (size_t at = 0; at < length;) {
        uint32_t code;
        at += decode(text + at, &code);
        width += code_width(code);
    }
    return width;
}

size_t plain_line_length(const char *text, size_t width) {
    size_t at = 0, used = 0, last_space = 0;
    while (text[at]) {
        uint32_t code;
        size_t length = decode(text + at, &code);
        if (code == ' ' && text[at + 1] != '%')
            last_space = at;
        used += code_width(code);
        if (used > width && at > 0)
            return last_space ? last_space : at;
        at += length;
    }
    return at;
}

void plain_paragraph(struct buffer *out, const char *lead, const char *format, ...) {
    va_list args;
    va_start(args, format);
    AUTO_FREE char *raw = xvasprintf(format, args);
    va_end(args);
    AUTO_FREE char *text = plain_copy(raw);
    size_t indent = plain_width(lead, strlen(lead));
    const char *rest = text;
    do {
        size_t length = plain_line_length(rest, TERMINAL_COLUMNS - indent);
        if (rest == text)
            buffer_append_text(out, lead);
        else
            buffer_printf(out, "%*s", (int)indent, "");
        buffer_printf(out, "%.*s\n", (int)length, rest);
        rest += length + strspn(rest + length, " ");
    } while (*rest);
}
