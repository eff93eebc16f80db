/* Latencies in nanoseconds, in log-linear buckets: each power of two is cut into 128 equal parts,
 * so a bucket's middle is within 1/256 (0.4 %) of every value in it. Values from 2^44 ns (4.9
 * hours) share the last bucket; none is left out. Merging is exact. */
#pragma once

#include <stdint.h>

#include "common/buffer.h"
#include "common/error.h"

#define HISTOGRAM_SUB_BITS 7
#define HISTOGRAM_RANGE_BITS 44
#define HISTOGRAM_BUCKETS ((HISTOGRAM_RANGE_BITS - HISTOGRAM_SUB_BITS + 1) << HISTOGRAM_SUB_BITS)

/* A zeroed histogram is empty. It is 38 KiB. */
struct histogram {
    uint64_t count;
    uint64_t sum_ns;
    uint64_t min_ns; /* exact, as is max_ns; meaningless while empty */
    uint64_t max_ns;
    uint64_t buckets[HISTOGRAM_BUCKETS];
};

static inline unsigned histogram_bucket(uint64_t value_ns) {
    if (value_ns >> HISTOGRAM_RANGE_BITS)
        return HISTOGRAM_BUCKETS - 1;
    unsigned top_bit = 63 - (unsigned)__builtin_clzll(value_ns | 1U << HISTOGRAM_SUB_BITS);
    unsigned shift = top_bit - HISTOGRAM_SUB_BITS;
    return (shift << HISTOGRAM_SUB_BITS) + (unsigned)(value_ns >> shift);
}

static inline void histogram_record(struct histogram *histogram, uint64_t value_ns) {
    if (histogram->count++ == 0 || value_ns < histogram->min_ns)
        histogram->min_ns = value_ns;
    if (value_ns > histogram->max_ns)
        histogram->max_ns = value_ns;
    histogram->sum_ns += value_ns;
    histogram->buckets[histogram_bucket(value_ns)]++;
}

/* The middle of a bucket. */
double histogram_bucket_value(unsigned bucket);

void histogram_merge(struct histogram *into, const struct histogram *from);
/* Both are NAN for an empty histogram. */
double histogram_mean(const struct histogram *histogram);
double histogram_percentile(const struct histogram *histogram, double percent);

/* Appends the form that messages and records carry. It is all LEB128 numbers: the format (1),
 * sum, minimum and maximum, then for each bucket in use its distance from the last and its count.
 */
void histogram_encode(const struct histogram *histogram, struct buffer *out);
bool histogram_merge_encoded(struct histogram *into, const void *bytes, size_t length,
                             struct error *err);
