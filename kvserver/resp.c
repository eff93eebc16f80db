#include "kvserver/resp.h"

#include <string.h>
#include <strings.h>

#define MAX_DIGITS 18

static struct resp_result done(size_t length) {
    return (struct resp_result){.status = RESP_DONE, .length = length};
}

static struct resp_result incomplete(size_t length) {
    return (struct resp_result){.status = RESP_INCOMPLETE, .length = length};
}

static struct resp_result bad(const char *problem) {
    return (struct resp_result){.status = RESP_BAD, .problem = problem};
}

static struct resp_result too_large(void) {
    return bad("too large");
}

bool slice_is_word(struct slice text, const char *word) {
    return text.length == strlen(word) && strncasecmp(text.data, word, text.length) == 0;
}

bool resp_parse_number(struct slice text, int64_t *number) {
    size_t at = text.length && text.data[0] == '-';
    if (at == text.length || text.length - at > MAX_DIGITS)
        return false;
    int64_t sign = at ? -1 : 1, value = 0;
    for (; at < text.length; at++) {
        if (text.data[at] < '0' || text.data[at] > '9')
            return false;
        value = value * 10 + (text.data[at] - '0');
    }
    *number = sign * value;
    return true;
}

/* Up to and including the first line feed. `line` is without it, and without a return before it. */
static struct resp_result parse_line(struct slice input, size_t limit_bytes, struct slice *line) {
    size_t span = input.length < limit_bytes ? input.length : limit_bytes;
    const char *end = span ? memchr(input.data, '\n', span) : NULL;
    if (!end)
        return span == limit_bytes ? too_large() : incomplete(input.length + 1);
    size_t length = (size_t)(end - input.data);
    *line = (struct slice){input.data, length - (length && end[-1] == '\r')};
    return done(length + 1);
}

static size_t smaller(size_t a, size_t b) {
    return a < b ? a : b;
}

static struct resp_result parse_bulk(struct slice input, size_t header_bytes, size_t limit_bytes,
                                     struct resp_item *item) {
    if ((uint64_t)item->number + 2 > limit_bytes - header_bytes)
        return too_large();
    size_t end = header_bytes + (size_t)item->number + 2;
    if (input.length < end)
        return incomplete(end);
    if (memcmp(input.data + end - 2, "\r\n", 2) != 0)
        return bad("a bulk string is longer than it says");
    item->text = (struct slice){input.data + header_bytes, (size_t)item->number};
    return done(end);
}

struct resp_result resp_parse_item(struct slice input, size_t limit_bytes, struct resp_item *item) {
    if (input.length == 0)
        return limit_bytes ? incomplete(1) : too_large();
    char kind = input.data[0];
    bool textual = kind == '+' || kind == '-';
    if (!textual && kind != ':' && kind != '$' && kind != '*')
        return bad("not RESP");
    struct slice line;
    size_t line_limit = smaller(limit_bytes, textual ? RESP_MAX_LINE_BYTES : RESP_HEADER_BYTES);
    struct resp_result header = parse_line(input, line_limit, &line);
    if (header.status != RESP_DONE)
        return header;
    if (header.length != line.length + 2)
        return bad("a line does not end in CR LF");
    *item = (struct resp_item){.type = kind == '+' ? RESP_SIMPLE : RESP_ERROR,
                               .text = {line.data + 1, line.length - 1}};
    if (textual)
        return header;
    if (!resp_parse_number(item->text, &item->number) || (kind != ':' && item->number < -1))
        return bad("a bad number or length");
    if (kind == ':')
        item->type = RESP_INTEGER;
    else if (item->number == -1)
        item->type = RESP_NULL;
    else
        item->type = kind == '$' ? RESP_BULK : RESP_ARRAY;
    return item->type == RESP_BULK ? parse_bulk(input, header.length, limit_bytes, item) : header;
}

bool resp_error_is(const struct resp_item *item, const char *start) {
    return item->type == RESP_ERROR && item->text.length >= strlen(start) &&
           memcmp(item->text.data, start, strlen(start)) == 0;
}

static bool is_blank(char letter) {
    return letter == ' ' || letter == '\t';
}

/* Takes one word off the front of `line`. Quotes group; there are no escapes. */
static const char *take_word(struct slice *line, struct slice *word) {
    const char *start = line->data, *end = start, *limit = start + line->length;
    if (*start == '"' || *start == '\'') {
        end = memchr(start + 1, *start, line->length - 1);
        if (!end || (end + 1 < limit && !is_blank(end[1])))
            return "unbalanced quotes";
        *word = (struct slice){start + 1, (size_t)(end++ - start - 1)};
        if (*start == '"' && memchr(word->data, '\\', word->length))
            return "inline commands have no escapes";
    } else {
        while (end < limit && !is_blank(*end))
            end++;
        *word = (struct slice){start, (size_t)(end - start)};
    }
    *line = (struct slice){end, (size_t)(limit - end)};
    return NULL;
}

static struct resp_result parse_inline(struct slice input, size_t limit_bytes,
                                       struct resp_request *request) {
    struct slice line = {0};
    struct resp_result result = parse_line(input, smaller(limit_bytes, RESP_MAX_LINE_BYTES), &line);
    while (line.length) {
        if (is_blank(*line.data)) {
            line = (struct slice){line.data + 1, line.length - 1};
            continue;
        }
        if (request->count == RESP_MAX_ARGUMENTS)
            return bad("too many arguments");
        const char *problem = take_word(&line, &request->arguments[request->count++]);
        if (problem)
            return bad(problem);
    }
    return result;
}

struct resp_result resp_parse_request(struct slice input, size_t limit_bytes,
                                      struct resp_request *request) {
    request->count = 0;
    if (input.length == 0 || input.data[0] != '*')
        return parse_inline(input, limit_bytes, request);
    struct resp_item array, argument;
    struct resp_result whole = resp_parse_item(input, limit_bytes, &array);
    if (whole.status != RESP_DONE)
        return whole;
    if (array.number > RESP_MAX_ARGUMENTS)
        return bad("too many arguments");
    while ((int64_t)request->count < array.number) {
        struct slice rest = {input.data + whole.length, input.length - whole.length};
        struct resp_result part = resp_parse_item(rest, limit_bytes - whole.length, &argument);
        whole.length += part.length;
        if (part.status != RESP_DONE)
            return part.status == RESP_BAD ? part : incomplete(whole.length);
        if (argument.type != RESP_BULK)
            return bad("an argument is not a bulk string");
        request->arguments[request->count++] = argument.text;
    }
    return whole;
}

void resp_append_header(struct buffer *out, char kind, uint64_t number) {
    char text[RESP_HEADER_BYTES], *end = text + sizeof text, *start = end;
    *--start = '\n';
    *--start = '\r';
    do
        *--start = (char)('0' + number % 10);
    while (number /= 10);
    *--start = kind;
    buffer_append(out, start, (size_t)(end - start));
}

void resp_append_bulk(struct buffer *out, struct slice text) {
    resp_append_header(out, '$', text.length);
    buffer_append(out, text.data, text.length);
    buffer_append(out, "\r\n", 2);
}
