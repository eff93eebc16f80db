/* Whole microseconds to three significant digits, in the buckets of Gil Tene's HdrHistogram. YCSB's
 * figures and logs are defined by those buckets, which are finer than common/histogram.h's. */
#pragma once

#include <stdint.h>

#include "common/buffer.h"

#define HDR_SUB_BITS 10
#define HDR_RANGE_BITS 40 /* 12 days; longer values share the last bucket */
#define HDR_BUCKETS ((HDR_RANGE_BITS - HDR_SUB_BITS + 1) << HDR_SUB_BITS)

/* A zeroed histogram is empty. Buckets from `used` on are never touched. */
struct hdr {
    uint64_t count;
    uint64_t sum_us;
    unsigned used;
    uint64_t buckets[HDR_BUCKETS];
};

static inline void hdr_record(struct hdr *hdr, uint64_t value_us) {
    unsigned shift = 63 - HDR_SUB_BITS - (unsigned)__builtin_clzll(value_us | 1U << HDR_SUB_BITS);
    unsigned bucket = value_us >> HDR_RANGE_BITS
                          ? HDR_BUCKETS - 1
                          : (shift << HDR_SUB_BITS) + (unsigned)(value_us >> shift);
    hdr->count++;
    hdr->sum_us += value_us;
    hdr->buckets[bucket]++;
    if (bucket >= hdr->used)
        hdr->used = bucket + 1;
}

/* Leaves `from` empty. */
void hdr_move(struct hdr *into, struct hdr *from);
/* The highest value that a bucket stands for. */
int64_t hdr_bucket_top(unsigned bucket);
/* The top of the bucket that holds that share of the values; for 0, the foot of the first in use.
 */
int64_t hdr_percentile(const struct hdr *hdr, double percent);

/* HdrHistogram's log format 1.3. `start_s` counts from 1970 in the head, and from then in a line.
 */
void hdr_log_head(const char *name, double start_s, struct buffer *out);
void hdr_log_interval(const struct hdr *hdr, double start_s, double length_s, struct buffer *out);
