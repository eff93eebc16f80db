/* Which of 64 bytes equal a value, as one bit each, the first byte's lowest. */
#pragma once

#include <stdint.h>

#include "offload/functions/simd.h"

#define MASK_BYTES 64

typedef uint64_t byte_masker(const uint8_t *data, uint8_t value);

SIMD_BODY uint64_t byte_mask_plain(const uint8_t *data, uint8_t value) {
    uint64_t mask = 0;
    for (unsigned i = 0; i < MASK_BYTES; i++)
        mask |= (uint64_t)(data[i] == value) << i;
    return mask;
}

SIMD_TARGET SIMD_BODY uint64_t byte_mask_vector(const uint8_t *data, uint8_t value) {
#if SIMD_HAS_AVX2
    __m256i wanted = _mm256_set1_epi8((char)value);
    __m256i low = _mm256_cmpeq_epi8(_mm256_loadu_si256((const void *)data), wanted);
    __m256i high = _mm256_cmpeq_epi8(_mm256_loadu_si256((const void *)(data + 32)), wanted);
    return (uint32_t)_mm256_movemask_epi8(low) | (uint64_t)_mm256_movemask_epi8(high) << 32;
#elif SIMD_HAS_NEON
    /* Each match keeps its own bit of eight, and pairwise sums gather those. */
    uint8x16_t bits = vreinterpretq_u8_u64(vdupq_n_u64(UINT64_C(0x8040201008040201))), parts[4];
    for (unsigned i = 0; i < 4; i++)
        parts[i] = vandq_u8(vceqq_u8(vld1q_u8(data + 16 * i), vdupq_n_u8(value)), bits);
    uint8x16_t sums = vpaddq_u8(vpaddq_u8(parts[0], parts[1]), vpaddq_u8(parts[2], parts[3]));
    return vgetq_lane_u64(vreinterpretq_u64_u8(vpaddq_u8(sums, sums)), 0);
#else
    return byte_mask_plain(data, value);
#endif
}
