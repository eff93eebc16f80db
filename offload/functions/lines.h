/* For functions of text lines. */
#pragma once

#include "common/random.h"
#include "offload/mbwu/function.h"

/* Where the span's text begins: after the byte-order mark, if a file starts with one. */
static inline const uint8_t *lines_begin(const struct mbwu_span *span) {
    bool marked = span->size >= 3 && memcmp(span->data, "\xef\xbb\xbf", 3) == 0;
    return span->data + (marked ? 3 : 0);
}

/* The start of the line after the one that `at` is in. */
static inline const uint8_t *lines_next(const uint8_t *at, const uint8_t *end) {
    const uint8_t *newline = memchr(at, '\n', (size_t)(end - at));
    return newline ? newline + 1 : end;
}

static inline uint64_t lines_count(const struct mbwu_span *span) {
    uint64_t count = 0;
    for (const uint8_t *at = span->data, *end = at + span->size; at < end; count++)
        at = lines_next(at, end);
    return count;
}

/* Writes a made-up word of 2 to 8 letters, low numbers of `vocabulary` most often, and a space.
 * Returns how many bytes that took. */
static inline size_t lines_emit_word(struct random *random, uint64_t vocabulary,
                                     struct mbwu_output *output) {
    struct random spelling = {random_below(random, 1 + random_below(random, vocabulary))};
    size_t letters = 2 + random_below(&spelling, 7);
    uint8_t *to = mbwu_reserve(output, letters + 1);
    for (size_t i = 0; i < letters; i++)
        to[i] = (uint8_t)('a' + random_below(&spelling, 26));
    to[letters] = ' ';
    output->size += letters + 1;
    return letters + 1;
}
