/* Relief feature selection. Input 0 has the hits, vectors of the query's class, and input 1 the
 * misses. A feature's weight is the misses' mean squared difference from the query, less the hits',
 * on a scale where a difference of 255 is 1. Pass 0 weighs. Pass 1 writes every vector again, with
 * only the features whose weight is above the threshold. */
#include <stdlib.h>

#include "offload/functions/byte_vector.h"
#include "offload/functions/simd.h"
#include "offload/functions/tally.h"

#define GENERATED_FEATURES_PER_USEFUL 8

enum { DIMENSIONS, QUERY, THRESHOLD };

typedef void adder(const uint8_t *vector, const uint8_t *query, uint64_t *sums, size_t dimensions);

struct selector {
    size_t dimensions;
    double threshold;
    bool weighing;
    uint8_t *query;
    adder *add;
    uint32_t *selected;
    size_t selected_count;
    uint64_t sums[]; /* for each input: one for each feature, then the number of vectors */
};

SIMD_BODY void add(const uint8_t *restrict vector, const uint8_t *restrict query,
                   uint64_t *restrict sums, size_t dimensions) {
    for (size_t i = 0; i < dimensions; i++)
        sums[i] += (uint16_t)((vector[i] - query[i]) * (vector[i] - query[i]));
    sums[dimensions]++;
}

static void add_plain(const uint8_t *vector, const uint8_t *query, uint64_t *sums,
                      size_t dimensions) {
    add(vector, query, sums, dimensions);
}

SIMD_TARGET static void add_vector(const uint8_t *vector, const uint8_t *query, uint64_t *sums,
                                   size_t dimensions) {
    add(vector, query, sums, dimensions);
}

static size_t sums_bytes(size_t dimensions) {
    return 2 * (dimensions + 1) * sizeof(uint64_t);
}

static void release(void *state) {
    struct selector *selector = state;
    free(selector->query);
    free(selector->selected);
    free(selector);
}

/* What pass 0 carries is a byte for each feature: whether it is selected. */
static void *init(const struct mbwu_setup *setup, struct mbwu_layout *layout,
                  struct mbwu_fault *fault) {
    size_t dimensions = (size_t)setup->values[DIMENSIONS].integer;
    if (setup->pass > 0 && setup->carried_bytes != dimensions)
        return merge_refuse(fault), NULL;
    uint8_t *query = byte_vector_read(setup->values[QUERY].text, dimensions, fault);
    if (!query)
        return NULL;
    struct selector *selector = xcalloc(1, sizeof *selector + sums_bytes(dimensions));
    *selector = (struct selector){.dimensions = dimensions,
                                  .threshold = setup->values[THRESHOLD].number,
                                  .weighing = setup->pass == 0,
                                  .query = query,
                                  .add = SIMD_CHOOSE(add_vector, add_plain),
                                  .selected = xcalloc(dimensions, sizeof *selector->selected)};
    for (uint32_t i = 0; !selector->weighing && i < dimensions; i++)
        if (((const uint8_t *)setup->carried)[i])
            selector->selected[selector->selected_count++] = i;
    layout->record_bytes[0] = layout->record_bytes[1] = (uint32_t)dimensions;
    layout->stream_record_bytes = selector->selected_count ? selector->selected_count : 1;
    layout->preparatory = selector->weighing;
    return selector;
}

static bool filter(void *state, const struct mbwu_page *page, struct mbwu_output *output,
                   struct mbwu_fault *fault) {
    (void)fault;
    const struct selector *selector = state;
    const struct mbwu_span *span = &page->spans[page->spans[1].size > 0];
    for (size_t at = 0; at < span->size; at += selector->dimensions) {
        uint8_t *to = mbwu_reserve(output, selector->selected_count);
        for (size_t i = 0; i < selector->selected_count; i++)
            to[i] = span->data[at + selector->selected[i]];
        output->size += selector->selected_count;
    }
    return true;
}

static bool process(void *state, const struct mbwu_page *page, struct mbwu_output *output,
                    struct mbwu_fault *fault) {
    struct selector *selector = state;
    size_t input = page->spans[1].size > 0, dimensions = selector->dimensions;
    const struct mbwu_span *span = &page->spans[input];
    if (page->filtered)
        return mbwu_emit(output, span->data, span->size), true;
    if (!selector->weighing)
        return filter(state, page, output, fault);
    for (size_t at = 0; at < span->size; at += dimensions)
        selector->add(span->data + at, selector->query, selector->sums + input * (dimensions + 1),
                      dimensions);
    return true;
}

static void save(void *state, struct mbwu_output *output) {
    const struct selector *selector = state;
    mbwu_emit(output, selector->sums, sums_bytes(selector->dimensions));
}

static bool merge(void *state, const void *saved, size_t size, struct mbwu_fault *fault) {
    struct selector *selector = state;
    if (size != sums_bytes(selector->dimensions))
        return merge_refuse(fault);
    for (size_t i = 0; i < size / sizeof(uint64_t); i++) {
        uint64_t part;
        memcpy(&part, (const uint8_t *)saved + i * sizeof part, sizeof part);
        selector->sums[i] += part;
    }
    return true;
}

/* Without both hits and misses nothing can be weighed, and nothing is selected. */
static enum mbwu_finish finish(void *state, struct mbwu_output *output, struct mbwu_fault *fault) {
    (void)fault;
    const struct selector *selector = state;
    size_t dimensions = selector->dimensions;
    const uint64_t *hits = selector->sums, *misses = hits + dimensions + 1;
    for (size_t i = 0; selector->weighing && i < dimensions; i++) {
        double weight = (double)misses[i] / (double)misses[dimensions] -
                        (double)hits[i] / (double)hits[dimensions];
        mbwu_emit(output, &(uint8_t){weight / (255 * 255) > selector->threshold}, 1);
    }
    if (selector->weighing)
        return MBWU_AGAIN;
    mbwu_printf(output, "{\"features\": [");
    for (size_t i = 0; i < selector->selected_count; i++)
        mbwu_printf(output, "%s%u", i ? ", " : "", selector->selected[i]);
    mbwu_printf(output, "]}");
    return MBWU_DONE;
}

/* All is noise, but that in some features the hits stay near the middle. */
static void generate(const struct mbwu_data *request, unsigned input, struct mbwu_output *output) {
    struct random random = {random_derive(request->seed, input)};
    size_t dimensions = (size_t)request->values[DIMENSIONS].integer;
    for (uint64_t i = 0; i < request->size_bytes / 2 / dimensions; i++) {
        uint8_t *vector = mbwu_reserve(output, dimensions);
        byte_vector_scatter(vector, dimensions, 0, 0xff, &random);
        for (size_t at = 0; input == 0 && at < dimensions; at += GENERATED_FEATURES_PER_USEFUL)
            vector[at] = 120 + vector[at] % 16;
        output->size += dimensions;
    }
}

static const struct mbwu_parameter parameters[] = {
    [DIMENSIONS] = {"dimensions", MBWU_INTEGER, "256", "the bytes of a vector", 1,
                    BYTE_VECTOR_MOST_DIMENSIONS},
    [QUERY] = {"query", MBWU_TEXT, "128", .help = BYTE_VECTOR_HELP},
    [THRESHOLD] = {"threshold", MBWU_NUMBER, "0.04", "the weight that a feature must pass", -1, 1},
    {0},
};

const struct mbwu_function builtin_relief = {
    .version = MBWU_FUNCTION_VERSION,
    .flags = MBWU_WRITES,
    .inputs = 2,
    .name = "relief",
    .summary = "keeps the features that tell hit vectors from miss vectors",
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
