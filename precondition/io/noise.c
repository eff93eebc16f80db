#include "precondition/io/noise.h"

#include <string.h>

#include "common/random.h"

/* What the words of each sector add up to. */
#define SECTOR_SUM UINT64_C(0x6d627775a5c3961e)

typedef uint64_t lanes __attribute__((vector_size(NOISE_LANES / 2 * sizeof(uint64_t))));

#ifdef __x86_64__
#define WIDEST_VECTORS __attribute__((target_clones("avx2", "default")))
#else
#define WIDEST_VECTORS
#endif

void noise_seed(struct noise *noise, uint64_t seed) {
    struct random random = {seed};
    for (size_t lane = 0; lane < NOISE_LANES; lane++) {
        noise->low[lane] = random_next(&random);
        noise->high[lane] = random_next(&random) | 1;
    }
}

static inline __attribute__((always_inline)) void step(lanes *low, lanes *high, lanes *sum,
                                                       char *out) {
    lanes mixed = *low ^ *low << 23;
    *low = *high;
    *high ^= mixed ^ mixed >> 17 ^ *high >> 26;
    lanes word = *low + *high;
    memcpy(out, &word, sizeof word);
    *sum += word;
}

WIDEST_VECTORS static void fill_sectors(struct noise *noise, char *sector, const char *end) {
    lanes low[2], high[2];
    memcpy(low, noise->low, sizeof low);
    memcpy(high, noise->high, sizeof high);
    lanes low0 = low[0], low1 = low[1], high0 = high[0], high1 = high[1];
    for (; sector < end; sector += NOISE_SECTOR_BYTES) {
        lanes sum = {0};
#pragma GCC unroll 8
        for (size_t at = 0; at < NOISE_SECTOR_BYTES; at += 2 * sizeof(lanes)) {
            step(&low0, &high0, &sum, sector + at);
            step(&low1, &high1, &sum, sector + at + sizeof(lanes));
        }
        uint64_t last = low1[3] + high1[3] + SECTOR_SUM - (sum[0] + sum[1] + sum[2] + sum[3]);
        memcpy(sector + NOISE_SECTOR_BYTES - sizeof last, &last, sizeof last);
    }
    memcpy(noise->low, (lanes[]){low0, low1}, sizeof low);
    memcpy(noise->high, (lanes[]){high0, high1}, sizeof high);
}

void noise_fill(struct noise *noise, void *bytes, size_t length) {
    fill_sectors(noise, bytes, (char *)bytes + length);
}

bool noise_recognise(const void *sector) {
    uint64_t words[NOISE_SECTOR_BYTES / sizeof(uint64_t)], sum = 0;
    memcpy(words, sector, sizeof words);
    for (size_t i = 0; i < sizeof words / sizeof *words; i++)
        sum += words[i];
    return sum == SECTOR_SUM;
}
