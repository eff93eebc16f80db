/* How many lines are like a query, each taken as the set of its tokens. White space parts tokens.
 * A line's own set is made only if it shares a token with the query. */
#include <stdlib.h>

#include "offload/functions/byte_mask.h"
#include "offload/functions/lines.h"
#include "offload/functions/overlap.h"
#include "offload/functions/tally.h"

#define GENERATED_VOCABULARY 20000
#define GENERATED_LINES_PER_NEIGHBOUR 200

enum { QUERY, THRESHOLD };

struct token {
    const uint8_t *text;
    size_t length;
};

struct tokens {
    struct token *items;
    size_t count, capacity;
};

struct joiner {
    uint64_t matches;
    double threshold;
    void (*split)(const uint8_t *at, const uint8_t *end, struct tokens *tokens);
    uint8_t *text;
    struct tokens query, line;
    uint64_t lengths[256]; /* of the query's tokens, modulo 64, by their first byte */
};

/* A token begins or ends wherever white space does, which is found 64 bytes at a time. What lies
 * past the end counts as white space. */
SIMD_BODY void split(const uint8_t *at, const uint8_t *end, struct tokens *tokens,
                     byte_masker *mask) {
    const uint8_t *start = NULL;
    for (tokens->count = 0; at <= end; at += MASK_BYTES) {
        uint64_t spaces = mask(at, ' ') | (end - at < MASK_BYTES ? UINT64_MAX << (end - at) : 0);
        for (int space = '\t'; space <= '\r'; space++)
            spaces |= mask(at, (uint8_t)space);
        if (tokens->capacity < tokens->count + MASK_BYTES) {
            tokens->capacity = 2 * tokens->count + MASK_BYTES;
            tokens->items = xrealloc(tokens->items, tokens->capacity * sizeof *tokens->items);
        }
        for (uint64_t edges = spaces ^ (spaces << 1 | !start); edges; edges &= edges - 1) {
            const uint8_t *edge = at + __builtin_ctzll(edges);
            if (start)
                tokens->items[tokens->count++] = (struct token){start, (size_t)(edge - start)};
            start = start ? NULL : edge;
        }
    }
}

static void split_plain(const uint8_t *at, const uint8_t *end, struct tokens *tokens) {
    split(at, end, tokens, byte_mask_plain);
}

SIMD_TARGET static void split_vector(const uint8_t *at, const uint8_t *end, struct tokens *tokens) {
    split(at, end, tokens, byte_mask_vector);
}

static int compare(const void *left, const void *right) {
    const struct token *a = left, *b = right;
    if (a->length != b->length)
        return a->length < b->length ? -1 : 1;
    return memcmp(a->text, b->text, a->length);
}

static void make_set(struct tokens *tokens) {
    size_t kept = 0;
    if (tokens->count)
        qsort(tokens->items, tokens->count, sizeof *tokens->items, compare);
    for (size_t i = 0; i < tokens->count; i++)
        if (kept == 0 || compare(&tokens->items[kept - 1], &tokens->items[i]) != 0)
            tokens->items[kept++] = tokens->items[i];
    tokens->count = kept;
}

static size_t count_shared(const struct joiner *joiner) {
    size_t shared = 0;
    for (size_t i = 0; i < joiner->line.count; i++) {
        const struct token *token = &joiner->line.items[i];
        shared += (joiner->lengths[token->text[0]] >> token->length % 64 & 1) &&
                  bsearch(token, joiner->query.items, joiner->query.count, sizeof *token, compare);
    }
    return shared;
}

static bool is_similar(struct joiner *joiner, const uint8_t *line, const uint8_t *end) {
    joiner->split(line, end, &joiner->line);
    if (joiner->threshold > 0 && count_shared(joiner) == 0)
        return false;
    make_set(&joiner->line);
    return overlap_reaches(count_shared(joiner), joiner->query.count, joiner->line.count,
                           joiner->threshold);
}

static void release(void *state) {
    struct joiner *joiner = state;
    free(joiner->text);
    free(joiner->query.items);
    free(joiner->line.items);
    free(joiner);
}

