/* The thread search first widens the sweep until the best point has a lower or level one on each
 * side, and then looks between the points. It assumes only that log WOPS against log threads bends
 * downward near the peak, and rises no faster than in proportion to the threads. Then the line
 * through the points before a gap and the line through those after it form a roof over the curve in
 * that gap. The next point goes under the highest ridge, and the search ends when no ridge is
 * clearly above the best point. At a sharp knee the two lines are the curve itself, so the ridge is
 * the peak; halving the gap would need several points more. */
#include "controller/plan/search.h"

#include <math.h>
#include <stdlib.h>

#include "common/memory.h"

#define RISING_GAIN 0.05
#define RISING_STEP 0.25
#define MEDIA_RISING_SHARE 0.2

/* The rest were chosen by simulation with 2 % noise; tests/unit/controller/test_search.c measures
 * the outcome. Heights are differences of log WOPS, so 0.05 is about 5 %. */
#define WIDE_STEP 4
#define HINT_STEP 2
#define WIDENING_GAIN 0.03 /* below RISING_GAIN, so that the search never ends while rising */
#define CLEAR_DROP 0.1
#define HINT_SLACK 0.03
#define HINT_POINTS 4
#define MOST_POINTS 12
/* The least ratio of two counts that are worth telling apart, and of two that give a slope. */
#define LEAST_STEP 1.015
#define LEAST_BASE 1.15
/* How far above the best point a ridge must be to be measured. Noise raises false ridges on a
 * plateau. At a peak it flatters the best point, so a ridge a little below may be the true top. */
#define MARGIN_SETTLED 0.05
#define MARGIN_AT_PEAK (-0.02)
/* Slopes. The steepest fall halves WOPS when the threads double. */
#define STEEPEST_RISE 1.0
#define CLEAR_RISE 0.3
#define CLEAR_FALL (-0.1)
#define USUAL_FALL (-0.5)
#define STEEPEST_FALL (-1.0)
#define FALL_EASING 1.5

/* In order of count, with one point for each. */
struct curve {
    struct search_point *points;
    size_t count;
    size_t best;
};

static int compare_counts(const void *a, const void *b) {
    const struct search_point *left = a, *right = b;
    return (left->count > right->count) - (left->count < right->count);
}

/* An unknown WOPS counts as none, so that the search moves on from it. */
static struct curve curve_make(const struct search_point *tried, size_t count) {
    struct curve curve = {.points = xcalloc(count + 1, sizeof *tried)};
    for (size_t i = 0; i < count; i++)
        curve.points[i] = (struct search_point){tried[i].count, fmax(tried[i].wops, 0), 0};
    qsort(curve.points, count, sizeof *tried, compare_counts);
    for (size_t first = 0, end = 0; first < count; first = end) {
        struct search_point mean = {curve.points[first].count, 0, 0};
        for (; end < count && curve.points[end].count == mean.count; end++)
            mean.wops += curve.points[end].wops;
        mean.wops /= (double)(end - first);
        curve.points[curve.count] = mean;
        if (mean.wops > curve.points[curve.best].wops)
            curve.best = curve.count;
        curve.count++;
    }
    return curve;
}

static void curve_release(struct curve *curve) {
    free(curve->points);
}

static double best_wops_up_to(const struct curve *curve, double most_count) {
    double best = 0;
    for (size_t i = 0; i < curve->count && curve->points[i].count <= most_count; i++)
        best = fmax(best, curve->points[i].wops);
    return best;
}

static bool gains(const struct curve *curve, double gain) {
    if (curve->count < 2)
        return false;
    const struct search_point *last = &curve->points[curve->count - 1], *before = last - 1;
    double well_below = last->count * (1 - RISING_STEP);
    double base = best_wops_up_to(curve, well_below);
    if (curve->points[0].count > well_below) {
        base = before->wops;
        gain *= (1 - (double)before->count / last->count) / RISING_STEP;
    }
    return last->wops > 0 && last->wops >= base + base * gain;
}

