/* Decoding goes by the strongest evidence first: a byte-order mark; the pattern of zero bytes that
 * UTF-16 and UTF-32 give to mostly ASCII text; valid UTF-8, which other text almost never is by
 * chance. What remains is a code page, and no file says which. They all agree on ASCII, so numbers
 * and keys never depend on the guess, but names and paths do: hence the warning. */
#include "common/text.h"

#include <ctype.h>
#include <errno.h>
#include <iconv.h>
#include <stdlib.h>

#include "common/file.h"
#include "common/memory.h"

#define ENCODING_VARIABLE "MBWU_ENCODING"
#define ENCODING_REMEDY \
    "save it as UTF-8, or name its code page, as in " ENCODING_VARIABLE "=CP1251"
#define SNIFF_BYTES 4096
#define NEAREST_MAX_LENGTH 64

struct signature {
    const char *bytes;
    size_t length;
    const char *meaning;
};
#define SIGNATURE(bytes, meaning) \
    { bytes, sizeof(bytes) - 1, meaning }

static const struct signature byte_order_marks[] = {
    SIGNATURE("\xff\xfe\0\0", "UTF-32LE"), SIGNATURE("\0\0\xfe\xff", "UTF-32BE"),
    SIGNATURE("\xff\xfe", "UTF-16LE"),     SIGNATURE("\xfe\xff", "UTF-16BE"),
    SIGNATURE("\xef\xbb\xbf", "UTF-8"),    {0},
};

static const struct signature other_formats[] = {
    SIGNATURE("PK\3\4", "a workbook or a zip archive; save it as CSV or plain text"),
    SIGNATURE("\xd0\xcf\x11\xe0", "an Excel or Word file; save it as CSV or plain text"),
    SIGNATURE("\x1f\x8b", "compressed with gzip; unpack it first"),
    SIGNATURE("%PDF-", "a PDF document; save it as plain text"),
    SIGNATURE("{\\rtf", "rich text (RTF); save it as plain text"),
    {0},
};

/* What editors, web pages and other systems leave in text, and what stands for it here. */
static const struct signature stand_ins[] = {
    SIGNATURE("\r\r\n", "\n"), /* CRLF written through a Windows text stream */
    SIGNATURE("\r\n", "\n"),
    SIGNATURE("\r", "\n"),
    SIGNATURE("\xc2\xa0", " "),     /* no-break space */
    SIGNATURE("\xe2\x80\x87", " "), /* figure space */
    SIGNATURE("\xe2\x80\x89", " "), /* thin space */
    SIGNATURE("\xe2\x80\xaf", " "), /* narrow no-break space */
    SIGNATURE("\xe3\x80\x80", " "), /* ideographic space */
    SIGNATURE("\xe2\x80\x8b", ""),  /* zero-width space */
    SIGNATURE("\xe2\x80\x8e", ""),  /* left-to-right mark */
    SIGNATURE("\xe2\x80\x8f", ""),  /* right-to-left mark */
    SIGNATURE("\xef\xbb\xbf", ""),  /* byte-order mark, also of files joined end to end */
    SIGNATURE("\x1a", ""),          /* the DOS end-of-file mark */
    {0},
};

static const struct signature *match(const struct signature *table, const char *bytes,
                                     size_t length) {
    for (; table->bytes; table++)
        if (length >= table->length && memcmp(bytes, table->bytes, table->length) == 0)
            return table;
    return NULL;
}

static const char *encoding_by_zeros(const struct buffer *raw) {
    size_t groups = (raw->length < SNIFF_BYTES ? raw->length : SNIFF_BYTES) / 4;
    size_t zeros[4] = {0};
    for (size_t i = 0; i < 4 * groups; i++)
        zeros[i % 4] += raw->data[i] == '\0';
    unsigned mostly_zero = 0;
    for (unsigned i = 0; i < 4; i++)
        mostly_zero |= (unsigned)(2 * zeros[i] > groups) << i;
    static const char *const names[16] = {
        [0xa] = "UTF-16LE", [0x5] = "UTF-16BE", [0xe] = "UTF-32LE", [0x7] = "UTF-32BE"};
    return names[mostly_zero];
}

