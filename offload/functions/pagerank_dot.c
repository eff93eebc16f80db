#include "offload/functions/pagerank_dot.h"

#include <string.h>

#include "offload/functions/simd.h"

/* Element i is added to sum i % SUMS. So many hide an addition's latency on both architectures. */
#define SUMS 32

static double add_rest(float sums[SUMS], const uint8_t *a, const uint8_t *b, size_t from,
                       size_t count) {
    for (size_t i = from; i < count; i++) {
        float x, y;
        memcpy(&x, a + i * sizeof x, sizeof x);
        memcpy(&y, b + i * sizeof y, sizeof y);
        sums[i % SUMS] += x * y;
    }
    double total = 0;
    for (size_t i = 0; i < SUMS; i++)
        total += sums[i];
    return total;
}

static double dot_plain(const uint8_t *a, const uint8_t *b, size_t count) {
    float sums[SUMS] = {0};
    return add_rest(sums, a, b, 0, count);
}

#if SIMD_HAS_AVX2
#define LANES 8
#define LANE_CODE SIMD_AVX2
#elif SIMD_HAS_NEON
#define LANES 4
#define LANE_CODE
#endif

#ifdef LANES
typedef float lanes __attribute__((vector_size(LANES * sizeof(float))));

LANE_CODE static double dot_vector(const uint8_t *a, const uint8_t *b, size_t count) {
    lanes partial[SUMS / LANES] = {0};
    size_t whole = count - count % SUMS;
    for (size_t at = 0; at < whole * sizeof(float); at += sizeof partial) {
#pragma GCC unroll 8
        for (size_t i = 0; i < SUMS / LANES; i++) {
            lanes x, y;
            memcpy(&x, a + at + i * sizeof x, sizeof x);
            memcpy(&y, b + at + i * sizeof y, sizeof y);
            partial[i] += x * y;
        }
    }
    float sums[SUMS];
#pragma GCC unroll 8
    for (size_t i = 0; i < SUMS / LANES; i++) {
        lanes sum = partial[i];
        memcpy(&sums[i * LANES], &sum, sizeof sum);
    }
    return add_rest(sums, a, b, whole, count);
}
#endif

pagerank_dot *pagerank_choose_dot(void) {
    return SIMD_CHOOSE(dot_vector, dot_plain);
}
