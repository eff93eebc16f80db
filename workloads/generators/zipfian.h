/* YCSB's plain zipfian: the approximation of Gray et al., "Quickly generating billion-record
 * synthetic databases". Making or growing one takes constant time, whatever the number of items. */
#pragma once

#include <stdint.h>

#define ZIPFIAN_YCSB_THETA 0.99
#define ZIPFIAN_MOST_THETA 0.9999 /* the approximation has no value at 1 */

struct zipfian {
    uint64_t items;
    double theta;
    double zeta;     /* the sum of i^-theta for i from 1 to items */
    double zeta_two; /* the same for two items */
    double zeta_offset;
    double eta;
    double eta_numerator;
    double alpha;
    unsigned whole_alpha; /* alpha if that is a whole number, as YCSB's 100 is; else 0 */
};

/* `items` is at least 1, and `theta` lies between 0 and 1. */
struct zipfian zipfian_make(uint64_t items, double theta);
/* As in YCSB, the numerator of eta stays that of the first number of items. */
void zipfian_grow(struct zipfian *zipfian, uint64_t items);
/* The rank, below `items`, that `unit` in [0, 1) stands for. */
uint64_t zipfian_rank(const struct zipfian *zipfian, double unit);