bool search_still_rising(const struct search_point *tried, size_t count) {
    CLEANUP(curve_release) struct curve curve = curve_make(tried, count);
    return gains(&curve, RISING_GAIN);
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

static double slope_before_gap(const struct curve *curve, size_t left) {
    for (size_t i = left; i-- > 0;)
        if (curve->points[left].count >= curve->points[i].count * LEAST_BASE)
            return fmin(slope_between(curve, i, left), STEEPEST_RISE);
    return STEEPEST_RISE;
}

/* A fall eases as it nears its floor, so it was steeper in the gap than it is after it. */
static double slope_after_gap(const struct curve *curve, size_t right) {
    double slope = USUAL_FALL;
    for (size_t i = curve->count - 1; i > right; i--)
        if (curve->points[i].count >= curve->points[right].count * LEAST_BASE)
            slope = slope_between(curve, right, i);
    return slope < CLEAR_FALL ? fmin(slope, fmax(slope * FALL_EASING, STEEPEST_FALL)) : slope;
}

struct ridge {
    unsigned count;
    double height; /* above the best point */
};

/* Replaces `highest` if the roof between `left` and the next point rises above it. */
static void find_ridge(const struct curve *curve, size_t left, struct ridge *highest) {
    size_t right = left + 1;
    double from = curve->points[left].count, to = curve->points[right].count;
    double before = slope_before_gap(curve, left), after = slope_after_gap(curve, right);
    /* A wide gap can hide a whole peak, with what follows already on the floor. */
    bool may_hide_peak = to > from * HINT_STEP && right >= curve->best &&
                         (before > CLEAR_RISE || drop_from_best(curve, right) > CLEAR_DROP);
    if (may_hide_peak)
        after = fmin(after, STEEPEST_FALL);
    for (unsigned count = (unsigned)ceil(fmin(from * LEAST_STEP, to)); count * LEAST_STEP <= to;
         count++) {
        double height = fmin(before * log(count / from) - drop_from_best(curve, left),
                             after * log(count / to) - drop_from_best(curve, right));
        if (height > highest->height)
            *highest = (struct ridge){count, height};
    }
}

/* A count beyond either end of the sweep, or 0 if the peak lies within it. */
static unsigned widen(const struct curve *curve, bool hinted, unsigned most) {
    double smallest = curve->points[0].count, largest = curve->points[curve->count - 1].count;
    bool too_few = curve->count == 1 || (curve->count == 2 && smallest == 1);
    if (largest < most && (too_few || gains(curve, WIDENING_GAIN)))
        return (unsigned)fmin(largest * (hinted && curve->count == 1 ? HINT_STEP : WIDE_STEP),
                              most);
    if (smallest > 1 && drop_from_best(curve, 0) < CLEAR_DROP)
        return (unsigned)fmax(smallest / (curve->count <= 2 ? HINT_STEP : WIDE_STEP), 1);
    return 0;
}

unsigned search_next_threads(const struct search_point *tried, size_t count, unsigned hint,
                             unsigned most) {
    if (count == 0)
        return (unsigned)fmin(fmax(hint, 1), most);
    CLEANUP(curve_release) struct curve curve = curve_make(tried, count);
    unsigned beyond = widen(&curve, hint > 0, most);
    if (beyond || curve.count >= MOST_POINTS)
        return beyond;

    bool plateau = drop_from_best(&curve, curve.count - 1) < CLEAR_DROP;
    bool hint_holds = hint > 0 && curve.count <= HINT_POINTS &&
                      tried[0].wops >= curve.points[curve.best].wops * (1 - HINT_SLACK);
    struct ridge highest = {0, plateau || hint_holds ? MARGIN_SETTLED : MARGIN_AT_PEAK};
    for (size_t left = 0; left + 1 < curve.count; left++)
        find_ridge(&curve, left, &highest);
    return highest.count <= most ? highest.count : 0;
}

unsigned search_next_listed(const struct search_point *tried, size_t count, const unsigned *listed,
                            size_t listed_count) {
    (void)tried;
    return count < listed_count ? listed[count] : 0;
}

struct search_point search_best(const struct search_point *tried, size_t count) {
    CLEANUP(curve_release) struct curve curve = curve_make(tried, count);
    return curve.points[curve.best];
}

static bool media_rising(const struct curve *curve) {
    if (curve->count < 2)
        return false;
    const struct search_point *first = curve->points, *last = first + curve->count - 1;
    unsigned before = last[-1].count;
    double gain_each = (last->wops - best_wops_up_to(curve, before)) / (last->count - before);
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
