/* The commonest label among the k vectors nearest to a query, by Euclidean distance. A record is a
 * label byte and then the vector. Every tie goes to the lower label, so order cannot matter. */
#include <stdlib.h>

#include "offload/functions/byte_vector.h"
#include "offload/functions/simd.h"
#include "offload/functions/tally.h"

#define GENERATED_LABELS 10

enum { DIMENSIONS, QUERY, K };

/* A neighbour, as the filter writes it too, is a uint64_t: 256 * squared distance + label. */
struct finder {
    size_t dimensions, k, count;
    uint8_t *query;
    uint32_t (*distance)(const uint8_t *a, const uint8_t *b, size_t dimensions);
    uint64_t nearest[]; /* rising */
};

SIMD_BODY uint32_t distance(const uint8_t *a, const uint8_t *b, size_t dimensions) {
    uint32_t sum = 0;
    for (size_t i = 0; i < dimensions; i++) {
        int16_t difference = (int16_t)(a[i] - b[i]);
        sum += (uint32_t)(difference * difference);
    }
    return sum;
}

static uint32_t distance_plain(const uint8_t *a, const uint8_t *b, size_t dimensions) {
    return distance(a, b, dimensions);
}

SIMD_TARGET static uint32_t distance_vector(const uint8_t *a, const uint8_t *b, size_t dimensions) {
    return distance(a, b, dimensions);
}

static void *init(const struct mbwu_setup *setup, struct mbwu_layout *layout,
                  struct mbwu_fault *fault) {
    size_t dimensions = (size_t)setup->values[DIMENSIONS].integer;
    size_t k = (size_t)setup->values[K].integer;
    uint8_t *query = byte_vector_read(setup->values[QUERY].text, dimensions, fault);
    if (!query)
        return NULL;
    struct finder *finder = xcalloc(1, sizeof *finder + k * sizeof *finder->nearest);
    *finder =
        (struct finder){dimensions, k, 0, query, SIMD_CHOOSE(distance_vector, distance_plain)};
    layout->record_bytes[0] = (uint32_t)dimensions + 1;
    layout->stream_record_bytes = sizeof(uint64_t);
    return finder;
}

static uint64_t neighbour_of(const struct finder *finder, const uint8_t *record) {
    return (uint64_t)finder->distance(record + 1, finder->query, finder->dimensions) << 8 | *record;
}

static void consider(struct finder *finder, uint64_t neighbour) {
    if (finder->count == finder->k && neighbour >= finder->nearest[finder->k - 1])
        return;
    finder->count += finder->count < finder->k;
    size_t place = finder->count - 1;
    for (; place > 0 && finder->nearest[place - 1] > neighbour; place--)
        finder->nearest[place] = finder->nearest[place - 1];
    finder->nearest[place] = neighbour;
}

static bool merge(void *state, const void *saved, size_t size, struct mbwu_fault *fault) {
    uint64_t neighbour;
    if (size % sizeof neighbour)
        return merge_refuse(fault);
    for (size_t at = 0; at < size; at += sizeof neighbour) {
        memcpy(&neighbour, (const uint8_t *)saved + at, sizeof neighbour);
        consider(state, neighbour);
    }
    return true;
}

static bool process(void *state, const struct mbwu_page *page, struct mbwu_output *output,
                    struct mbwu_fault *fault) {
    (void)output;
    struct finder *finder = state;
    const struct mbwu_span *span = page->spans;
    if (page->filtered)
        return merge(state, span->data, span->size, fault);
    for (size_t at = 0; at < span->size; at += finder->dimensions + 1)
        consider(finder, neighbour_of(finder, span->data + at));
    return true;
}

static bool filter(void *state, const struct mbwu_page *page, struct mbwu_output *output,
                   struct mbwu_fault *fault) {
    (void)fault;
    const struct finder *finder = state;
    for (size_t at = 0; at < page->spans->size; at += finder->dimensions + 1) {
        uint64_t neighbour = neighbour_of(finder, page->spans->data + at);
        mbwu_emit(output, &neighbour, sizeof neighbour);
    }
    return true;
}

static void save(void *state, struct mbwu_output *output) {
    const struct finder *finder = state;
    mbwu_emit(output, finder->nearest, finder->count * sizeof *finder->nearest);
}

static enum mbwu_finish finish(void *state, struct mbwu_output *output, struct mbwu_fault *fault) {
    (void)fault;
    const struct finder *finder = state;
    unsigned votes[256] = {0}, label = 0;
    for (size_t i = 0; i < finder->count; i++)
        votes[(uint8_t)finder->nearest[i]]++;
    for (unsigned other = 1; other < COUNT_OF(votes); other++)
        label = votes[other] > votes[label] ? other : label;
    if (finder->count)
        mbwu_printf(output, "{\"label\": %u, \"votes\": %u}", label, votes[label]);
    else
        mbwu_printf(output, "{\"label\": null, \"votes\": 0}");
    return MBWU_DONE;
}

static void release(void *state) {
    free(((struct finder *)state)->query);
    free(state);
}

/* A label's vectors scatter about a centre of its own. */
static void generate(const struct mbwu_data *request, unsigned input, struct mbwu_output *output) {
    (void)input;
    struct random random = {request->seed};
    size_t dimensions = (size_t)request->values[DIMENSIONS].integer;
    for (uint64_t i = 0; i < request->size_bytes / (dimensions + 1); i++) {
        uint8_t *record = mbwu_reserve(output, dimensions + 1);
        *record = (uint8_t)random_below(&random, GENERATED_LABELS);
        byte_vector_scatter(record + 1, dimensions, (uint8_t)(*record * 12), 0x7f, &random);
        output->size += dimensions + 1;
    }
}

static const struct mbwu_parameter parameters[] = {
    [DIMENSIONS] = {"dimensions", MBWU_INTEGER, "4096", "the bytes of a vector", 1,
                    BYTE_VECTOR_MOST_DIMENSIONS},
    [QUERY] = {"query", MBWU_TEXT, "128", .help = BYTE_VECTOR_HELP},
    [K] = {"k", MBWU_INTEGER, "32", "how many neighbours vote", 1, 4096},
    {0},
};

const struct mbwu_function builtin_knn = {
    .version = MBWU_FUNCTION_VERSION,
    .inputs = 1,
    .name = "knn",
    .summary = "the commonest label among the byte vectors nearest to a query",
    .parameters = parameters,
    .init = init,
    .process = process,
    .filter = filter,
    .save = save,
    .merge = merge,
    .finish = finish,
    .release = release,
    .generate = generate,
};
