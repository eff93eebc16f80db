/* YCSB makes six bytes from one random 32-bit word: byte k is the word shifted right by 5k, masked
 * with 31, 63, 95, 31, 63, 95 in turn, plus 32. The masks overlap, so three of the word's bits
 * appear twice: bit 10 in bytes 1 and 2, bit 16 in bytes 2 and 3, bit 25 in bytes 4 and 5. With the
 * six bytes read as one little-endian number, each second copy lies three places above the first.
 * So rather than spread a word over six bytes, we take random bits where they lie, and copy three.
 * The outcomes and their odds are the same, at a third of the work. */
#include "workloads/generators/values.h"

#include <endian.h>
#include <math.h>
#include <string.h>

#include "workloads/generators/keys.h"

/* Shorter than any block that a store or a drive compresses. */
#define PIECE_BYTES 512
#define GROUP_BYTES 6
#define MASKS UINT64_C(0x5f3f1f5f3f1f)
#define SECOND_COPIES (UINT64_C(1) << 16 | UINT64_C(1) << 25 | UINT64_C(1) << 40)
#define SPACES UINT64_C(0x202020202020)

/* The compiler turns this into SSE2 or NEON. */
typedef uint64_t lanes __attribute__((vector_size(16)));

static void store_group(char *out, uint64_t group) {
    group = htole64(group);
    memcpy(out, &group, sizeof group);
}

void values_fill_random(char *out, size_t length, struct random *random) {
    /* Each lane is an xorshift128+ generator, which needs no multiplication. */
    lanes older, newer;
    for (int lane = 0; lane < 2; lane++) {
        older[lane] = random_next(random);
        newer[lane] = random_next(random);
    }
    for (size_t at = 0; at < length; at += 2 * GROUP_BYTES) {
        lanes bits = older + newer, mixed = older ^ older << 23;
        older = newer;
        newer ^= mixed ^ mixed >> 18 ^ newer >> 5;
        lanes groups = ((bits & (MASKS & ~SECOND_COPIES)) | (bits << 3 & SECOND_COPIES)) + SPACES;
        store_group(out + at, groups[0]);
        store_group(out + at + GROUP_BYTES, groups[1]);
    }
}

void values_fill(const struct value_style *style, char *out, size_t length, struct random *random) {
    if (isnan(style->compressibility)) {
        values_fill_random(out, length, random);
        return;
    }
    for (size_t start = 0; start < length; start += PIECE_BYTES) {
        size_t piece = length - start < PIECE_BYTES ? length - start : PIECE_BYTES;
        size_t zeros = (size_t)((double)piece * style->compressibility + 0.5);
        for (size_t at = 0; at < piece - zeros; at += sizeof(uint64_t))
            store_group(out + start + at, random_next(random));
        memset(out + start + piece - zeros, 0, zeros);
    }
}

/* A repeat is one of a few variants that belong to its place in the record. So it meets the same
 * framing as the chunk that it repeats, needs no memory, and is the same in every phase and thread.
 */
void values_fill_chunks(const struct value_style *style, char *out, size_t length,
                        struct random *random) {
    for (size_t at = 0; at < length; at += style->chunk_bytes) {
        size_t chunk = length - at < style->chunk_bytes ? length - at : style->chunk_bytes;
        struct random repeat, *source = random;
        if (random_unit(random) < style->duplicate_share) {
            repeat.state = random_derive(at, random_below(random, style->variants));
            source = &repeat;
        }
        values_fill(style, out + at, chunk, source);
    }
}

struct hashed_text {
    char *at;
    const char *end;
    uint32_t hash; /* Java's String.hashCode of all that was appended */
};

static void append(struct hashed_text *text, const char *bytes, size_t length) {
    for (size_t i = 0; i < length && text->at < text->end; i++) {
        *text->at++ = bytes[i];
        text->hash = text->hash * 31 + (unsigned char)bytes[i];
    }
}

void values_fill_checkable(char *out, size_t length, struct slice key, struct slice name) {
    struct hashed_text text = {out, out + length, 0};
    append(&text, key.data, key.length);
    append(&text, ":", 1);
    append(&text, name.data, name.length);
    while (text.at < text.end) {
        append(&text, ":", 1);
        char digits[DECIMAL_MOST_DIGITS], *end = digits + sizeof digits;
        bool negative = text.hash >> 31;
        char *start = decimal_write(negative ? -text.hash : text.hash, end);
        if (negative)
            *--start = '-';
        append(&text, start, (size_t)(end - start));
    }
}
