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
#include "controller/plan/search_fit.h"

#define RISING_GAIN 0.05
#define RISING_STEP 0.25
/* Noise raises the gain that counts as rising to this many standard errors, up to a limit. */
#define RISING_ERRORS 2.0
#define MAX_RISING_GAIN 0.1
#define MEDIA_RISING_SHARE 0.2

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
#define CLEAR_RISE 0.3
#define CLEAR_FALL (-0.1)
#define USUAL_FALL (-0.5)
#define STEEPEST_FALL (-1.0)
#define FALL_EASING 1.5
#define CHORD_STEEPENING 1.5
/* A gain is in doubt within this many standard errors of the rising threshold. The range is wider
 * above it, since a sweep that is called rising is lost. */
#define DOUBT_ERRORS_BELOW 1.75
#define DOUBT_ERRORS_ABOVE 2.5
#define MAX_FITTED_POINTS (SEARCH_MAX_POINTS - SEARCH_MAX_REPEATS)

/* The first point, if none is that small. */
static const struct count_mean *best_up_to(const struct sweep_curve *curve, double max_count) {
    const struct count_mean *best = curve->points;
    for (size_t i = 0; i < curve->count && curve->points[i].count <= max_count; i++)
        if (curve->points[i].wops > best->wops)
            best = &curve->points[i];
    return best;
}

/* The largest count, and the one that it is compared with. */
struct last_step {
    const struct count_mean *base, *last;
    double size; /* as a share of RISING_STEP, and at most 1 */
};