/* On failure `out` holds the text before the fault, and errno is ENOTSUP for an unknown name. */
static bool convert(const struct buffer *raw, const char *from, struct buffer *out) {
    iconv_t converter = iconv_open("UTF-8", from);
    if ((intptr_t)converter == -1) {
        errno = ENOTSUP;
        return false;
    }
    char *next = raw->data;
    size_t left = raw->length;
    int fault = E2BIG;
    while (fault == E2BIG) {
        size_t room = left + 64;
        char *start = buffer_reserve(out, room), *end = start;
        fault = iconv(converter, &next, &left, &end, &room) == (size_t)-1 ? errno : 0;
        /* Converters that combine accents hold their last character back. */
        if (!fault && iconv(converter, NULL, NULL, &end, &room) == (size_t)-1)
            fault = errno;
        buffer_commit(out, (size_t)(end - start));
    }
    iconv_close(converter);
    errno = fault;
    return !fault;
}

/* The length of the well-formed UTF-8 that `text` starts with. iconv lets too much through. */
static size_t utf8_length(const struct buffer *text) {
    const unsigned char *bytes = (const unsigned char *)text->data;
    static const uint32_t least[] = {0, 0x80, 0x800, 0x10000};
    size_t at = 0;
    while (at < text->length) {
        unsigned lead = bytes[at];
        size_t more = (lead >= 0xc0) + (lead >= 0xe0) + (lead >= 0xf0);
        uint32_t code = more ? lead & (0x3fu >> more) : lead;
        for (size_t i = 1; i <= more; i++) {
            if ((bytes[at + i] & 0xc0) != 0x80)
                return at;
            code = code << 6 | (bytes[at + i] & 0x3f);
        }
        if ((lead & 0xc0) == 0x80 || lead > 0xf4 || code < least[more] || code > 0x10ffff ||
            (code >= 0xd800 && code <= 0xdfff))
            return at;
        at += more + 1;
    }
    return at;
}

static unsigned line_at(const struct buffer *text, size_t offset) {
    unsigned line = 1;
    for (size_t i = 0; i < offset; i++)
        line += text->data[i] == '\n' || (text->data[i] == '\r' && text->data[i + 1] != '\n');
    return line;
}

static bool is_ascii(const char *text, size_t length) {
    for (size_t i = 0; i < length; i++)
        if (text[i] & 0x80)
            return false;
    return true;
}

/* Of text that is not all UTF-8: whether most of its other characters are, as when one line was
 * pasted in from elsewhere. */
static bool is_mostly_utf8(const struct buffer *text) {
    size_t good = 0, bad = 0;
    for (size_t at = 0; at < text->length; at++) {
        struct buffer rest = {.data = text->data + at, .length = text->length - at};
        for (size_t end = at + utf8_length(&rest); at < end; at++)
            good += (unsigned char)text->data[at] >= 0xc0;
        bad += at < text->length;
    }
    return good > bad;
}

static bool decode_as(const char *path, const char *encoding, struct buffer *text,
                      struct error *err) {
    CLEANUP(buffer_release) struct buffer raw = *text;
    *text = (struct buffer){0};
    if (convert(&raw, encoding, text))
        return true;
    if (errno == ENOTSUP)
        return error_input(
            err,
            "%s: this system has no encoding '%s'; `iconv -l` lists those that " ENCODING_VARIABLE
            " can name",
            path, encoding);
    return error_input(err, "%s:%u: the text is cut short or is not %s; " ENCODING_REMEDY, path,
                       line_at(text, text->length), encoding);
}

static bool check_not_binary(const char *path, const struct buffer *text, struct error *err) {
    for (size_t i = 0; i < text->length; i++) {
        unsigned char byte = text->data[i];
        if (byte < '\a')
            return error_input(err,
                               "%s:%u: holds the control byte 0x%02x, so it is binary or "
                               "damaged; save it as plain UTF-8 text",
                               path, line_at(text, i), byte);
    }
    return true;
}

static bool decode(const char *path, struct buffer *text, bool *guessed, struct error *err) {
    const struct signature *format = match(other_formats, text->data, text->length);
    if (format)
        return error_input(err, "%s is %s", path, format->meaning);
    const struct signature *mark = match(byte_order_marks, text->data, text->length);
    const char *encoding = mark ? mark->meaning : encoding_by_zeros(text);
    if (encoding && !string_equal(encoding, "UTF-8"))
        return decode_as(path, encoding, text, err) && check_not_binary(path, text, err);
    if (!check_not_binary(path, text, err))
        return false;
    size_t valid = utf8_length(text);
    if (valid == text->length)
        return true;
    const char *named = getenv(ENCODING_VARIABLE);
    if (!mark && named && *named)
        return decode_as(path, named, text, err);
    if (!is_ascii(text->data, valid) || is_mostly_utf8(text))
        return error_input(err,
                           "%s:%u: other lines are UTF-8 but this one is not; " ENCODING_REMEDY,
                           path, line_at(text, valid));
    *guessed = true;
    return decode_as(path, "CP1252", text, err);
}

