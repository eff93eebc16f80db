/* The syntax of java.util.Properties.load. Lines are joined first, since a continuation may fall
 * anywhere, even inside a \uXXXX; then the name is split from the value and both are unescaped. */
#include <ctype.h>
#include <stdlib.h>

#include "common/buffer.h"
#include "common/memory.h"
#include "common/text.h"
#include "workloads/properties.h"

#define BLANKS " \t\f"
#define FILE_LIMIT_BYTES (256 << 10)

struct cursor {
    const char *at;
    unsigned line;
};

static void skip_line(struct cursor *cursor) {
    cursor->at += strcspn(cursor->at, "\n");
    cursor->at += *cursor->at == '\n';
    cursor->line++;
}

static bool is_continued(const char *line, size_t length) {
    size_t backslashes = 0;
    while (backslashes < length && line[length - 1 - backslashes] == '\\')
        backslashes++;
    return backslashes % 2 == 1;
}

/* Leaves `joined` empty for a comment or a blank line. */
static void join_lines(struct cursor *cursor, struct buffer *joined) {
    for (bool more = true; more; skip_line(cursor)) {
        cursor->at += strspn(cursor->at, BLANKS);
        bool comment = joined->length == 0 && (*cursor->at == '#' || *cursor->at == '!');
        size_t length = comment ? 0 : strcspn(cursor->at, "\n");
        more = is_continued(cursor->at, length);
        buffer_append(joined, cursor->at, length - more);
    }
}

/* The UTF-16 unit of a \uXXXX at `text`, or -1. */
static long unit_at(const char *text) {
    if (!string_starts_with(text, "\\u"))
        return -1;
    char digits[5] = {0};
    for (size_t i = 0; i < 4; i++) {
        if (!isxdigit((unsigned char)text[2 + i]))
            return -1;
        digits[i] = text[2 + i];
    }
    return strtol(digits, NULL, 16);
}

static void append_utf8(struct buffer *out, long code) {
    static const unsigned char first_marks[] = {0, 0xc0, 0xe0, 0xf0};
    int more = (code >= 0x80) + (code >= 0x800) + (code >= 0x10000);
    unsigned char bytes[4] = {first_marks[more] | code >> 6 * more};
    for (int i = 1; i <= more; i++)
        bytes[i] = 0x80 | (code >> 6 * (more - i) & 0x3f);
    buffer_append(out, bytes, 1 + more);
}

static bool unescape_unicode(const char **at, struct buffer *out, struct error *err) {
    long code = unit_at(*at);
    if (code < 0)
        return error_input(err, "\\u needs four hexadecimal digits; write \\\\ for a backslash");
    *at += 6;
    if (code >> 10 == 0xd800 >> 10 && unit_at(*at) >= 0xdc00 && unit_at(*at) <= 0xdfff) {
        code = 0x10000 + ((code & 0x3ff) << 10) + (unit_at(*at) & 0x3ff);
        *at += 6;
    }
    if (code == 0 || (code >= 0xd800 && code <= 0xdfff))
        return error_input(err, "\\u%04lX is not a character of text; remove it", code);
    append_utf8(out, code);
    return true;
}

static char escaped(char letter) {
    static const char letters[] = "tnrf";
    const char *found = strchr(letters, letter);
    return found ? "\t\n\r\f"[found - letters] : letter;
}

/* Up to the first of `stops` that is not escaped. A joined line never ends in a lone backslash. */
static bool unescape(const char **at, const char *stops, struct buffer *out, struct error *err) {
    while (**at && !strchr(stops, **at)) {
        if (**at != '\\') {
            buffer_append(out, (*at)++, 1);
        } else if ((*at)[1] != 'u') {
            buffer_append(out, &(char){escaped((*at)[1])}, 1);
            *at += 2;
        } else if (!unescape_unicode(at, out, err)) {
            return false;
        }
    }
    return true;
}

static bool set_from_line(struct properties *properties, const char *line, const char *origin,
                          struct error *err) {
    CLEANUP(buffer_release) struct buffer name = {0};
    CLEANUP(buffer_release) struct buffer value = {0};
    if (!unescape(&line, "=:" BLANKS, &name, err))
        return error_context(err, "%s", origin);
    line += strspn(line, BLANKS);
    line += *line == '=' || *line == ':';
    line += strspn(line, BLANKS);
    if (!unescape(&line, "", &value, err))
        return error_context(err, "%s: %s", origin, buffer_text(&name));
    properties_set(properties, buffer_text(&name), buffer_text(&value), origin);
    return true;
}

bool properties_load_text(struct properties *properties, const char *text, const char *source,
                          struct error *err) {
    for (struct cursor cursor = {text, 1}; *cursor.at;) {
        AUTO_FREE char *origin = xasprintf("%s:%u", source, cursor.line);
        CLEANUP(buffer_release) struct buffer line = {0};
        join_lines(&cursor, &line);
        if (line.length > 0 && !set_from_line(properties, line.data, origin, err))
            return false;
    }
    return true;
}

bool properties_load_file(struct properties *properties, const char *path, struct error *err) {
    AUTO_FREE char *text = text_read_file(path, FILE_LIMIT_BYTES, err);
    if (text && !text[strspn(text, BLANKS "\n")])
        return error_input(err, "%s is empty; a workload file has lines such as recordcount=1000",
                           path);
    return text && properties_load_text(properties, text, path, err);
}
