#include "offload/functions/simd.h"

#include <stdlib.h>
#include <sys/auxv.h>

#include "common/memory.h"

bool simd_usable(void) {
    if (string_equal(getenv("MBWU_SIMD"), "off"))
        return false;
#if SIMD_HAS_AVX2
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi2");
#elif SIMD_HAS_NEON
    return getauxval(AT_HWCAP) & HWCAP_ASIMD;
#else
    return false;
#endif
}

const char *simd_name(void) {
    if (!simd_usable())
        return "none";
    return SIMD_HAS_AVX2 ? "avx2" : "neon";
}
