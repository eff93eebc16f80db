#include "controller/ycsb/hdr.h"

#include <endian.h>
#include <gnutls/gnutls.h>
#include <math.h>
#include <stdlib.h>
#include <time.h>
#include <zlib.h>

#include "common/memory.h"

/* Of the encoding's version 2, plain and deflated. */
#define COOKIE 0x1c849313
#define DEFLATED_COOKIE 0x1c849314
#define SIGNIFICANT_DIGITS 3
#define DOUBLE_ONE UINT64_C(0x3ff0000000000000)

void hdr_move(struct hdr *into, struct hdr *from) {
    for (unsigned i = 0; i < from->used; i++) {
        into->buckets[i] += from->buckets[i];
        from->buckets[i] = 0;
    }
    into->count += from->count;
    into->sum_us += from->sum_us;
    into->used = from->used > into->used ? from->used : into->used;
    from->count = from->sum_us = from->used = 0;
}

static int64_t bucket_foot(unsigned bucket) {
    unsigned group = bucket >> HDR_SUB_BITS, shift = group ? group - 1 : 0;
    return (int64_t)(bucket - (shift << HDR_SUB_BITS)) << shift;
}

int64_t hdr_bucket_top(unsigned bucket) {
    return bucket_foot(bucket + 1) - 1;
}

int64_t hdr_percentile(const struct hdr *hdr, double percent) {
    double rank = fmax(1, ceil(nextafter(percent, 0) * (double)hdr->count / 100));
    uint64_t seen = 0;
    for (unsigned i = 0; i < hdr->used; i++) {
        seen += hdr->buckets[i];
        if ((double)seen >= rank)
            return percent == 0 ? bucket_foot(i) : hdr_bucket_top(i);
    }
    return 0;
}

void hdr_log_head(const char *name, double start_s, struct buffer *out) {
    char date[64];
    struct tm local;
    strftime(date, sizeof date, "%a %b %d %T %Z %Y",
             localtime_r(&(time_t){(time_t)start_s}, &local));
    buffer_printf(out,
                  "#[Logging for: %s]\n#[Histogram log format version 1.3]\n"
                  "#[StartTime: %.3f (seconds since epoch), %s]\n"
                  "\"StartTimestamp\",\"Interval_Length\",\"Interval_Max\","
                  "\"Interval_Compressed_Histogram\"\n",
                  name, start_s, date);
}

static void put_fixed(struct buffer *out, uint64_t number, size_t bytes) {
    number = htobe64(number);
    buffer_append(out, (const char *)(&number + 1) - bytes, bytes);
}

/* Each count is a zigzag LEB128 number; a negative one stands for that many empty buckets. */
static void put_counts(struct buffer *out, const struct hdr *hdr) {
    for (unsigned i = 0; i < hdr->used;) {
        unsigned empty = 0;
        while (hdr->buckets[i + empty] == 0)
            empty++;
        uint64_t zigzag = empty > 1 ? 2 * (uint64_t)empty - 1 : 2 * hdr->buckets[i];
        i += empty > 1 ? empty : 1;
        for (; zigzag > 0x7f; zigzag >>= 7)
            put_fixed(out, zigzag | 0x80, 1);
        put_fixed(out, zigzag, 1);
    }
}

static void encode(const struct hdr *hdr, struct buffer *out) {
    CLEANUP(buffer_release) struct buffer counts = {0};
    put_counts(&counts, hdr);
    put_fixed(out, COOKIE, 4);
    put_fixed(out, counts.length, 4);
    put_fixed(out, 0, 4); /* the offset of the first bucket */
    put_fixed(out, SIGNIFICANT_DIGITS, 4);
    put_fixed(out, 1, 8); /* the least and the greatest value that can be told */
    put_fixed(out, (UINT64_C(1) << HDR_RANGE_BITS) - 1, 8);
    put_fixed(out, DOUBLE_ONE, 8); /* the scale */
    buffer_append(out, buffer_text(&counts), counts.length);
}

void hdr_log_interval(const struct hdr *hdr, double start_s, double length_s, struct buffer *out) {
    CLEANUP(buffer_release) struct buffer plain = {0};
    CLEANUP(buffer_release) struct buffer packed = {0};
    encode(hdr, &plain);
    uLongf length = compressBound(plain.length);
    AUTO_FREE Bytef *deflated = xcalloc(length, 1);
    /* Either call fails only for want of memory. */
    if (compress(deflated, &length, (const Bytef *)plain.data, plain.length) != Z_OK)
        abort();
    put_fixed(&packed, DEFLATED_COOKIE, 4);
    put_fixed(&packed, length, 4);
    buffer_append(&packed, deflated, length);
    gnutls_datum_t text, bytes = {(unsigned char *)packed.data, (unsigned)packed.length};
    if (gnutls_base64_encode2(&bytes, &text) != 0)
        abort();
    buffer_printf(out, "%.3f,%.3f,%.3f,%.*s\n", start_s, length_s,
                  (double)hdr_percentile(hdr, 100) / 1e6, (int)text.size, text.data);
    gnutls_free(text.data);
}
