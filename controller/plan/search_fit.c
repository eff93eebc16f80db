/* The constants were chosen by simulation; tests/unit/controller/test_search.c measures the
 * outcome. */
#include "controller/plan/search_fit.h"

#include <math.h>
#include <stdlib.h>

#include "common/memory.h"

/* A winner this close to the peak is as good as the peak. */
#define TOLERANCE 0.03
/* The family of curves. */
#define PEAK_STEP 1.04
#define CANDIDATE_REACH 2 /* times the largest count measured */
#define MAX_FALL 0.7
#define PLATEAU_WEIGHT 6
#define MISFIT_PER_DROP 0.2
#define NEGLIGIBLE_LOG_WEIGHT (-12)
#define SAMPLED_CURVES 128
#define MIN_FITTED_COUNTS 4
/* A point this many standard errors below the highest cannot win, whatever the fit says. */
#define WINNER_ERRORS 3.0
/* The share of curves that must put the winner near their peak. A hint that wins is evidence too.
 */
#define CONFIDENCE 0.93
#define HINT_CONFIDENCE 0.6

/* One side of a peak. At a distance d from it, log WOPS is lower by slope * d + bend * d^2. */
struct side {
    double slope, bend;
};

static const struct side rises[] = {{1, 0},     {0.7, 0.15}, {0.4, 0.15}, {0.4, 0.4}, {0.2, 0.15},
                                    {0.2, 0.4}, {0.1, 0.05}, {0, 0.15},   {0, 0.3},   {0, 0.6}};
/* The first is a plateau. */
static const struct side falls[] = {{0, 0},      {0, 0.05},  {0, 0.2},   {0, 0.6},   {0, 1.8},
                                    {0.1, 0},    {0.1, 0.1}, {0.2, 0},   {0.2, 0.2}, {0.35, 0},
                                    {0.35, 0.4}, {0.5, 0},   {0.5, 0.6}, {0.7, 0},   {1, 0}};

/* The rise straightens once it is in proportion to the threads. */
static double drop_on_rise(const struct side *rise, double distance) {
    double curved =
        rise->bend > 0 ? fmin(distance, (STEEPEST_RISE - rise->slope) / (2 * rise->bend)) : 0;
    return (rise->slope + rise->bend * curved) * curved + STEEPEST_RISE * (distance - curved);
}

static double drop_on_fall(const struct side *fall, double distance) {
    double drop = (fall->slope + fall->bend * distance) * distance;
    return drop < MAX_FALL ? drop : MAX_FALL;
}

/* One curve of the family. */
struct model {
    double log_peak;
    const struct side *rise, *fall;
    double top; /* above the best point */
    double log_weight;
};

static double model_drop(const struct model *model, double log_threads) {
    double distance = log_threads - model->log_peak;
    return distance < 0 ? drop_on_rise(model->rise, -distance)
                        : drop_on_fall(model->fall, distance);
}

/* Every count while they are far apart, and then steps of PEAK_STEP. */
static size_t next_candidate(size_t count) {
    return (size_t)fmax((double)count + 1, round((double)count * PEAK_STEP));
}

struct observation {
    double log_count, drop, weight;
};

/* Weighted sums over the heights of the top that the points on one side imply. */
struct sums {
    double weight, top, square;
};

static struct sums sum_side(const struct observation *points, size_t count, double log_peak,
                            const struct side *side, double (*drop)(const struct side *, double)) {
    struct sums sums = {0};
    for (size_t i = 0; i < count; i++) {
        double top = drop(side, fabs(points[i].log_count - log_peak)) - points[i].drop;
        sums.weight += points[i].weight;
        sums.top += points[i].weight * top;
        sums.square += points[i].weight * top * top;
    }
    return sums;
}

#define MODELS_PER_PEAK (COUNT_OF(rises) * COUNT_OF(falls))

