/* Data that a drive can neither compress nor deduplicate, and that we can tell for our own. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define NOISE_SECTOR_BYTES 512
#define NOISE_LANES 8

/* Independent xorshift128+ generators, stepped together. */
struct noise {
    uint64_t low[NOISE_LANES], high[NOISE_LANES];
};

void noise_seed(struct noise *noise, uint64_t seed);
/* `length` is a whole number of sectors. Each ends in a checksum of itself, as random as the rest.
 */
void noise_fill(struct noise *noise, void *bytes, size_t length);
/* Whether a sector is, unchanged, one that noise_fill made. */
bool noise_recognise(const void *sector);
