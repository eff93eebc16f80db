/* Positive quantities with their uncertainty, and the 95 % intervals that follow from it. */
#pragma once

#include <stddef.h>

enum basis { BASIS_NONE, BASIS_ROUNDS = 1, BASIS_REPEATS = 2, BASIS_BOTH = 3 };

struct estimate {
    double value;
    double error;   /* the standard error, as a share of the value; NAN if unknown */
    double freedom; /* the degrees of freedom of that error */
    enum basis basis;
};

/* NAN at both ends when unknown. */
struct interval {
    double low, high;
};

/* The mean of consecutive rounds, or of independent repeats. */
struct estimate estimate_mean(const double *values, size_t count, enum basis basis);
/* sum(tops) / sum(bottoms) of values measured in pairs, which may move together. */
struct estimate estimate_paired(const double *tops, const double *bottoms, size_t count,
                                enum basis basis);
/* Of two that were measured apart. A zero divisor gives an unknown value. */
struct estimate estimate_ratio(struct estimate top, struct estimate bottom);
struct estimate estimate_product(struct estimate a, struct estimate b);
struct estimate estimate_scaled(struct estimate estimate, double factor);
/* A figure that was given, not measured. */
struct estimate estimate_exact(double value);

/* Symmetric, for a mean. */
struct interval estimate_mean_interval(struct estimate estimate);
/* Symmetric in the logarithm, so that the interval of 1 / x is that of x, inverted. */
struct interval estimate_ratio_interval(struct estimate estimate);

/* "rounds", "repeats" or "rounds and repeats"; NULL if there is no interval. */
const char *estimate_basis_name(struct estimate estimate);

/* The 97.5th percentile of Student's t, for any number of degrees of freedom from 1. */
double estimate_t975(double freedom);
