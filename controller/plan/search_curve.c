#include "controller/plan/search_curve.h"

#include <math.h>
#include <stdlib.h>

#include "common/memory.h"

/* The noise of one point, as a share of its WOPS. */
#define ASSUMED_NOISE 0.05
/* A single repeat understates the noise by more than this factor in 2 % of sweeps. */
#define MAX_UNDERSTATEMENT 40
#define STATED_FREEDOM 4

static int compare_counts(const void *a, const void *b) {
    const struct count_mean *left = a, *right = b;
    return (left->count > right->count) - (left->count < right->count);
}

/* An unknown WOPS counts as none, so that the search moves on from it. */
static double known_wops(const struct search_point *point) {
    return isfinite(point->wops) ? fmax(point->wops, 0) : 0;
}

struct count_mean *curve_mean_at(const struct sweep_curve *curve, unsigned count) {
    for (size_t i = 0; i < curve->count; i++)
        if (curve->points[i].count == count)
            return &curve->points[i];
    return NULL;
}

/* Starts from the errors that the points state, or else from an assumption, and lets the scatter
 * of repeated counts correct that. */
static struct sweep_noise estimate_noise(const struct sweep_curve *curve,
                                         const struct search_point *tried, size_t count) {
    double stated = 0, stated_squares = 0, squares = 0, freedom = 0;
    for (size_t i = 0; i < count; i++) {
        const struct count_mean *mean = curve_mean_at(curve, tried[i].count);
        if (isfinite(tried[i].error) && tried[i].error > 0) {
            stated++;
            stated_squares += tried[i].error * tried[i].error;
        }
        if (mean->wops > 0) {
            squares += pow(known_wops(&tried[i]) / mean->wops - 1, 2);
            freedom += 1 - 1 / mean->repeats;
        }
    }
    double prior_freedom = stated > 0 ? STATED_FREEDOM : 1;
    double prior = stated > 0 ? stated_squares / stated : ASSUMED_NOISE * ASSUMED_NOISE;
    double deviation = sqrt((prior_freedom * prior + squares) / (prior_freedom + freedom));
    if (stated == 0 && freedom > 0)
        deviation = fmin(deviation, MAX_UNDERSTATEMENT * sqrt(squares / freedom));
    return (struct sweep_noise){.deviation = deviation,
                                .freedom = prior_freedom + freedom,
                                .measured = stated > 0 || freedom > 0};
}

struct sweep_curve curve_make(const struct search_point *tried, size_t count) {
    struct sweep_curve curve = {.points = xcalloc(count + 1, sizeof *curve.points)};
    for (size_t i = 0; i < count; i++) {
        struct count_mean *mean = curve_mean_at(&curve, tried[i].count);
        if (!mean)
            mean = &curve.points[curve.count++];
        mean->count = tried[i].count;
        mean->repeats++;
        mean->wops += (known_wops(&tried[i]) - mean->wops) / mean->repeats;
    }
    qsort(curve.points, curve.count, sizeof *curve.points, compare_counts);
    for (size_t i = 0; i < curve.count; i++)
        if (curve.points[i].wops > curve.points[curve.best].wops)
            curve.best = i;
    curve.noise = estimate_noise(&curve, tried, count);
    return curve;
}

void curve_release(struct sweep_curve *curve) {
    free(curve->points);
}

double curve_difference_error(const struct sweep_curve *curve, const struct count_mean *a,
                              const struct count_mean *b) {
    return curve->noise.deviation * sqrt(1 / a->repeats + 1 / b->repeats);
}

double curve_log_count(const struct sweep_curve *curve, size_t i) {
    return log(curve->points[i].count);
}

double curve_log_wops(const struct sweep_curve *curve, size_t i) {
    return log(fmax(curve->points[i].wops, 1e-9));
}

double curve_drop_from_best(const struct sweep_curve *curve, size_t i) {
    return curve_log_wops(curve, curve->best) - curve_log_wops(curve, i);
}
