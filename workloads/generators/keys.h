/* Record indices as YCSB's keys. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define DECIMAL_MOST_DIGITS 20

struct key_format {
    bool hashed;
    size_t least_digits;
};

/* FNV-1a over the eight bytes, lowest first, and then Java's Math.abs. */
static inline uint64_t key_hash(uint64_t number) {
    uint64_t hash = UINT64_C(0xcbf29ce484222325);
#pragma GCC unroll 8
    for (int shift = 0; shift < 64; shift += 8)
        hash = (hash ^ (number >> shift & 0xff)) * UINT64_C(1099511628211);
    return hash >> 63 ? -hash : hash;
}

size_t key_most_bytes(const struct key_format *format);
/* Writes the key so that it ends just before `end`, and returns its start. */
char *key_write(const struct key_format *format, uint64_t index, char *end);
/* Over `count` indices from `first`. */
double key_mean_bytes(const struct key_format *format, uint64_t first, uint64_t count);

/* Like key_write, for a bare number. */
char *decimal_write(uint64_t number, char *end);
