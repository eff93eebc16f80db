/* How many 64-byte records are like a query. Each byte but 0, which pads, is a token, so a record
 * is a set of 256 bits. */
#include <stdlib.h>

#include "common/random.h"
#include "offload/functions/overlap.h"
#include "offload/functions/simd.h"
#include "offload/functions/tally.h"

#define RECORD_BYTES 64
#define QUERY_BYTES 32
#define GENERATED_RECORDS_PER_NEIGHBOUR 200

enum { QUERY, THRESHOLD };

typedef uint64_t token_set __attribute__((vector_size(32), aligned(8)));

struct integrator {
    uint64_t matches;
    double threshold;
    bool (*is_similar)(const struct integrator *integrator, const uint8_t *record);
    token_set query, singles[256];
};

SIMD_BODY bool compare(const struct integrator *integrator, const uint8_t *record) {
    token_set set = {0};
#pragma GCC unroll 16
    for (size_t i = 0; i < RECORD_BYTES; i++)
        set |= integrator->singles[record[i]];
    size_t shared = 0, own = 0, asked = 0;
    for (size_t i = 0; i < 4; i++) {
        shared += __builtin_popcountll(set[i] & integrator->query[i]);
        own += __builtin_popcountll(set[i]);
        asked += __builtin_popcountll(integrator->query[i]);
    }
    return overlap_reaches(shared, asked, own, integrator->threshold);
}

static bool compare_plain(const struct integrator *integrator, const uint8_t *record) {
    return compare(integrator, record);
}

SIMD_TARGET static bool compare_vector(const struct integrator *integrator, const uint8_t *record) {
    return compare(integrator, record);
}

static void *init(const struct mbwu_setup *setup, struct mbwu_layout *layout,
                  struct mbwu_fault *fault) {
    const char *query = setup->values[QUERY].text;
    if (!*query || strlen(query) > QUERY_BYTES)
        return mbwu_fail(fault, NULL, "the query must have 1 to %d bytes", QUERY_BYTES), NULL;
    struct integrator *integrator = xcalloc(1, sizeof *integrator);
    integrator->threshold = setup->values[THRESHOLD].number;
    integrator->is_similar = SIMD_CHOOSE(compare_vector, compare_plain);
    for (unsigned token = 1; token < 256; token++)
        integrator->singles[token][token / 64] = UINT64_C(1) << token % 64;
    for (; *query; query++)
        integrator->query |= integrator->singles[(uint8_t)*query];
    layout->record_bytes[0] = layout->stream_record_bytes = RECORD_BYTES;
    return integrator;
}

static bool process(void *state, const struct mbwu_page *page, struct mbwu_output *output,
                    struct mbwu_fault *fault) {
    (void)output, (void)fault;
    struct integrator *integrator = state;
    const struct mbwu_span *span = page->spans;
    for (size_t at = 0; at + RECORD_BYTES <= span->size; at += RECORD_BYTES)
        integrator->matches +=
            page->filtered || integrator->is_similar(integrator, span->data + at);
    return true;
}

static bool filter(void *state, const struct mbwu_page *page, struct mbwu_output *output,
                   struct mbwu_fault *fault) {
    (void)fault;
    const struct integrator *integrator = state;
    const struct mbwu_span *span = page->spans;
    for (size_t at = 0; at + RECORD_BYTES <= span->size; at += RECORD_BYTES)
        if (integrator->is_similar(integrator, span->data + at))
            mbwu_emit(output, span->data + at, RECORD_BYTES);
    return true;
}

static enum mbwu_finish finish(void *state, struct mbwu_output *output, struct mbwu_fault *fault) {
    (void)fault;
    return tally_finish(state, "matches", output);
}

/* Some records begin with a part of the query. */
static void generate(const struct mbwu_data *request, unsigned input, struct mbwu_output *output) {
    (void)input;
    struct random random = {request->seed};
    const char *query = request->values[QUERY].text;
    for (uint64_t i = 0; i < request->size_bytes / RECORD_BYTES; i++) {
        uint64_t record[RECORD_BYTES / sizeof(uint64_t)];
        for (size_t word = 0; word < COUNT_OF(record); word++)
            record[word] = random_next(&random);
        if (random_below(&random, GENERATED_RECORDS_PER_NEIGHBOUR) == 0)
            memcpy(record, query, random_below(&random, strnlen(query, QUERY_BYTES) + 1));
        mbwu_emit(output, record, sizeof record);
    }
}

static const struct mbwu_parameter parameters[] = {
    [QUERY] = {"query", MBWU_TEXT, .help = "up to 32 bytes, each a token"},
    [THRESHOLD] = {"threshold", MBWU_NUMBER, "0.8", "the least overlap similarity", 0, 1},
    {0},
};

const struct mbwu_function builtin_integration = {
    .version = MBWU_FUNCTION_VERSION,
    .inputs = 1,
    .name = "integration",
    .summary = "how many 64-byte records share most of their bytes with a query",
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