/* Needs two counts. */
static struct last_step last_step(const struct sweep_curve *curve) {
    const struct count_mean *last = &curve->points[curve->count - 1], *before = last - 1;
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
static double rising_threshold(const struct sweep_curve *curve, struct last_step step) {
    double error = curve->noise.measured ? curve_difference_error(curve, step.base, step.last) : 0;
    return fmax(RISING_GAIN * step.size, fmin(RISING_ERRORS * error, MAX_RISING_GAIN));
}

bool search_still_rising(const struct search_point *tried, size_t count) {
    CLEANUP(curve_release) struct sweep_curve curve = curve_make(tried, count);
    if (curve.count < 2)
        return false;
    struct last_step step = last_step(&curve);
    return gains(step, rising_threshold(&curve, step));
}

/* The count to measure again while noise could reverse search_still_rising, or 0. */
static unsigned repeat_if_rise_in_doubt(const struct sweep_curve *curve) {
    if (curve->count < 2 || curve->noise.deviation < NEGLIGIBLE_NOISE)
        return 0;
    struct last_step step = last_step(curve);
    double threshold = rising_threshold(curve, step);
    double error = curve_difference_error(curve, step.base, step.last);
    if (!gains(step, threshold - DOUBT_ERRORS_BELOW * error) ||
        gains(step, threshold + DOUBT_ERRORS_ABOVE * error))
        return 0;
    return step.base->repeats < step.last->repeats ? step.base->count : step.last->count;
}

unsigned search_next_listed(const struct search_point *tried, size_t count, const unsigned *listed,
                            size_t listed_count) {
    if (count < listed_count)
        return listed[count];
    CLEANUP(curve_release) struct sweep_curve curve = curve_make(tried, count);
    return count < listed_count + SEARCH_MAX_REPEATS ? repeat_if_rise_in_doubt(&curve) : 0;
}

static double slope_between(const struct sweep_curve *curve, size_t a, size_t b) {
    return (curve_log_wops(curve, b) - curve_log_wops(curve, a)) /
           (curve_log_count(curve, b) - curve_log_count(curve, a));
}

/* Stage 1: a count beyond either end of the sweep, or 0 if the peak lies within it. */
static unsigned widen(const struct sweep_curve *curve, bool hinted, unsigned most) {
    double smallest = curve->points[0].count, largest = curve->points[curve->count - 1].count;
    bool too_few = curve->count == 1 || (curve->count == 2 && smallest == 1);
    if (largest < most &&
        (too_few || gains(last_step(curve), WIDENING_GAIN * last_step(curve).size)))
        return (unsigned)fmin(largest * (hinted && curve->count == 1 ? HINT_STEP : WIDE_STEP),
                              most);
    if (smallest > 1 && curve_drop_from_best(curve, 0) < CLEAR_DROP)
        return (unsigned)fmax(smallest / (curve->count <= 2 ? HINT_STEP : WIDE_STEP), 1);
    return 0;
}

static double slope_before_gap(const struct sweep_curve *curve, size_t left) {
    for (size_t i = left; i-- > 0;)
        if (curve->points[left].count >= curve->points[i].count * MIN_BASE)
            return fmin(slope_between(curve, i, left), STEEPEST_RISE);
    return STEEPEST_RISE;
}

/* A fall eases as it nears its floor, so it was steeper in the gap than it is after it. */
static double slope_after_gap(const struct sweep_curve *curve, size_t right) {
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
static void bound_gap(const struct sweep_curve *curve, size_t left, struct bound *highest) {
    size_t right = left + 1;
    double from = curve->points[left].count, to = curve->points[right].count;
    double before = slope_before_gap(curve, left), after = slope_after_gap(curve, right);
    /* A wide gap can hide a whole peak, with what follows already on the floor. */
    bool may_hide_peak = to > from * HINT_STEP && right >= curve->best &&
                         (before > CLEAR_RISE || curve_drop_from_best(curve, right) > CLEAR_DROP);
    if (may_hide_peak)
        after = fmin(after, STEEPEST_FALL);
    /* If the curve falls further across the gap than after it, the points after it are on the
     * floor and bound nothing. */
    double across = slope_between(curve, left, right);
    if (left == curve->best && across < after && curve_drop_from_best(curve, right) > CLEAR_DROP)
        after = across * CHORD_STEEPENING;
    double left_drop = curve_drop_from_best(curve, left),
           right_drop = curve_drop_from_best(curve, right);
    for (unsigned count = (unsigned)ceil(fmin(from * MIN_STEP, to)); count * MIN_STEP <= to;
         count++) {
        double height =
            fmin(before * log(count / from) - left_drop, after * log(count / to) - right_drop);
        if (height > highest->height)
            *highest = (struct bound){.count = count, .height = height};
    }
}

/* Stage 2: a count between two points, or 0 if no gap promises more than the best point. */
static unsigned look_between(const struct sweep_curve *curve, unsigned hint, unsigned most) {
    const struct count_mean *hinted = curve_mean_at(curve, hint < most ? hint : most);
    bool plateau = curve_drop_from_best(curve, curve->count - 1) < CLEAR_DROP;
    bool hint_holds = hinted && curve->count <= HINT_POINTS &&
                      hinted->wops >= curve->points[curve->best].wops * (1 - HINT_SLACK);
    struct bound highest = {.height = plateau || hint_holds ? MARGIN_SETTLED : MARGIN_AT_PEAK};
    for (size_t left = 0; left + 1 < curve->count; left++)
        bound_gap(curve, left, &highest);
    return highest.count <= most ? highest.count : 0;
}

/* Stage 2 is not taken up again once it has ended, because it would chase the noise in the points
 * of stage 3. */
static bool gaps_are_done(const struct search_point *tried, size_t count, unsigned hint,
                          unsigned most) {
    for (size_t earlier = 1; earlier <= count; earlier++) {
        CLEANUP(curve_release) struct sweep_curve curve = curve_make(tried, earlier);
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
    CLEANUP(curve_release) struct sweep_curve curve = curve_make(tried, count);
    unsigned next = widen(&curve, hint > 0, most);
    if (!next && !gaps_are_done(tried, count, hint, most))
        next = look_between(&curve, hint, most);
    if (!next && count < MAX_FITTED_POINTS)
        next = search_fit_next(&curve, count + 1 == MAX_FITTED_POINTS, hint, most);
    /* Only a sweep at the thread limit can be rising here, and noise must not make it invalid. */
    if (!next && count < SEARCH_MAX_POINTS && search_still_rising(tried, count))
        next = repeat_if_rise_in_doubt(&curve);
    return next <= most ? next : 0;
}

struct search_point search_best(const struct search_point *tried, size_t count) {
    CLEANUP(curve_release) struct sweep_curve curve = curve_make(tried, count);
    const struct count_mean *winner = search_fit_winner(&curve);
    double error = curve.noise.measured ? curve.noise.deviation / sqrt(winner->repeats) : NAN;
    return (struct search_point){.count = winner->count, .wops = winner->wops, .error = error};
}

static bool media_rising(const struct sweep_curve *curve) {
    if (curve->count < 2)
        return false;
    const struct count_mean *first = curve->points, *last = first + curve->count - 1;
    unsigned before = last[-1].count;
    double gain_each = (last->wops - best_up_to(curve, before)->wops) / (last->count - before);
    return gain_each > 0 && gain_each >= first->wops / first->count * MEDIA_RISING_SHARE;
}

bool search_media_rising(const struct search_point *tried, size_t count) {
    CLEANUP(curve_release) struct sweep_curve curve = curve_make(tried, count);
    return media_rising(&curve);
}

unsigned search_next_media(const struct search_point *tried, size_t count, unsigned slots) {
    CLEANUP(curve_release) struct sweep_curve curve = curve_make(tried, count);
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
