/* Student's t on the mean, the delta method for ratios, and Welch's degrees of freedom.
 *
 * Neighbouring rounds are not independent: a compaction spans several. Five rounds cannot show how
 * strongly they are tied, so a correlation is assumed. With r^k between rounds k apart, the
 * variance of the mean of n rounds is f = 1 + 2 sum (1 - k/n) r^k times that of independent ones,
 * while the sample variance expects only (n - f) / (n - 1) of the true one. Assuming none covers 88
 * % at a true 0.3, and assuming 0.3 covers over 98 % at a true 0. The value below keeps both in
 * between. */
#include "controller/analysis/estimate.h"

#include <math.h>

#define ASSUMED_CORRELATION 0.13
#define NORMAL_975 1.959964
#define SIMPSON_STEPS 32

static double correlation_factor(size_t count) {
    double n = (double)count, f = 1;
    for (size_t k = 1; k < count; k++)
        f += 2 * (1 - (double)k / n) * pow(ASSUMED_CORRELATION, (double)k);
    return f * (n - 1) / (n - f);
}

static double mean_of(const double *values, size_t count) {
    double sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += values[i];
    return count ? sum / (double)count : NAN;
}

/* `squares` is the sum of the squared relative deviations. */
static struct estimate from_squares(double value, double squares, size_t count, enum basis basis) {
    struct estimate result = {value, NAN, (double)count - 1, basis};
    if (count > 1)
        result.error = sqrt(squares / result.freedom / (double)count *
                            (basis == BASIS_ROUNDS ? correlation_factor(count) : 1));
    return result;
}

struct estimate estimate_mean(const double *values, size_t count, enum basis basis) {
    double mean = mean_of(values, count), squares = 0;
    for (size_t i = 0; i < count; i++)
        squares += pow(values[i] / mean - 1, 2);
    return from_squares(mean, squares, count, basis);
}

struct estimate estimate_paired(const double *tops, const double *bottoms, size_t count,
                                enum basis basis) {
    double top = mean_of(tops, count), bottom = mean_of(bottoms, count), squares = 0;
    for (size_t i = 0; i < count; i++)
        squares += pow(tops[i] / top - bottoms[i] / bottom, 2);
    return from_squares(bottom > 0 ? top / bottom : NAN, squares, count, basis);
}

struct estimate estimate_product(struct estimate a, struct estimate b) {
    double variance = a.error * a.error + b.error * b.error;
    double spread = pow(a.error, 4) / a.freedom + pow(b.error, 4) / b.freedom;
    return (struct estimate){.value = a.value * b.value,
                             .error = sqrt(variance),
                             .freedom = spread > 0 ? variance * variance / spread : INFINITY,
                             .basis = a.basis | b.basis};
}

struct estimate estimate_ratio(struct estimate top, struct estimate bottom) {
    struct estimate ratio = estimate_product(top, bottom);
    ratio.value = bottom.value > 0 ? top.value / bottom.value : NAN;
    return ratio;
}

struct estimate estimate_scaled(struct estimate estimate, double factor) {
    estimate.value *= factor;
    return estimate;
}

struct estimate estimate_exact(double value) {
    return (struct estimate){value, 0, INFINITY, BASIS_NONE};
}

static double cosine_power_integral(double power, double angle) {
    double step = angle / SIMPSON_STEPS, sum = 1 + pow(cos(angle), power);
    for (int i = 1; i < SIMPSON_STEPS; i++)
        sum += (i % 2 ? 4 : 2) * pow(cos(i * step), power);
    return sum * step / 3;
}

/* With t = sqrt(v) tan(a), the density is proportional to cos(a)^(v - 1). Its integral is concave,
 * so Newton's method climbs to the answer from the normal distribution's. */
double estimate_t975(double freedom) {
    if (!(freedom < 1e6))
        return freedom > 0 ? NORMAL_975 : NAN;
    double whole = sqrt(M_PI) / 2 * exp(lgamma(freedom / 2) - lgamma((freedom + 1) / 2));
    double angle = atan(NORMAL_975 / sqrt(freedom));
    for (double step = 1; fabs(step) > 1e-5 * angle;) {
        step = (0.95 * whole - cosine_power_integral(freedom - 1, angle)) /
               pow(cos(angle), freedom - 1);
        angle += step;
    }
    return sqrt(freedom) * tan(angle);
}

static double half_width(struct estimate estimate) {
    return estimate_basis_name(estimate) ? estimate_t975(estimate.freedom) * estimate.error : NAN;
}

struct interval estimate_mean_interval(struct estimate estimate) {
    double half = half_width(estimate);
    return (struct interval){half > 1 ? 0 : estimate.value * (1 - half),
                             estimate.value * (1 + half)};
}

struct interval estimate_ratio_interval(struct estimate estimate) {
    double factor = exp(half_width(estimate));
    return (struct interval){estimate.value / factor, estimate.value * factor};
}

const char *estimate_basis_name(struct estimate estimate) {
    static const char *const names[] = {NULL, "rounds", "repeats", "rounds and repeats"};
    return isfinite(estimate.value) && isfinite(estimate.error) ? names[estimate.basis] : NULL;
}