static void *init(const struct mbwu_setup *setup, struct mbwu_layout *layout,
                  struct mbwu_fault *fault) {
    (void)layout;
    struct joiner *joiner = xcalloc(1, sizeof *joiner);
    joiner->threshold = setup->values[THRESHOLD].number;
    size_t length = strlen(setup->values[QUERY].text);
    joiner->text = memcpy(xcalloc(length + MBWU_SLACK_BYTES, 1), setup->values[QUERY].text, length);
    joiner->split = SIMD_CHOOSE(split_vector, split_plain);
    joiner->split(joiner->text, joiner->text + length, &joiner->query);
    make_set(&joiner->query);
    for (size_t i = 0; i < joiner->query.count; i++) {
        const struct token *token = &joiner->query.items[i];
        joiner->lengths[token->text[0]] |= UINT64_C(1) << token->length % 64;
    }
    if (joiner->query.count)
        return joiner;
    release(joiner);
    return mbwu_fail(fault, NULL, "the query has no token"), NULL;
}

/* Counts the lines, and writes them unless `output` is NULL. */
static uint64_t join(struct joiner *joiner, const struct mbwu_span *span,
                     struct mbwu_output *output) {
    uint64_t matches = 0;
    const uint8_t *end = span->data + span->size;
    for (const uint8_t *line = span->data, *next; line < end; line = next) {
        next = lines_next(line, end);
        struct mbwu_span own = {.data = line, .size = (size_t)(next - line)};
        if (!is_similar(joiner, lines_begin(&own), next))
            continue;
        matches++;
        if (output)
            mbwu_emit(output, line, own.size);
    }
    return matches;
}

/* Its tokens would match nothing, and 0 would pass for an answer. */
static bool check_encoding(const struct mbwu_span *span, struct mbwu_fault *fault) {
    bool wide = span->offset == 0 && span->size >= 2 &&
                (memcmp(span->data, "\xff\xfe", 2) == 0 || memcmp(span->data, "\xfe\xff", 2) == 0 ||
                 memchr(span->data, 0, 2));
    return !wide || mbwu_fail(fault, span->data, "this looks like UTF-16; save it as UTF-8");
}

static bool process(void *state, const struct mbwu_page *page, struct mbwu_output *output,
                    struct mbwu_fault *fault) {
    (void)output;
    struct joiner *joiner = state;
    joiner->matches += page->filtered ? lines_count(page->spans) : join(joiner, page->spans, NULL);
    return check_encoding(page->spans, fault);
}

static bool filter(void *state, const struct mbwu_page *page, struct mbwu_output *output,
                   struct mbwu_fault *fault) {
    join(state, page->spans, output);
    return check_encoding(page->spans, fault);
}

static enum mbwu_finish finish(void *state, struct mbwu_output *output, struct mbwu_fault *fault) {
    (void)fault;
    return tally_finish(state, "matches", output);
}

/* Some lines end in the query's tail, from a random place. */
static void generate(const struct mbwu_data *request, unsigned input, struct mbwu_output *output) {
    (void)input;
    struct random random = {request->seed};
    const char *query = request->values[QUERY].text;
    for (uint64_t written = 0; written < request->size_bytes; written++) {
        for (uint64_t words = 4 + random_below(&random, 16); words > 0; words--)
            written += lines_emit_word(&random, GENERATED_VOCABULARY, output);
        const char *tail = random_below(&random, GENERATED_LINES_PER_NEIGHBOUR)
                               ? ""
                               : query + random_below(&random, strlen(query));
        mbwu_emit(output, tail, strlen(tail));
        mbwu_emit(output, "\n", 1);
        written += strlen(tail);
    }
}

static const struct mbwu_parameter parameters[] = {
    [QUERY] = {"query", MBWU_TEXT, .help = "tokens, parted by spaces"},
    [THRESHOLD] = {"threshold", MBWU_NUMBER, "0.8", "the least overlap similarity", 0, 1},
    {0},
};

const struct mbwu_function builtin_similarity_join = {
    .version = MBWU_FUNCTION_VERSION,
    .inputs = 1,
    .name = "similarity-join",
    .summary = "how many lines of tokens are like a query",
    .parameters = parameters,
    .init = init,
    .process = process,
    .filter = filter,
    .save = tally_save,
    .merge = tally_merge,
    .finish = finish,
    .release = release,
    .generate = generate,
};
