/* The thread search has three stages, all on log WOPS against log threads.
 *
 * 1. It widens the sweep until the best point has a lower or level one on each side.
 * 2. It looks between the points. This assumes only that the curve bends downward near the peak,
 *    and rises no faster than in proportion to the threads. Then the line through the points before
 *    a gap and the line through those after it bound the curve in that gap. The next point goes
 *    where that bound is highest. At a sharp knee the two lines are the curve itself, so they cross
 *    at the peak; halving the gap would need several points more.
 * 3. If the points are noisy, the highest of them may only have been lucky. Telling neighbours
 *    apart by repeats alone would take dozens of points, so the search weighs a family of curves by
 *    how well each fits all the points. It measures where they disagree about the winner, until
 *    most of them put the winner near their peak. */
#include "controller/plan/search.h"

#include <math.h>
#include <stdlib.h>

#include "common/memory.h"

#define RISING_GAIN 0.05
#define RISING_STEP 0.25
/* Noise raises the gain that counts as rising to this many standard errors, up to a limit. */
#define RISING_ERRORS 2.0
#define MAX_RISING_GAIN 0.1
#define MEDIA_RISING_SHARE 0.2
/* A winner this close to the peak is as good as the peak. */
#define TOLERANCE 0.03

/* The rest were chosen by simulation; tests/unit/controller/test_search.c measures the outcome.
 * Heights are differences of log WOPS, so 0.05 is about 5 %. */
#define WIDE_STEP 4
#define HINT_STEP 2
#define WIDENING_GAIN 0.03 /* below RISING_GAIN, so that the search never ends while rising */
#define CLEAR_DROP 0.1
#define HINT_SLACK 0.03
#define HINT_POINTS 4
#define MAX_GAP_POINTS 12
/* The least ratio of two counts that are worth telling apart, and of two that give a slope. */
#define MIN_STEP 1.015
#define MIN_BASE 1.15
/* How far above the best point a bound must be to be measured. Noise raises false bounds on a
 * plateau. At a peak it flatters the best point, so a bound a little below may be the true top. */
#define MARGIN_SETTLED 0.05
#define MARGIN_AT_PEAK (-0.02)
/* Slopes. The steepest fall halves WOPS when the threads double. */
#define STEEPEST_RISE 1.0
#define CLEAR_RISE 0.3
#define CLEAR_FALL (-0.1)
#define USUAL_FALL (-0.5)
#define STEEPEST_FALL (-1.0)
#define FALL_EASING 1.5
#define CHORD_STEEPENING 1.5
/* The noise of one point, as a share of its WOPS. */
#define ASSUMED_NOISE 0.05
#define NEGLIGIBLE_NOISE 0.01
/* A single repeat understates the noise by more than this factor in 2 % of sweeps. */
#define MAX_UNDERSTATEMENT 40
#define STATED_FREEDOM 4
/* A gain is in doubt within this many standard errors of the rising threshold. The range is wider
 * above it, since a sweep that is called rising is lost. */
#define DOUBT_ERRORS_BELOW 1.75
#define DOUBT_ERRORS_ABOVE 2.5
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
#define MAX_FITTED_POINTS (SEARCH_MAX_POINTS - SEARCH_MAX_REPEATS)

/* All the measurements of one count. */
struct mean {
    unsigned count;
    double wops;
    double repeats;
};

struct noise {
    double deviation; /* of one point, as a share of its WOPS */
    double freedom;
    bool measured; /* false if the deviation is only assumed */
};

/* In order of count. */
struct curve {
    struct mean *points;
    size_t count;
    size_t best;
    struct noise noise;
};

static int compare_counts(const void *a, const void *b) {
    const struct mean *left = a, *right = b;
    return (left->count > right->count) - (left->count < right->count);
}

/* An unknown WOPS counts as none, so that the search moves on from it. */
static double known_wops(const struct search_point *point) {
    return isfinite(point->wops) ? fmax(point->wops, 0) : 0;
}

static struct mean *mean_at(const struct curve *curve, unsigned count) {
    for (size_t i = 0; i < curve->count; i++)
        if (curve->points[i].count == count)
            return &curve->points[i];
    return NULL;
}

/* Starts from the errors that the points state, or else from an assumption, and lets the scatter
 * of repeated counts correct that. */
