/* The sums of two int32 arrays, element by element. They wrap, as two's complement does. */
#include <stdlib.h>

#include "common/random.h"
#include "offload/functions/simd.h"
#include "offload/functions/tally.h"

struct adder {
    uint64_t elements;
    void (*add)(const uint8_t *a, const uint8_t *b, uint8_t *sums, size_t size);
};

static void add_plain(const uint8_t *a, const uint8_t *b, uint8_t *sums, size_t size) {
    for (size_t at = 0; at < size; at += sizeof(uint32_t)) {
        uint32_t sum, other;
        memcpy(&sum, a + at, sizeof sum);
        memcpy(&other, b + at, sizeof other);
        sum += other;
        memcpy(sums + at, &sum, sizeof sum);
    }
}

#if SIMD_HAS_AVX2
SIMD_AVX2 static void add_vector(const uint8_t *a, const uint8_t *b, uint8_t *sums, size_t size) {
    size_t whole = size - size % 32;
#pragma GCC unroll 4
    for (size_t at = 0; at < whole; at += 32)
        _mm256_storeu_si256((void *)(sums + at),
                            _mm256_add_epi32(_mm256_loadu_si256((const void *)(a + at)),
                                             _mm256_loadu_si256((const void *)(b + at))));
    add_plain(a + whole, b + whole, sums + whole, size - whole);
}
#elif SIMD_HAS_NEON
static void add_vector(const uint8_t *a, const uint8_t *b, uint8_t *sums, size_t size) {
    size_t whole = size - size % 64;
    for (size_t at = 0; at < whole; at += 64) {
        uint8x16x4_t line = vld1q_u8_x4(a + at), other = vld1q_u8_x4(b + at);
#pragma GCC unroll 4
        for (size_t i = 0; i < 4; i++)
            vst1q_u8(sums + at + 16 * i,
                     vreinterpretq_u8_u32(vaddq_u32(vreinterpretq_u32_u8(line.val[i]),
                                                    vreinterpretq_u32_u8(other.val[i]))));
    }
    add_plain(a + whole, b + whole, sums + whole, size - whole);
}
#endif

static void *init(const struct mbwu_setup *setup, struct mbwu_layout *layout,
                  struct mbwu_fault *fault) {
    (void)setup, (void)fault;
    struct adder *adder = xcalloc(1, sizeof *adder);
    adder->add = SIMD_CHOOSE(add_vector, add_plain);
    *layout = (struct mbwu_layout){MBWU_SCAN_PAIRED, {4, 4}, .stream_record_bytes = 4};
    return adder;
}

static bool process(void *state, const struct mbwu_page *page, struct mbwu_output *output,
                    struct mbwu_fault *fault) {
    struct adder *adder = state;
    size_t size = page->spans[0].size;
    if (page->spans[1].size != size)
        return mbwu_fail(fault, NULL, "the two arrays differ in length");
    if (size == 0)
        return true;
    adder->add(page->spans[0].data, page->spans[1].data, mbwu_reserve(output, size), size);
    output->size += size;
    adder->elements += size / sizeof(int32_t);
    return true;
}

static enum mbwu_finish finish(void *state, struct mbwu_output *output, struct mbwu_fault *fault) {
    (void)fault;
    return tally_finish(state, "elements", output);
}

static void generate(const struct mbwu_data *request, unsigned input, struct mbwu_output *output) {
    struct random random = {random_derive(request->seed, input)};
    for (uint64_t i = 0; i < request->size_bytes / 2 / sizeof(uint64_t); i++) {
        uint64_t two_elements = random_next(&random);
        mbwu_emit(output, &two_elements, sizeof two_elements);
    }
}

const struct mbwu_function builtin_vector_add = {
    .version = MBWU_FUNCTION_VERSION,
    .flags = MBWU_WRITES,
    .inputs = 2,
    .name = "vector-add",
    .summary = "the sums of two int32 arrays, element by element",
    .init = init,
    .process = process,
    .save = tally_save,
    .merge = tally_merge,
    .finish = finish,
    .release = free,
    .generate = generate,
};
