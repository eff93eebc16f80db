/* The method of Hörmann and Derflinger, "Rejection-inversion to generate variates from monotone
 * discrete distributions". The curve x^-exponent is convex, so the area beneath it from k - 1/2 to
 * k + 1/2 is at least its height at k. Take a point evenly in the whole area, round its x to k, and
 * keep it if it lies in the last k^-exponent of k's strip. */
#include "workloads/generators/true_zipfian.h"

#include <math.h>

#include "workloads/generators/portable_math.h"

/* Nearer to 1 than this, the general form of the area loses its digits. */
#define NEAR_ONE 1e-6

/* Beneath the curve, from 1 to x. */
static double area_to(double x, double exponent) {
    return exponent == 1 ? portable_log(x) : (portable_pow(x, 1 - exponent) - 1) / (1 - exponent);
}

static double x_of_area(double area, double exponent) {
    if (exponent == 1)
        return portable_pow(M_E, area);
    return portable_pow(fmax(1 + area * (1 - exponent), 0x1p-200), 1 / (1 - exponent));
}

static double kept_from_area(double k, double exponent) {
    return area_to(k + 0.5, exponent) - portable_pow(k, -exponent);
}

struct true_zipfian true_zipfian_make(uint64_t items, double exponent) {
    exponent = fabs(exponent - 1) < NEAR_ONE ? 1 : exponent;
    return (struct true_zipfian){
        .items = items,
        .exponent = exponent,
        .least_area = kept_from_area(1, exponent),
        .most_area = area_to((double)items + 0.5, exponent),
        /* No strip keeps less to the left of its middle than the second does. */
        .sure_distance = 2 - x_of_area(kept_from_area(2, exponent), exponent),
    };
}

uint64_t true_zipfian_draw(const struct true_zipfian *zipfian, struct random *random) {
    for (;;) {
        double area =
            zipfian->least_area + random_unit(random) * (zipfian->most_area - zipfian->least_area);
        double x = x_of_area(area, zipfian->exponent);
        double k = fmin(fmax(floor(x + 0.5), 1), (double)zipfian->items);
        if (k - x <= zipfian->sure_distance || area >= kept_from_area(k, zipfian->exponent))
            return (uint64_t)k <= zipfian->items ? (uint64_t)k - 1 : zipfian->items - 1;
    }
}
