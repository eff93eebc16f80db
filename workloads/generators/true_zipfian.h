/* Zipf's law exactly: rank k, from 0, has odds in proportion to (k + 1)^-exponent. */
#pragma once

#include "common/random.h"

struct true_zipfian {
    uint64_t items;
    double exponent;
    double least_area, most_area;
    double sure_distance;
};

/* Takes constant time. `items` is at least 1, and `exponent` is above 0. */
struct true_zipfian true_zipfian_make(uint64_t items, double exponent);
uint64_t true_zipfian_draw(const struct true_zipfian *zipfian, struct random *random);