static struct noise estimate_noise(const struct curve *curve, const struct search_point *tried,
                                   size_t count) {
    double stated = 0, stated_squares = 0, squares = 0, freedom = 0;
    for (size_t i = 0; i < count; i++) {
        const struct mean *mean = mean_at(curve, tried[i].count);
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
    return (struct noise){.deviation = deviation,
                          .freedom = prior_freedom + freedom,
                          .measured = stated > 0 || freedom > 0};
}

static struct curve curve_make(const struct search_point *tried, size_t count) {
    struct curve curve = {.points = xcalloc(count + 1, sizeof *curve.points)};
    for (size_t i = 0; i < count; i++) {
        struct mean *mean = mean_at(&curve, tried[i].count);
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

static void curve_release(struct curve *curve) {
    free(curve->points);
}

/* The first point, if none is that small. */
static const struct mean *best_up_to(const struct curve *curve, double max_count) {
    const struct mean *best = curve->points;
    for (size_t i = 0; i < curve->count && curve->points[i].count <= max_count; i++)
        if (curve->points[i].wops > best->wops)
            best = &curve->points[i];
    return best;
}

static double difference_error(const struct curve *curve, const struct mean *a,
                               const struct mean *b) {
    return curve->noise.deviation * sqrt(1 / a->repeats + 1 / b->repeats);
}

/* The largest count, and the one that it is compared with. */
struct last_step {
    const struct mean *base, *last;
    double size; /* as a share of RISING_STEP, and at most 1 */
};

/* Needs two counts. */
static struct last_step last_step(const struct curve *curve) {
    const struct mean *last = &curve->points[curve->count - 1], *before = last - 1;
    double well_below = last->count * (1 - RISING_STEP);
    if (curve->points[0].count <= well_below)
        return (struct last_step){.base = best_up_to(curve, well_below), .last = last, .size = 1};
    return (struct last_step){.base = before,
                              .last = last,
                              .size = (1 - (double)before->count / last->count) / RISING_STEP};
}

static bool gains(struct last_step step, double gain) {
    return step.last->wops > 0 && step.last->wops >= step.base->wops + step.base->wops * gain;
}

/* Noise that is only assumed excuses no gain. */
static double rising_threshold(const struct curve *curve, struct last_step step) {
    double error = curve->noise.measured ? difference_error(curve, step.base, step.last) : 0;
    return fmax(RISING_GAIN * step.size, fmin(RISING_ERRORS * error, MAX_RISING_GAIN));
}

bool search_still_rising(const struct search_point *tried, size_t count) {
    CLEANUP(curve_release) struct curve curve = curve_make(tried, count);
    if (curve.count < 2)
        return false;
    struct last_step step = last_step(&curve);
    return gains(step, rising_threshold(&curve, step));
}

/* The count to measure again while noise could reverse search_still_rising, or 0. */
static unsigned repeat_if_rise_in_doubt(const struct curve *curve) {
    if (curve->count < 2 || curve->noise.deviation < NEGLIGIBLE_NOISE)
        return 0;
    struct last_step step = last_step(curve);
    double threshold = rising_threshold(curve, step);
    double error = difference_error(curve, step.base, step.last);
    if (!gains(step, threshold - DOUBT_ERRORS_BELOW * error) ||
        gains(step, threshold + DOUBT_ERRORS_ABOVE * error))
        return 0;
    return step.base->repeats < step.last->repeats ? step.base->count : step.last->count;
}

unsigned search_next_listed(const struct search_point *tried, size_t count, const unsigned *listed,
                            size_t listed_count) {
    if (count < listed_count)
        return listed[count];
    CLEANUP(curve_release) struct curve curve = curve_make(tried, count);
    return count < listed_count + SEARCH_MAX_REPEATS ? repeat_if_rise_in_doubt(&curve) : 0;
}

static double log_count(const struct curve *curve, size_t i) {
    return log(curve->points[i].count);
}

static double log_wops(const struct curve *curve, size_t i) {
    return log(fmax(curve->points[i].wops, 1e-9));
}

static double slope_between(const struct curve *curve, size_t a, size_t b) {
    return (log_wops(curve, b) - log_wops(curve, a)) / (log_count(curve, b) - log_count(curve, a));
}

static double drop_from_best(const struct curve *curve, size_t i) {
    return log_wops(curve, curve->best) - log_wops(curve, i);
}

/* Stage 1: a count beyond either end of the sweep, or 0 if the peak lies within it. */
static unsigned widen(const struct curve *curve, bool hinted, unsigned most) {
    double smallest = curve->points[0].count, largest = curve->points[curve->count - 1].count;
    bool too_few = curve->count == 1 || (curve->count == 2 && smallest == 1);
    if (largest < most &&
        (too_few || gains(last_step(curve), WIDENING_GAIN * last_step(curve).size)))
        return (unsigned)fmin(largest * (hinted && curve->count == 1 ? HINT_STEP : WIDE_STEP),
                              most);
    if (smallest > 1 && drop_from_best(curve, 0) < CLEAR_DROP)
        return (unsigned)fmax(smallest / (curve->count <= 2 ? HINT_STEP : WIDE_STEP), 1);
    return 0;
}

static double slope_before_gap(const struct curve *curve, size_t left) {
    for (size_t i = left; i-- > 0;)
        if (curve->points[left].count >= curve->points[i].count * MIN_BASE)
            return fmin(slope_between(curve, i, left), STEEPEST_RISE);
    return STEEPEST_RISE;
}

/* A fall eases as it nears its floor, so it was steeper in the gap than it is after it. */
static double slope_after_gap(const struct curve *curve, size_t right) {
    double slope = USUAL_FALL;
    for (size_t i = curve->count - 1; i > right; i--)
        if (curve->points[i].count >= curve->points[right].count * MIN_BASE)
            slope = slope_between(curve, right, i);
    return slope < CLEAR_FALL ? fmin(slope, fmax(slope * FALL_EASING, STEEPEST_FALL)) : slope;
}

struct bound {
    unsigned count;
    double height; /* above the best point */
};

/* Replaces `highest` if the bound between `left` and the next point rises above it. */
static void bound_gap(const struct curve *curve, size_t left, struct bound *highest) {
    size_t right = left + 1;
    double from = curve->points[left].count, to = curve->points[right].count;
    double before = slope_before_gap(curve, left), after = slope_after_gap(curve, right);
    /* A wide gap can hide a whole peak, with what follows already on the floor. */
    bool may_hide_peak = to > from * HINT_STEP && right >= curve->best &&
                         (before > CLEAR_RISE || drop_from_best(curve, right) > CLEAR_DROP);
    if (may_hide_peak)
        after = fmin(after, STEEPEST_FALL);
    /* If the curve falls further across the gap than after it, the points after it are on the
     * floor and bound nothing. */
    double across = slope_between(curve, left, right);
    if (left == curve->best && across < after && drop_from_best(curve, right) > CLEAR_DROP)
        after = across * CHORD_STEEPENING;
    double left_drop = drop_from_best(curve, left), right_drop = drop_from_best(curve, right);
    for (unsigned count = (unsigned)ceil(fmin(from * MIN_STEP, to)); count * MIN_STEP <= to;
         count++) {
        double height =
            fmin(before * log(count / from) - left_drop, after * log(count / to) - right_drop);
        if (height > highest->height)
            *highest = (struct bound){.count = count, .height = height};
    }
}

/* Stage 2: a count between two points, or 0 if no gap promises more than the best point. */
static unsigned look_between(const struct curve *curve, unsigned hint, unsigned most) {
    const struct mean *hinted = mean_at(curve, hint < most ? hint : most);
    bool plateau = drop_from_best(curve, curve->count - 1) < CLEAR_DROP;
    bool hint_holds = hinted && curve->count <= HINT_POINTS &&
                      hinted->wops >= curve->points[curve->best].wops * (1 - HINT_SLACK);
    struct bound highest = {.height = plateau || hint_holds ? MARGIN_SETTLED : MARGIN_AT_PEAK};
    for (size_t left = 0; left + 1 < curve->count; left++)
        bound_gap(curve, left, &highest);
    return highest.count <= most ? highest.count : 0;
}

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
static void fit_at_peak(const struct curve *curve, const struct observation *points, size_t peak,
                        struct model *models) {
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

static size_t largest_candidate(const struct curve *curve) {
    return (size_t)curve->points[curve->count - 1].count * CANDIDATE_REACH;
}

/* The family describes the top of a curve best, so a point counts less the lower it lies. */
static struct fit fit_family(const struct curve *curve) {
    AUTO_FREE struct observation *points = xcalloc(curve->count, sizeof *points);
    for (size_t i = 0; i < curve->count; i++) {
        double drop = drop_from_best(curve, i);
        double variance = pow(curve->noise.deviation, 2) / curve->points[i].repeats +
                          pow(MISFIT_PER_DROP * drop, 2);
        points[i] = (struct observation){
            .log_count = log_count(curve, i), .drop = drop, .weight = 1 / variance};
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
static bool may_win(const struct curve *curve, size_t i) {
    return drop_from_best(curve, i) <=
           WINNER_ERRORS * difference_error(curve, &curve->points[i], &curve->points[curve->best]);
}

static const struct mean *fitted_winner(const struct curve *curve, const struct fit *fit) {
    const struct mean *winner = &curve->points[curve->best];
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

static unsigned most_promising(const struct curve *curve, const struct fit *fit, unsigned most) {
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
static unsigned most_informative(const struct curve *curve, const struct fit *fit, unsigned winner,
                                 unsigned most) {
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

static bool needs_fit(const struct curve *curve) {
    return curve->count >= MIN_FITTED_COUNTS && curve->points[curve->best].wops > 0 &&
           curve->noise.deviation >= NEGLIGIBLE_NOISE;
}

/* Stage 3: a count that would make the winner surer, or 0 if it is sure enough. */
static unsigned resolve_noise(const struct curve *curve, bool last_point, unsigned hint,
                              unsigned most) {
    if (!needs_fit(curve))
        return 0;
    struct fit fit = fit_family(curve);
    const struct mean *winner =
        curve->noise.measured ? fitted_winner(curve, &fit) : &curve->points[curve->best];
    double confidence = winner->count == hint ? HINT_CONFIDENCE : CONFIDENCE;
    if (chance_near_peak(&fit, winner->count, most) >= confidence)
        return 0;
    /* One repeat may show that there is no noise to resolve. */
    if (!curve->noise.measured)
        return winner->count;
    /* Only a measured count can win. */
    unsigned promising = most_promising(curve, &fit, most);
    if (!mean_at(curve, promising) &&
        (last_point || chance_near_peak(&fit, promising, most) >= CONFIDENCE))
        return promising;
    return most_informative(curve, &fit, promising, most);
}

/* Stage 2 is not taken up again once it has ended, because it would chase the noise in the points
 * of stage 3. */
static bool gaps_are_done(const struct search_point *tried, size_t count, unsigned hint,
                          unsigned most) {
    for (size_t earlier = 1; earlier <= count; earlier++) {
        CLEANUP(curve_release) struct curve curve = curve_make(tried, earlier);
        if (!widen(&curve, hint > 0, most) &&
            (earlier >= MAX_GAP_POINTS || !look_between(&curve, hint, most)))
            return true;
    }
    return false;
}

unsigned search_next_threads(const struct search_point *tried, size_t count, unsigned hint,
                             unsigned most) {
    if (count == 0)
        return (unsigned)fmin(fmax(hint, 1), most);
    CLEANUP(curve_release) struct curve curve = curve_make(tried, count);
    unsigned next = widen(&curve, hint > 0, most);
    if (!next && !gaps_are_done(tried, count, hint, most))
        next = look_between(&curve, hint, most);
    if (!next && count < MAX_FITTED_POINTS)
        next = resolve_noise(&curve, count + 1 == MAX_FITTED_POINTS, hint, most);
    /* Only a sweep at the thread limit can be rising here, and noise must not make it invalid. */
    if (!next && count < SEARCH_MAX_POINTS && search_still_rising(tried, count))
        next = repeat_if_rise_in_doubt(&curve);
    return next <= most ? next : 0;
}

struct search_point search_best(const struct search_point *tried, size_t count) {
    CLEANUP(curve_release) struct curve curve = curve_make(tried, count);
    const struct mean *winner = &curve.points[curve.best];
    if (curve.noise.measured && needs_fit(&curve)) {
        struct fit fit = fit_family(&curve);
        winner = fitted_winner(&curve, &fit);
    }
    double error = curve.noise.measured ? curve.noise.deviation / sqrt(winner->repeats) : NAN;
    return (struct search_point){.count = winner->count, .wops = winner->wops, .error = error};
}

static bool media_rising(const struct curve *curve) {
    if (curve->count < 2)
        return false;
    const struct mean *first = curve->points, *last = first + curve->count - 1;
    unsigned before = last[-1].count;
    double gain_each = (last->wops - best_up_to(curve, before)->wops) / (last->count - before);
    return gain_each > 0 && gain_each >= first->wops / first->count * MEDIA_RISING_SHARE;
}

bool search_media_rising(const struct search_point *tried, size_t count) {
    CLEANUP(curve_release) struct curve curve = curve_make(tried, count);
    return media_rising(&curve);
}

unsigned search_next_media(const struct search_point *tried, size_t count, unsigned slots) {
    CLEANUP(curve_release) struct curve curve = curve_make(tried, count);
    unsigned largest = curve.count ? curve.points[curve.count - 1].count : 0;
    if (largest >= slots || (curve.count > 1 && !media_rising(&curve)))
        return 0;
    /* The powers of two, and the counts halfway between them. */
    unsigned step = 1;
    while (step <= largest / 4)
        step *= 2;
    unsigned added = step - largest % step;
    return added < slots - largest ? largest + added : slots;
}
