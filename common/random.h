/* Seeded random numbers, the same on every architecture, and unguessable ones for secrets. */
#pragma once

#include <stddef.h>
#include <stdint.h>

/* SplitMix64: a 64-bit counter through a bijective mixer, so any state is a good seed. */
struct random {
    uint64_t state;
};

static inline uint64_t random_next(struct random *random) {
    uint64_t bits = random->state += UINT64_C(0x9e3779b97f4a7c15);
    bits = (bits ^ (bits >> 30)) * UINT64_C(0xbf58476d1ce4e5b9);
    bits = (bits ^ (bits >> 27)) * UINT64_C(0x94d049bb133111eb);
    return bits ^ (bits >> 31);
}

/* In [0, 1). */
static inline double random_unit(struct random *random) {
    return (double)(random_next(random) >> 11) * 0x1p-53;
}

/* In [0, bound). The bias is below bound / 2^64. */
static inline uint64_t random_below(struct random *random, uint64_t bound) {
    return (uint64_t)(((unsigned __int128)random_next(random) * bound) >> 64);
}

/* Mean 0, deviation 1. */
double random_normal(struct random *random);

/* The seed of the sub-stream `label` of `seed`. Chain it: phase, then repeat, medium and thread. */
uint64_t random_derive(uint64_t seed, uint64_t label);

/* From the kernel. */
uint64_t random_fresh_seed(void);
/* Fills `text` with size - 1 unguessable hexadecimal digits. */
void random_secret(char *text, size_t size);
