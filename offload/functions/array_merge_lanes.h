/* The vector steps of array_merge.c, for each architecture. A `block` holds LANES keys. */
#pragma once

#include <stdint.h>
#include <string.h>

#include "offload/functions/simd.h"

#if SIMD_HAS_AVX2
#define LANES 8
#define LANE_CODE SIMD_AVX2
/* A shuffle names each 32-bit lane by one index. */
#define INDICES_PER_LANE 1
typedef __m256i block;

LANE_CODE static inline block block_load(const void *keys) {
    return _mm256_loadu_si256(keys);
}

LANE_CODE static inline block block_of(int32_t key) {
    return _mm256_set1_epi32(key);
}

/* The lanes of `marks`, and those in which a > b. */
LANE_CODE static inline block block_mark_above(block marks, block a, block b) {
    return _mm256_or_si256(marks, _mm256_cmpgt_epi32(a, b));
}

LANE_CODE static inline bool block_any(block marks) {
    return !_mm256_testz_si256(marks, marks);
}

/* Sorts keys that rise and then fall. */
LANE_CODE static inline block block_sort_bitonic(block keys) {
    block other = _mm256_permute2x128_si256(keys, keys, 1);
    keys = _mm256_blend_epi32(_mm256_min_epi32(keys, other), _mm256_max_epi32(keys, other), 0xf0);
    other = _mm256_shuffle_epi32(keys, _MM_SHUFFLE(1, 0, 3, 2));
    keys = _mm256_blend_epi32(_mm256_min_epi32(keys, other), _mm256_max_epi32(keys, other), 0xcc);
    other = _mm256_shuffle_epi32(keys, _MM_SHUFFLE(2, 3, 0, 1));
    return _mm256_blend_epi32(_mm256_min_epi32(keys, other), _mm256_max_epi32(keys, other), 0xaa);
}

/* Of two sorted blocks, returns the lower half of the keys and leaves the upper in `held`. */
LANE_CODE static inline block block_merge(block *held, block keys) {
    keys = _mm256_permutevar8x32_epi32(keys, _mm256_setr_epi32(7, 6, 5, 4, 3, 2, 1, 0));
    block lower = _mm256_min_epi32(*held, keys);
    *held = block_sort_bitonic(_mm256_max_epi32(*held, keys));
    return block_sort_bitonic(lower);
}

/* A bit for each key that equals the one before it, which for the first is the last of `before`. */
LANE_CODE static inline unsigned block_repeats(block keys, block before) {
    block shifted = _mm256_alignr_epi8(keys, _mm256_permute2x128_si256(before, keys, 0x21), 12);
    return (unsigned)_mm256_movemask_ps(_mm256_castsi256_ps(_mm256_cmpeq_epi32(keys, shifted)));
}

LANE_CODE static inline void block_store_shuffled(void *to, block keys, const uint8_t *indices) {
    block order = _mm256_cvtepu8_epi32(_mm_loadl_epi64((const void *)indices));
    _mm256_storeu_si256(to, _mm256_permutevar8x32_epi32(keys, order));
}
#elif SIMD_HAS_NEON
#define LANES 4
#define LANE_CODE
/* A shuffle names each byte. */
#define INDICES_PER_LANE 4
typedef int32x4_t block;

static inline block block_load(const void *keys) {
    return vreinterpretq_s32_u8(vld1q_u8(keys));
}

static inline block block_of(int32_t key) {
    return vdupq_n_s32(key);
}

static inline block block_mark_above(block marks, block a, block b) {
    return vorrq_s32(marks, vreinterpretq_s32_u32(vcgtq_s32(a, b)));
}

static inline bool block_any(block marks) {
    return vminvq_s32(marks) != 0;
}

/* Interleaving the two halves after each exchange lines up the next pairs. */
static inline block block_merge(block *held, block keys) {
    keys = vrev64q_s32(keys);
    block a = *held, b = vextq_s32(keys, keys, 2);
#pragma GCC unroll 3
    for (int stage = 0; stage < 3; stage++) {
        block lower = vminq_s32(a, b), upper = vmaxq_s32(a, b);
        a = vzip1q_s32(lower, upper);
        b = vzip2q_s32(lower, upper);
    }
    *held = b;
    return a;
}

static inline unsigned block_repeats(block keys, block before) {
    const uint32x4_t bits = {1, 2, 4, 8};
    return vaddvq_u32(vandq_u32(vceqq_s32(keys, vextq_s32(before, keys, 3)), bits));
}

static inline void block_store_shuffled(void *to, block keys, const uint8_t *indices) {
    vst1q_u8(to, vqtbl1q_u8(vreinterpretq_u8_s32(keys), vld1q_u8(indices)));
}
#else
#define LANES 1
#define INDICES_PER_LANE 1
#endif