static void normalise(struct buffer *text) {
    size_t kept = 0;
    for (size_t at = 0; at < text->length;) {
        unsigned char byte = text->data[at];
        bool plain = byte == '\n' || (byte >= ' ' && byte < 0x80);
        const struct signature *found =
            plain ? NULL : match(stand_ins, text->data + at, text->length - at);
        if (!found)
            text->data[kept++] = (char)byte;
        else if (*found->meaning)
            text->data[kept++] = *found->meaning;
        at += found ? found->length : 1;
    }
    text->data[kept] = '\0';
    text->length = kept;
}

/* Shows the first line, comments aside, whose reading rests on the guess. */
static void warn_of_guess(const char *path, const char *text, const struct warner *warner) {
    AUTO_FREE char *copy = xstrdup(text);
    char *rest = copy;
    unsigned number = 1;
    for (char *line; (line = text_next_line(&rest)); number++) {
        line = text_trim(line);
        if (*line == '#' || is_ascii(line, strlen(line)))
            continue;
        char shown[100];
        string_copy(shown, sizeof shown, line);
        warner_warn(
            warner,
            "%s:%u: not UTF-8, so read as Windows-1252: '%s'. If that is wrong, " ENCODING_REMEDY,
            path, number, shown);
        return;
    }
}

char *text_read_file_warning(const char *path, size_t limit_bytes, const struct warner *warner,
                             struct error *err) {
    CLEANUP(buffer_release) struct buffer text = {0};
    bool guessed = false;
    if (!file_read(path, limit_bytes, &text, err) || !decode(path, &text, &guessed, err)) {
        err->status = EXIT_BAD_INPUT;
        return NULL;
    }
    normalise(&text);
    if (guessed)
        warn_of_guess(path, text.data, warner);
    return buffer_take(&text);
}

char *text_read_file(const char *path, size_t limit_bytes, struct error *err) {
    return text_read_file_warning(path, limit_bytes, NULL, err);
}

char *text_trim(char *text) {
    while (isspace((unsigned char)*text))
        text++;
    char *end = text + strlen(text);
    while (end > text && isspace((unsigned char)end[-1]))
        end--;
    *end = '\0';
    return text;
}

char *text_next_line(char **rest) {
    return *rest && **rest ? strsep(rest, "\n") : NULL;
}

static size_t smaller(size_t a, size_t b) {
    return a < b ? a : b;
}

/* Insertions, deletions, changes and swaps of neighbours; letter case is free. */
static size_t edit_distance(const char *a, const char *b) {
    size_t rows = strnlen(a, NEAREST_MAX_LENGTH), columns = strnlen(b, NEAREST_MAX_LENGTH);
    size_t cost[NEAREST_MAX_LENGTH + 1][NEAREST_MAX_LENGTH + 1];
    for (size_t i = 0; i <= rows; i++) {
        for (size_t j = 0; j <= columns; j++) {
            if (i == 0 || j == 0) {
                cost[i][j] = i + j;
                continue;
            }
            bool differ = strncasecmp(a + i - 1, b + j - 1, 1) != 0;
            cost[i][j] =
                smaller(smaller(cost[i - 1][j], cost[i][j - 1]) + 1, cost[i - 1][j - 1] + differ);
            if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
                cost[i][j] = smaller(cost[i][j], cost[i - 2][j - 2] + 1);
        }
    }
    return cost[rows][columns];
}

const char *text_nearest(const char *word, const char *const *names) {
    const char *nearest = NULL;
    size_t length = strlen(word), least = SIZE_MAX;
    for (; *names; names++) {
        size_t distance = edit_distance(word, *names);
        size_t shared = smaller(length, strlen(*names));
        bool close = distance <= (length + 2) / 3 && distance < shared;
        bool part = shared >= 3 && (strcasestr(word, *names) || strcasestr(*names, word));
        if ((close || part) && distance < least) {
            least = distance;
            nearest = *names;
        }
    }
    return nearest;
}
