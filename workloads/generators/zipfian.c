#include "workloads/generators/zipfian.h"

#include <math.h>

#include "workloads/generators/portable_math.h"

/* From here on, the first term that zeta_tail leaves out is below 10^-13. */
#define SUMMED_TERMS 64

static double zeta_by_terms(uint64_t items, double theta) {
    double sum = 0;
    for (uint64_t i = 1; i <= items; i++)
        sum += portable_pow((double)i, -theta);
    return sum;
}

/* The part of the Euler-Maclaurin formula for zeta that depends on the number of items. */
static double zeta_tail(double n, double theta) {
    double third = theta * (theta + 1) * (theta + 2) / (720 * n * n * n);
    return portable_pow(n, -theta) * (n / (1 - theta) + 0.5 - theta / (12 * n) + third);
}

void zipfian_grow(struct zipfian *zipfian, uint64_t items) {
    zipfian->items = items;
    zipfian->zeta = items <= SUMMED_TERMS
                        ? zeta_by_terms(items, zipfian->theta)
                        : zipfian->zeta_offset + zeta_tail((double)items, zipfian->theta);
    zipfian->eta = items > 2 ? zipfian->eta_numerator / (1 - zipfian->zeta_two / zipfian->zeta) : 0;
}

struct zipfian zipfian_make(uint64_t items, double theta) {
    double alpha = 1 / (1 - theta);
    struct zipfian zipfian = {
        .theta = theta,
        .zeta_two = zeta_by_terms(2, theta),
        .zeta_offset = zeta_by_terms(SUMMED_TERMS, theta) - zeta_tail(SUMMED_TERMS, theta),
        /* Eta has no meaning below three items, but the zipfian may grow. */
        .eta_numerator = 1 - portable_pow(2 / fmax((double)items, 3), 1 - theta),
        .alpha = alpha,
        .whole_alpha = fabs(alpha - round(alpha)) < 1e-9 ? (unsigned)round(alpha) : 0,
    };
    zipfian_grow(&zipfian, items);
    return zipfian;
}

static double whole_power(double base, unsigned exponent) {
    double power = 1;
    for (; exponent; exponent >>= 1, base *= base)
        if (exponent & 1)
            power *= base;
    return power;
}

uint64_t zipfian_rank(const struct zipfian *zipfian, double unit) {
    double scaled = unit * zipfian->zeta;
    if (scaled < zipfian->zeta_two)
        return scaled >= 1;
    double base = zipfian->eta * unit - zipfian->eta + 1;
    double share = zipfian->whole_alpha ? whole_power(base, zipfian->whole_alpha)
                                        : portable_pow(base, zipfian->alpha);
    uint64_t rank = (uint64_t)((double)zipfian->items * share);
    return rank < zipfian->items ? rank : zipfian->items - 1;
}
