/* Exact sums, saved and merged as they lie. */
#pragma once

#include "offload/functions/tally.h"

typedef unsigned __int128 exact_sum;

static inline bool sums_merge(exact_sum *sums, size_t count, const void *saved, size_t size,
                              struct mbwu_fault *fault) {
    if (size != count * sizeof *sums)
        return merge_refuse(fault);
    for (size_t i = 0; i < count; i++) {
        exact_sum part;
        memcpy(&part, (const uint8_t *)saved + i * sizeof part, sizeof part);
        sums[i] += part;
    }
    return true;
}
