/* A data access function: the same code runs on the host and on the drive.
 *
 * A run is one or more passes over the inputs. In a pass, any number of instances are made by
 * `init` with the same setup; every page goes to exactly one of them, in no promised order. Then
 * each instance's `save` is given to one instance's `merge`, and that one's `finish` gives the
 * result or asks for another pass. The result must not depend on how the pages were dealt.
 *
 * An instance is called by one thread at a time, and keeps nothing in globals. On a drive it can
 * allocate memory and compute, and no more. Hosts and drives are little-endian with 64-bit longs.
 *
 * A shared object NAME.so exports one symbol: `const struct mbwu_function mbwu_function`. */
#pragma once

#include <stdarg.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Rises with any change that a built function could notice. Other versions are refused. */
#define MBWU_FUNCTION_VERSION 1

#define MBWU_MAX_INPUTS 2
#define MBWU_MAX_PARAMETERS 16
#define MBWU_MAX_RECORD_BYTES ((size_t)4 << 20)
/* So many bytes after a span may be read, for vector loads. Their values mean nothing. */
#define MBWU_SLACK_BYTES 64
/* As a record size: text lines. Each ends in \n, the last too; a \r before it is left in. */
#define MBWU_LINES 0

enum mbwu_type { MBWU_TEXT, MBWU_INTEGER, MBWU_NUMBER };

struct mbwu_parameter {
    const char *name; /* NULL ends the list */
    enum mbwu_type type;
    const char *fallback; /* the default, as a user would write it; NULL if one must be given */
    const char *help;
    double min, max; /* inclusive, of an integer or a number; both 0 is no bound */
};

struct mbwu_value {
    const char *text;
    int64_t integer;
    double number;
};

/* Valid during `init` only. */
struct mbwu_setup {
    const struct mbwu_value *values; /* one for each parameter, in their order, already checked */
    uint64_t input_bytes[MBWU_MAX_INPUTS]; /* 0 where a stream's size is not known */
    uint32_t pass;                         /* from 0 */
    const void *carried;                   /* what the pass before wrote in `finish` */
    size_t carried_bytes;
};

enum mbwu_scan {
    MBWU_SCAN_ALL,    /* each input in turn; a page has one span */
    MBWU_SCAN_FIRST,  /* input 0 alone */
    MBWU_SCAN_SECOND, /* input 1 alone */
    MBWU_SCAN_PAIRED, /* a page has the same bytes of two inputs of one size */
    MBWU_SCAN_BY_KEY, /* two sorted int32 arrays; no key of a page is above any key of the next */
};

/* How a pass wants its pages. `init` gets it zeroed. */
struct mbwu_layout {
    uint32_t scan; /* an mbwu_scan */
    uint32_t record_bytes[MBWU_MAX_INPUTS];
    uint32_t stream_record_bytes; /* of what it hands on: see `filter` */
    uint32_t preparatory;         /* 1 if it only prepares a later pass: no filter, no output */
};

/* Whole records of one input, at any alignment. */
struct mbwu_span {
    const uint8_t *data;
    size_t size;
    uint64_t offset;         /* of `data` in the input */
    const uint8_t *previous; /* by key only: the record before `data`, or NULL at the start */
};

struct mbwu_page {
    struct mbwu_span spans[MBWU_MAX_INPUTS]; /* by input; one that is not in the page has size 0 */
    bool filtered;                           /* the span is what `filter` made of the page */
};

/* Bytes that a function writes. Use the helpers below; they cannot fail. */
struct mbwu_output {
    uint8_t *data;
    size_t size, capacity;
    void (*grow)(struct mbwu_output *output, size_t extra);
};

struct mbwu_fault {
    const void *at; /* the malformed record, inside a span; the user is told its place. Or NULL */
    char message[256];
};

enum mbwu_finish { MBWU_FAILED, MBWU_DONE, MBWU_AGAIN };

enum mbwu_flags {
    MBWU_WRITES = 1,     /* `process` has output, which is kept in the order of the pages */
    MBWU_WRITE_PATH = 2, /* its input comes from the host, and its output goes to the medium */
    MBWU_PLACED = 4,     /* it needs its spans' offsets, so it can only come first in a chain */
};

struct mbwu_data {
    uint64_t size_bytes; /* of all inputs together, roughly */
    uint64_t seed;
    const struct mbwu_value *values;
};

struct mbwu_function {
    uint32_t version; /* MBWU_FUNCTION_VERSION */
    uint32_t flags;
    uint32_t inputs; /* 1 or 2 */
    const char *name;
    const char *summary;
    const struct mbwu_parameter *parameters; /* may be NULL */

    /* A new instance, or NULL with a fault. */
    void *(*init)(const struct mbwu_setup *setup, struct mbwu_layout *layout,
                  struct mbwu_fault *fault);
    bool (*process)(void *state, const struct mbwu_page *page, struct mbwu_output *output,
                    struct mbwu_fault *fault);
    /* Optional, and only where pages have one span. Writes a smaller page that `process` takes in
     * place of this one, and adds nothing to the result. The function's stream, which a virtual
     * file or the next function of a chain reads, is this output, or else that of `process`. */
    bool (*filter)(void *state, const struct mbwu_page *page, struct mbwu_output *output,
                   struct mbwu_fault *fault);
    /* Writes what this instance has learnt from its pages, without pointers. */
    void (*save)(void *state, struct mbwu_output *output);
    /* Adds what another instance saved. The bytes crossed a link: check their size. */
    bool (*merge)(void *state, const void *saved, size_t size, struct mbwu_fault *fault);
    /* MBWU_DONE with the result as a JSON object, or MBWU_AGAIN with the bytes to carry. */
    enum mbwu_finish (*finish)(void *state, struct mbwu_output *output, struct mbwu_fault *fault);
    void (*release)(void *state);
    /* Optional; a campaign needs it. Writes one whole input, the same bytes on every architecture.
     * The output drains when it is asked for room, so write a record at a time and never look back.
     */
    void (*generate)(const struct mbwu_data *request, unsigned input, struct mbwu_output *output);
};

/* Room for `extra` bytes at the end. Add what you used of it to `output->size`. */
static inline uint8_t *mbwu_reserve(struct mbwu_output *output, size_t extra) {
    if (!output->data || output->capacity - output->size < extra)
        output->grow(output, extra);
    return output->data + output->size;
}

static inline void mbwu_emit(struct mbwu_output *output, const void *bytes, size_t size) {
    if (size == 0)
        return;
    memcpy(mbwu_reserve(output, size), bytes, size);
    output->size += size;
}

__attribute__((format(printf, 2, 3))) static inline void mbwu_printf(struct mbwu_output *output,
                                                                     const char *format, ...) {
    va_list args;
    va_start(args, format);
    size_t size = (size_t)vsnprintf(NULL, 0, format, args);
    va_end(args);
    char *to = (char *)mbwu_reserve(output, size + 1);
    va_start(args, format);
    output->size += (size_t)vsnprintf(to, size + 1, format, args);
    va_end(args);
}

__attribute__((format(printf, 3, 4))) static inline void
mbwu_fault_fill(struct mbwu_fault *fault, const void *at, const char *format, ...) {
    va_list args;
    va_start(args, format);
    vsnprintf(fault->message, sizeof fault->message, format, args);
    va_end(args);
    fault->at = at;
}

static inline bool mbwu_false(void) {
    return false;
}

/* False, for `return mbwu_fail(fault, record, "format", ...)`. */
#define mbwu_fail(...) (mbwu_fault_fill(__VA_ARGS__), mbwu_false())

#ifdef __cplusplus
}
#endif
