/* How many lines hold a fixed string. The vector code looks for the string's first and last bytes
 * at their distance, and compares the rest only there. */
#include <stdlib.h>

#include "offload/functions/byte_mask.h"
#include "offload/functions/lines.h"
#include "offload/functions/tally.h"

#define GENERATED_WORDS 12
#define GENERATED_VOCABULARY 50000
#define GENERATED_LINES_PER_MATCH 1000

struct searcher {
    uint64_t lines;
    const uint8_t *(*find)(const struct searcher *searcher, const uint8_t *at, const uint8_t *end);
    size_t length;
    uint8_t pattern[];
};

static const uint8_t *find_plain(const struct searcher *searcher, const uint8_t *at,
                                 const uint8_t *end) {
    return memmem(at, (size_t)(end - at), searcher->pattern, searcher->length);
}

/* Text that is nearly the pattern throughout would make the comparisons quadratic, so after many
 * false alarms the C library's linear search takes over. */
SIMD_TARGET static const uint8_t *find_vector(const struct searcher *searcher, const uint8_t *at,
                                              const uint8_t *end) {
    const uint8_t *pattern = searcher->pattern, *start = at;
    size_t last = searcher->length - 1, compared = 0;
    for (; (size_t)(end - at) >= last + MASK_BYTES; at += MASK_BYTES) {
        uint64_t found =
            byte_mask_vector(at, pattern[0]) & byte_mask_vector(at + last, pattern[last]);
        for (; found; found &= found - 1) {
            const uint8_t *place = at + __builtin_ctzll(found);
            if (place[last / 2] == pattern[last / 2] && memcmp(place, pattern, last) == 0)
                return place;
            if ((compared += last) > 8 * (size_t)(at - start) + 4096)
                return find_plain(searcher, at, end);
        }
    }
    return find_plain(searcher, at, end);
}

static void *init(const struct mbwu_setup *setup, struct mbwu_layout *layout,
                  struct mbwu_fault *fault) {
    (void)layout;
    const char *pattern = setup->values[0].text;
    if (strchr(pattern, '\n'))
        return mbwu_fail(fault, NULL, "the pattern must be one line"), NULL;
    struct searcher *searcher = xcalloc(1, sizeof *searcher + strlen(pattern));
    searcher->length = strlen(pattern);
    memcpy(searcher->pattern, pattern, searcher->length);
    searcher->find = searcher->length ? SIMD_CHOOSE(find_vector, find_plain) : find_plain;
    return searcher;
}

/* Counts the lines, and writes them unless `output` is NULL. */
static uint64_t search(const struct searcher *searcher, const struct mbwu_span *span,
                       struct mbwu_output *output) {
    uint64_t lines = 0;
    const uint8_t *at = span->data, *end = at + span->size;
    for (const uint8_t *found; at < end && (found = searcher->find(searcher, at, end)); lines++) {
        const uint8_t *before = output ? memrchr(at, '\n', (size_t)(found - at)) : NULL;
        const uint8_t *line = before ? before + 1 : at;
        at = lines_next(found, end);
        if (output)
            mbwu_emit(output, line, (size_t)(at - line));
    }
    return lines;
}

static bool process(void *state, const struct mbwu_page *page, struct mbwu_output *output,
                    struct mbwu_fault *fault) {
    (void)output, (void)fault;
    struct searcher *searcher = state;
    searcher->lines +=
        page->filtered ? lines_count(page->spans) : search(searcher, page->spans, NULL);
    return true;
}

static bool filter(void *state, const struct mbwu_page *page, struct mbwu_output *output,
                   struct mbwu_fault *fault) {
    (void)fault;
    search(state, page->spans, output);
    return true;
}

static enum mbwu_finish finish(void *state, struct mbwu_output *output, struct mbwu_fault *fault) {
    (void)fault;
    return tally_finish(state, "lines", output);
}

static void generate(const struct mbwu_data *request, unsigned input, struct mbwu_output *output) {
    (void)input;
    struct random random = {request->seed};
    const char *pattern = request->values[0].text;
    for (uint64_t written = 0; written < request->size_bytes; written++) {
        for (unsigned i = 0; i < GENERATED_WORDS; i++)
            written += lines_emit_word(&random, GENERATED_VOCABULARY, output);
        size_t length = random_below(&random, GENERATED_LINES_PER_MATCH) ? 0 : strlen(pattern);
        mbwu_emit(output, pattern, length);
        mbwu_emit(output, "\n", 1);
        written += length;
    }
}

static const struct mbwu_parameter parameters[] = {
    {"pattern", MBWU_TEXT, .help = "the fixed string to look for"}, {0}};

const struct mbwu_function builtin_grep = {
    .version = MBWU_FUNCTION_VERSION,
    .inputs = 1,
    .name = "grep",
    .summary = "how many lines of a text hold a fixed string",
    .parameters = parameters,
    .init = init,
    .process = process,
    .filter = filter,
    .save = tally_save,
    .merge = tally_merge,
    .finish = finish,
    .release = free,
    .generate = generate,
};
