#include "common/histogram.h"

#include <math.h>

#define FORMAT 1

double histogram_bucket_value(unsigned bucket) {
    unsigned group = bucket >> HISTOGRAM_SUB_BITS;
    unsigned shift = group ? group - 1 : 0;
    uint64_t lowest = (uint64_t)(bucket - (shift << HISTOGRAM_SUB_BITS)) << shift;
    return (double)lowest + (double)((UINT64_C(1) << shift) - 1) / 2;
}

void histogram_merge(struct histogram *into, const struct histogram *from) {
    if (from->count == 0)
        return;
    if (into->count == 0 || from->min_ns < into->min_ns)
        into->min_ns = from->min_ns;
    if (from->max_ns > into->max_ns)
        into->max_ns = from->max_ns;
    into->count += from->count;
    into->sum_ns += from->sum_ns;
    for (unsigned i = 0; i < HISTOGRAM_BUCKETS; i++)
        into->buckets[i] += from->buckets[i];
}

double histogram_mean(const struct histogram *histogram) {
    return histogram->count ? (double)histogram->sum_ns / (double)histogram->count : NAN;
}

double histogram_percentile(const struct histogram *histogram, double percent) {
    if (histogram->count == 0)
        return NAN;
    /* The nudge keeps 99.9 % of 1000 at rank 999, where rounding would lift it to 1000. */
    double rank = fmax(1, ceil(percent / 100 * (double)histogram->count * (1 - 1e-13)));
    if (rank >= (double)histogram->count)
        return (double)histogram->max_ns;
    unsigned bucket = 0;
    for (uint64_t seen = 0; bucket < HISTOGRAM_BUCKETS - 1; bucket++) {
        seen += histogram->buckets[bucket];
        if ((double)seen >= rank)
            break;
    }
    return fmin(fmax(histogram_bucket_value(bucket), (double)histogram->min_ns),
                (double)histogram->max_ns);
}

static void put_number(struct buffer *out, uint64_t number) {
    do {
        uint8_t byte = (uint8_t)((number & 0x7f) | (number > 0x7f ? 0x80 : 0));
        buffer_append(out, &byte, 1);
        number >>= 7;
    } while (number);
}

void histogram_encode(const struct histogram *histogram, struct buffer *out) {
    put_number(out, FORMAT);
    put_number(out, histogram->sum_ns);
    put_number(out, histogram->min_ns);
    put_number(out, histogram->max_ns);
    for (unsigned i = 0, last = 0; i < HISTOGRAM_BUCKETS; i++) {
        if (!histogram->buckets[i])
            continue;
        put_number(out, i - last);
        put_number(out, histogram->buckets[i]);
        last = i;
    }
}

struct reader {
    const uint8_t *bytes;
    size_t at, length;
};

static bool get_number(struct reader *reader, uint64_t *number) {
    *number = 0;
    for (unsigned shift = 0; shift < 64 && reader->at < reader->length; shift += 7) {
        uint8_t byte = reader->bytes[reader->at++];
        *number |= (uint64_t)(byte & 0x7f) << shift;
        if (!(byte & 0x80))
            return true;
    }
    return false;
}

bool histogram_merge_encoded(struct histogram *into, const void *bytes, size_t length,
                             struct error *err) {
    struct reader reader = {bytes, 0, length};
    struct histogram decoded = {0};
    uint64_t format;
    if (!get_number(&reader, &format) || format != FORMAT)
        return error_set(err, "a latency histogram has an unknown format");
    bool whole = get_number(&reader, &decoded.sum_ns) && get_number(&reader, &decoded.min_ns) &&
                 get_number(&reader, &decoded.max_ns);
    for (uint64_t bucket = 0, step, count; whole && reader.at < length;) {
        whole = get_number(&reader, &step) && get_number(&reader, &count) &&
                step < HISTOGRAM_BUCKETS - bucket;
        if (whole) {
            bucket += step;
            decoded.buckets[bucket] += count;
            decoded.count += count;
        }
    }
    if (!whole)
        return error_set(err, "a latency histogram is damaged");
    histogram_merge(into, &decoded);
    return true;
}
