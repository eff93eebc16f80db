/* RESP, the protocol of Redis. Requests are the same in versions 2 and 3, and replies are read in
 * version 2. The parsers are pure: they keep no state, allocate nothing, read only `input`, and
 * give slices of it. */
#pragma once

#include "common/buffer.h"
#include "kvserver/store.h"

#define RESP_MAX_ARGUMENTS 1025 /* a command and 1,024 more */
#define RESP_MAX_LINE_BYTES ((size_t)64 << 10)
#define RESP_HEADER_BYTES 24 /* holds any header */

/* How our server marks the counters in its INFO, each as mbwu_NAME:VALUE. */
#define RESP_INFO_MARK "\nmbwu_info_format:"
#define RESP_INFO_FORMAT 1

enum resp_status { RESP_DONE, RESP_INCOMPLETE, RESP_BAD };

struct resp_result {
    enum resp_status status;
    size_t length;       /* done: the bytes used; incomplete: at least this many are needed */
    const char *problem; /* bad: why */
};

struct resp_request {
    size_t count; /* 0 for an empty line, which gets no reply */
    struct slice arguments[RESP_MAX_ARGUMENTS];
};

/* An array of bulk strings, or an inline command. One that is longer than `limit_bytes` is bad as
 * soon as that can be told. */
struct resp_result resp_parse_request(struct slice input, size_t limit_bytes,
                                      struct resp_request *request);

enum resp_type { RESP_SIMPLE, RESP_ERROR, RESP_INTEGER, RESP_BULK, RESP_NULL, RESP_ARRAY };

struct resp_item {
    enum resp_type type;
    struct slice text; /* of a simple string, an error or a bulk string */
    int64_t number;    /* an integer, or how many items follow as an array's elements */
};

/* One item of a reply. Of an array, only its header. */
struct resp_result resp_parse_item(struct slice input, size_t limit_bytes, struct resp_item *item);

/* Whether the item is an error whose text begins so. */
bool resp_error_is(const struct resp_item *item, const char *start);

/* A decimal number of up to 18 digits, perhaps negative, and nothing else. */
bool resp_parse_number(struct slice text, int64_t *number);

/* Appends `kind`, the number and a line end: an integer, or a bulk string's or array's header. */
void resp_append_header(struct buffer *out, char kind, uint64_t number);
void resp_append_bulk(struct buffer *out, struct slice text);

/* Whether the text is that word, in any letter case. */
bool slice_is_word(struct slice text, const char *word);

static inline struct slice slice_of(const char *text) {
    return (struct slice){text, __builtin_strlen(text)};
}
