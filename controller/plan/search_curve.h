/* The points of a sweep, averaged by count, and the noise that they show. Only the search uses it.
 */
#pragma once

#include "controller/plan/search.h"

/* A deviation below this is treated as no noise. */
#define NEGLIGIBLE_NOISE 0.01
/* WOPS rises at most in proportion to the threads. */
#define STEEPEST_RISE 1.0

/* All the measurements of one count. */
struct count_mean {
    unsigned count;
    double wops;
    double repeats;
};

struct sweep_noise {
    double deviation; /* of one point, as a share of its WOPS */
    double freedom;
    bool measured; /* false if the deviation is only assumed */
};

/* In order of count. */
struct sweep_curve {
    struct count_mean *points;
    size_t count;
    size_t best;
    struct sweep_noise noise;
};

struct sweep_curve curve_make(const struct search_point *tried, size_t count);
void curve_release(struct sweep_curve *curve);
struct count_mean *curve_mean_at(const struct sweep_curve *curve, unsigned count);
double curve_difference_error(const struct sweep_curve *curve, const struct count_mean *a,
                              const struct count_mean *b);
double curve_log_count(const struct sweep_curve *curve, size_t i);
double curve_log_wops(const struct sweep_curve *curve, size_t i);
double curve_drop_from_best(const struct sweep_curve *curve, size_t i);