/* Fits every pair of sides at one peak. The likelihood is Student's, as the noise is uncertain. */
static void fit_at_peak(const struct sweep_curve *curve, const struct observation *points,
                        size_t peak, struct model *models) {
    double log_peak = log((double)peak), share = log((double)next_candidate(peak)) - log_peak;
    double freedom = curve->noise.freedom, power = -(freedom + (double)curve->count - 1) / 2;
    size_t below = 0;
    while (below < curve->count && curve->points[below].count < peak)
        below++;
    struct sums left[COUNT_OF(rises)];
    for (size_t r = 0; r < COUNT_OF(rises); r++)
        left[r] = sum_side(points, below, log_peak, &rises[r], drop_on_rise);
    for (size_t f = 0; f < COUNT_OF(falls); f++) {
        struct sums right =
            sum_side(points + below, curve->count - below, log_peak, &falls[f], drop_on_fall);
        double log_prior = log(share * (f == 0 ? PLATEAU_WEIGHT : 1));
        for (size_t r = 0; r < COUNT_OF(rises); r++) {
            double sum = left[r].top + right.top, top = sum / (left[r].weight + right.weight);
            double misfit = left[r].square + right.square - top * sum;

            *models++ = (struct model){.log_peak = log_peak,
                                       .rise = &rises[r],
                                       .fall = &falls[f],
                                       .top = top,
                                       .log_weight = log_prior + power * log(1 + misfit / freedom)};
        }
    }
}

/* Curves that are equally likely, given the points. */
struct fit {
    struct model models[SAMPLED_CURVES];
};

/* Systematic sampling, which needs no random numbers. */
static struct fit sample_by_weight(const struct model *models, size_t count) {
    struct fit fit;
    AUTO_FREE double *cumulative = xcalloc(count, sizeof *cumulative);
    double total = 0, highest = -INFINITY;
    for (size_t i = 0; i < count; i++)
        if (models[i].log_weight > highest)
            highest = models[i].log_weight;
    for (size_t i = 0; i < count; i++) {
        if (models[i].log_weight > highest + NEGLIGIBLE_LOG_WEIGHT)
            total += exp(models[i].log_weight - highest);
        cumulative[i] = total;
    }
    for (size_t i = 0, at = 0; i < SAMPLED_CURVES; i++) {
        while (at + 1 < count && cumulative[at] < total * ((double)i + 0.5) / SAMPLED_CURVES)
            at++;
        fit.models[i] = models[at];
    }
    return fit;
}

static size_t largest_candidate(const struct sweep_curve *curve) {
    return (size_t)curve->points[curve->count - 1].count * CANDIDATE_REACH;
}

/* The family describes the top of a curve best, so a point counts less the lower it lies. */
static struct fit fit_family(const struct sweep_curve *curve) {
    AUTO_FREE struct observation *points = xcalloc(curve->count, sizeof *points);
    for (size_t i = 0; i < curve->count; i++) {
        double drop = curve_drop_from_best(curve, i);
        double variance = pow(curve->noise.deviation, 2) / curve->points[i].repeats +
                          pow(MISFIT_PER_DROP * drop, 2);
        points[i] = (struct observation){
            .log_count = curve_log_count(curve, i), .drop = drop, .weight = 1 / variance};
    }
    size_t peaks = 0;
    for (size_t peak = 1; peak <= largest_candidate(curve); peak = next_candidate(peak))
        peaks++;
    AUTO_FREE struct model *models = xcalloc(peaks * MODELS_PER_PEAK, sizeof *models);
    for (size_t i = 0, peak = 1; i < peaks; i++, peak = next_candidate(peak))
        fit_at_peak(curve, points, peak, models + i * MODELS_PER_PEAK);
    return sample_by_weight(models, peaks * MODELS_PER_PEAK);
}

static double expected_drop(const struct fit *fit, double count) {
    double sum = 0, log_threads = log(count);
    for (size_t i = 0; i < SAMPLED_CURVES; i++)
        sum += model_drop(&fit->models[i], log_threads);
    return sum / SAMPLED_CURVES;
}

/* The fit decides only among points that noise could have put below the best, since the true curve
 * may be none of the family. */
static bool may_win(const struct sweep_curve *curve, size_t i) {
    return curve_drop_from_best(curve, i) <=
           WINNER_ERRORS *
               curve_difference_error(curve, &curve->points[i], &curve->points[curve->best]);
}

