/* The choice of vector code at run time. Ask once, in `init`, and keep the answer in the state:
 *
 *     #if SIMD_HAS_AVX2
 *     SIMD_AVX2 static size_t sum_vector(...) { ... }
 *     #elif SIMD_HAS_NEON
 *     static size_t sum_vector(...) { ... }
 *     #endif
 *     state->sum = SIMD_CHOOSE(sum_vector, sum_plain);
 */
#pragma once

#include <stdbool.h>

#if defined(__x86_64__)
#include <immintrin.h>
#define SIMD_HAS_AVX2 1
#define SIMD_HAS_NEON 0
#define SIMD_AVX2 __attribute__((target("avx2,bmi,bmi2,popcnt")))
#elif defined(__aarch64__)
#include <arm_neon.h>
#define SIMD_HAS_AVX2 0
#define SIMD_HAS_NEON 1
#else
#define SIMD_HAS_AVX2 0
#define SIMD_HAS_NEON 0
#endif

#if SIMD_HAS_AVX2 || SIMD_HAS_NEON
#define SIMD_CHOOSE(vector, plain) (simd_usable() ? (vector) : (plain))
#else
#define SIMD_CHOOSE(vector, plain) (plain)
#endif

/* For a body that is written once and compiled into a plain and a vector function. The second is
 * marked SIMD_TARGET, and the compiler gives it the wider registers. */
#define SIMD_BODY static inline __attribute__((always_inline))
#if SIMD_HAS_AVX2
#define SIMD_TARGET SIMD_AVX2
#else
#define SIMD_TARGET
#endif

/* Whether this processor runs this build's vector code. MBWU_SIMD=off in the environment says no,
 * to show what the vector code is worth. */
bool simd_usable(void);
/* "avx2", "neon" or "none". */
const char *simd_name(void);
