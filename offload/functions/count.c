/* How many elements of an int32 array equal a value. */
#include <stdlib.h>

#include "common/random.h"
#include "offload/functions/simd.h"
#include "offload/functions/tally.h"

/* No lane's count can wrap within so many bytes. */
#define RUN_BYTES ((size_t)1 << 30)
#define GENERATED_VALUES 1000

struct counter {
    uint64_t count;
    int32_t value;
    uint64_t (*run)(const uint8_t *data, size_t size, int32_t value);
};

static uint64_t count_plain(const uint8_t *data, size_t size, int32_t value) {
    uint64_t count = 0;
    for (size_t at = 0; at < size; at += sizeof value) {
        int32_t element;
        memcpy(&element, data + at, sizeof element);
        count += element == value;
    }
    return count;
}

/* A lane that matches is -1, so subtracting counts it. */
#if SIMD_HAS_AVX2
SIMD_AVX2 static inline __m256i matches(const uint8_t *data, __m256i wanted) {
    return _mm256_cmpeq_epi32(_mm256_loadu_si256((const void *)data), wanted);
}

SIMD_AVX2 static uint64_t count_vector(const uint8_t *data, size_t size, int32_t value) {
    __m256i wanted = _mm256_set1_epi32(value), sums = _mm256_setzero_si256();
    size_t at = 0;
    for (; at + 128 <= size; at += 128) {
        const uint8_t *line = data + at;
        __m256i first = _mm256_add_epi32(matches(line, wanted), matches(line + 32, wanted));
        __m256i second = _mm256_add_epi32(matches(line + 64, wanted), matches(line + 96, wanted));
        sums = _mm256_sub_epi32(sums, _mm256_add_epi32(first, second));
    }
    uint32_t lanes[8];
    _mm256_storeu_si256((void *)lanes, sums);
    uint64_t count = count_plain(data + at, size - at, value);
    for (size_t i = 0; i < COUNT_OF(lanes); i++)
        count += lanes[i];
    return count;
}
#elif SIMD_HAS_NEON
static inline uint32x4_t matches(const uint8_t *data, int32x4_t wanted) {
    return vceqq_s32(vreinterpretq_s32_u8(vld1q_u8(data)), wanted);
}

static uint64_t count_vector(const uint8_t *data, size_t size, int32_t value) {
    int32x4_t wanted = vdupq_n_s32(value);
    uint32x4_t sums = vdupq_n_u32(0);
    size_t at = 0;
    for (; at + 64 <= size; at += 64) {
        const uint8_t *line = data + at;
        uint32x4_t first = vaddq_u32(matches(line, wanted), matches(line + 16, wanted));
        uint32x4_t second = vaddq_u32(matches(line + 32, wanted), matches(line + 48, wanted));
        sums = vsubq_u32(sums, vaddq_u32(first, second));
    }
    return vaddlvq_u32(sums) + count_plain(data + at, size - at, value);
}
#endif

static void *init(const struct mbwu_setup *setup, struct mbwu_layout *layout,
                  struct mbwu_fault *fault) {
    (void)fault;
    struct counter *counter = xcalloc(1, sizeof *counter);
    counter->value = (int32_t)setup->values[0].integer;
    counter->run = SIMD_CHOOSE(count_vector, count_plain);
    layout->record_bytes[0] = sizeof counter->value;
    return counter;
}

static bool process(void *state, const struct mbwu_page *page, struct mbwu_output *output,
                    struct mbwu_fault *fault) {
    (void)output, (void)fault;
    struct counter *counter = state;
    const struct mbwu_span *span = &page->spans[0];
    for (size_t at = 0; at < span->size; at += RUN_BYTES) {
        size_t size = span->size - at < RUN_BYTES ? span->size - at : RUN_BYTES;
        counter->count += counter->run(span->data + at, size, counter->value);
    }
    return true;
}

static enum mbwu_finish finish(void *state, struct mbwu_output *output, struct mbwu_fault *fault) {
    (void)fault;
    return tally_finish(state, "count", output);
}

/* One element in a thousand matches. */
static void generate(const struct mbwu_data *request, unsigned input, struct mbwu_output *output) {
    (void)input;
    struct random random = {request->seed};
    for (uint64_t i = 0; i < request->size_bytes / sizeof(uint32_t); i++) {
        uint32_t element =
            (uint32_t)request->values[0].integer ^ random_below(&random, GENERATED_VALUES);
        mbwu_emit(output, &element, sizeof element);
    }
}

static const struct mbwu_parameter parameters[] = {
    {"value", MBWU_INTEGER, "0", "the value to count", INT32_MIN, INT32_MAX}, {0}};

const struct mbwu_function builtin_count = {
    .version = MBWU_FUNCTION_VERSION,
    .inputs = 1,
    .name = "count",
    .summary = "how many elements of an int32 array equal a value",
    .parameters = parameters,
    .init = init,
    .process = process,
    .save = tally_save,
    .merge = tally_merge,
    .finish = finish,
    .release = free,
    .generate = generate,
};