static const struct count_mean *fitted_winner(const struct sweep_curve *curve,
                                              const struct fit *fit) {
    const struct count_mean *winner = &curve->points[curve->best];
    for (size_t i = 0; i < curve->count; i++)
        if (may_win(curve, i) &&
            expected_drop(fit, curve->points[i].count) < expected_drop(fit, winner->count))
            winner = &curve->points[i];
    return winner;
}

/* How far `count` is below the best that a model allows within the thread limit. */
static double shortfall(const struct model *model, double count, unsigned most) {
    return model_drop(model, log(count)) - model_drop(model, fmin(model->log_peak, log(most)));
}

static double chance_near_peak(const struct fit *fit, double count, unsigned most) {
    double near = 0;
    for (size_t i = 0; i < SAMPLED_CURVES; i++)
        near += shortfall(&fit->models[i], count, most) <= TOLERANCE;
    return near / SAMPLED_CURVES;
}

static unsigned most_promising(const struct sweep_curve *curve, const struct fit *fit,
                               unsigned most) {
    unsigned best = 1;
    double least = INFINITY;
    for (size_t count = 1; count <= largest_candidate(curve) && count <= most;
         count = next_candidate(count)) {
        double drop = expected_drop(fit, (double)count);
        if (drop < least) {
            least = drop;
            best = (unsigned)count;
        }
    }
    return best;
}

/* The count whose measurement would explain most of the variance in `winner`'s shortfall. */
static unsigned most_informative(const struct sweep_curve *curve, const struct fit *fit,
                                 unsigned winner, unsigned most) {
    double shortfalls[SAMPLED_CURVES], mean_shortfall = 0;
    for (size_t i = 0; i < SAMPLED_CURVES; i++) {
        shortfalls[i] = shortfall(&fit->models[i], winner, most);
        mean_shortfall += shortfalls[i] / SAMPLED_CURVES;
    }
    unsigned best = winner;
    double best_explained = 0;
    for (size_t count = 1; count <= largest_candidate(curve) && count <= most;
         count = next_candidate(count)) {
        double log_threads = log((double)count), mean = 0, square = 0, covariance = 0;
        for (size_t i = 0; i < SAMPLED_CURVES; i++) {
            double height = fit->models[i].top - model_drop(&fit->models[i], log_threads);
            mean += height / SAMPLED_CURVES;
            square += height * height / SAMPLED_CURVES;
            covariance += height * (shortfalls[i] - mean_shortfall) / SAMPLED_CURVES;
        }
        double variance =
            square - mean * mean + pow(curve->noise.deviation, 2) + pow(MISFIT_PER_DROP * mean, 2);
        if (covariance * covariance / variance > best_explained) {
            best_explained = covariance * covariance / variance;
            best = (unsigned)count;
        }
    }
    return best;
}

static bool needs_fit(const struct sweep_curve *curve) {
    return curve->count >= MIN_FITTED_COUNTS && curve->points[curve->best].wops > 0 &&
           curve->noise.deviation >= NEGLIGIBLE_NOISE;
}

unsigned search_fit_next(const struct sweep_curve *curve, bool last_point, unsigned hint,
                         unsigned most) {
    if (!needs_fit(curve))
        return 0;
    struct fit fit = fit_family(curve);
    const struct count_mean *winner =
        curve->noise.measured ? fitted_winner(curve, &fit) : &curve->points[curve->best];
    double confidence = winner->count == hint ? HINT_CONFIDENCE : CONFIDENCE;
    if (chance_near_peak(&fit, winner->count, most) >= confidence)
        return 0;
    /* One repeat may show that there is no noise to resolve. */
    if (!curve->noise.measured)
        return winner->count;
    /* Only a measured count can win. */
    unsigned promising = most_promising(curve, &fit, most);
    if (!curve_mean_at(curve, promising) &&
        (last_point || chance_near_peak(&fit, promising, most) >= CONFIDENCE))
        return promising;
    return most_informative(curve, &fit, promising, most);
}

const struct count_mean *search_fit_winner(const struct sweep_curve *curve) {
    if (!curve->noise.measured || !needs_fit(curve))
        return &curve->points[curve->best];
    struct fit fit = fit_family(curve);
    return fitted_winner(curve, &fit);
}
