/* The first half of the run never counts, as is usual for a simulation whose transient is unknown.
 * That widens the interval by only the root of two, and it is the one cut that strong cycles cannot
 * mislead. The marginal standard error rule (MSER) may move the cut later: of all stretches of the
 * run, it takes the one whose mean has the least standard error. Leaving out a slice of time pays
 * only if it lies well outside the scatter of the rest, in either direction, so the rule suits a
 * store that speeds up as well as one that slows. The window is then judged and estimated as a live
 * one is. */
#include "controller/analysis/settled.h"

#include <math.h>
#include <stdbool.h>

#include "common/steady.h"

#define MAX_SLICES 30
/* Shares of the run. Threads finish at different times, so its end may be left out too. */
#define MIN_TRANSIENT 0.5
#define MAX_TRANSIENT (2.0 / 3)
#define MAX_TAIL 0.1
/* A few slices can agree by chance, so shorter stretches are not considered. */
#define MIN_STRETCH_SLICES 8
/* The share of the chosen stretch that is given up after the transient. */
#define MARGIN 0.25
/* A change of less than this share of the settled rate is no trend. */
#define MIN_TREND 0.1

struct series {
    const struct settled_sample *samples;
    size_t count;
};

static bool is_ordered(struct series series) {
    for (size_t i = 0; i < series.count; i++) {
        const struct settled_sample *sample = &series.samples[i];
        if (!isfinite(sample->seconds) || !isfinite(sample->operations))
            return false;
        if (i > 0 &&
            (sample->seconds < sample[-1].seconds || sample->operations < sample[-1].operations))
            return false;
    }
    return true;
}

static size_t count_intervals(struct series series) {
    size_t intervals = 0;
    for (size_t i = 1; i < series.count; i++)
        intervals += series.samples[i].seconds > series.samples[i - 1].seconds;
    return intervals;
}

static size_t samples_up_to(struct series series, double seconds) {
    size_t low = 0, high = series.count;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (series.samples[middle].seconds <= seconds)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

/* Interpolates between samples. `seconds` is not before the first. */
static double operations_at(struct series series, double seconds) {
    size_t passed = samples_up_to(series, seconds);
    const struct settled_sample *before = &series.samples[passed - 1], *after = before + 1;
    if (passed == series.count)
        return before->operations;
    double share = (seconds - before->seconds) / (after->seconds - before->seconds);
    return before->operations + share * (after->operations - before->operations);
}

struct span {
    double from_s, to_s;
};

/* Part `index` of `count` equal ones. */
static struct span span_part(struct span span, size_t index, size_t count) {
    double length_s = (span.to_s - span.from_s) / (double)count;
    return (struct span){.from_s = span.from_s + (double)index * length_s,
                         .to_s = span.from_s + (double)(index + 1) * length_s};
}

static void cut_into_rates(struct series series, struct span span, double *rates, size_t count) {
    for (size_t i = 0; i < count; i++) {
        struct span part = span_part(span, i, count);
        rates[i] = (operations_at(series, part.to_s) - operations_at(series, part.from_s)) /
                   (part.to_s - part.from_s);
    }
}

/* Batches that lie between the same two samples would agree without having been measured. */
static bool every_batch_has_a_sample(struct series series, struct span window) {
    for (size_t i = 0; i < STEADY_WINDOW; i++) {
        struct span batch = span_part(window, i, STEADY_WINDOW);
        if (samples_up_to(series, batch.to_s) == samples_up_to(series, batch.from_s))
            return false;
    }
    return true;
}

/* Relative to the mean, so that a stretch does not win by being slow. The floor makes the longest
 * stretch win among those that differ only by rounding. */
static double squared_error_of_mean(const double *rates, size_t count) {
    double error = estimate_mean(rates, count, BASIS_REPEATS).error;
    return error * error + 1e-12 / (double)count;
}

struct stretch {
    size_t first, end;
};

static struct stretch stretch_of_least_error(const double *rates, size_t count) {
    struct stretch best = {.first = 0, .end = count};
    double least = INFINITY;
    for (size_t end = count - (size_t)(MAX_TAIL * (double)count); end <= count; end++)
        for (size_t first = 0; first + MIN_STRETCH_SLICES <= end; first++) {
            double error = squared_error_of_mean(rates + first, end - first);
            if (error < least) {
                least = error;
                best = (struct stretch){.first = first, .end = end};
            }
        }
    return best;
}

static struct span choose_window(struct series series, struct span run, size_t slices) {
    double rates[MAX_SLICES], run_s = run.to_s - run.from_s;
    cut_into_rates(series, run, rates, slices);
    struct stretch stretch = stretch_of_least_error(rates, slices);
    /* MSER cuts where the transient sinks into the scatter of one slice, but the mean of many
     * slices still feels it there, so a margin follows. */
    double cut = (double)stretch.first + MARGIN * (double)(stretch.end - stretch.first);
    double transient = fmin(fmax(cut / (double)slices, MIN_TRANSIENT), MAX_TRANSIENT);
    return (struct span){.from_s = run.from_s + transient * run_s,
                         .to_s = span_part(run, stretch.end - 1, slices).to_s};
}

/* Five batches of a short window that was chosen for being level can hide a trend, so the whole
 * second half is examined too, in slices. It must not drift. If the run as a whole has a trend, the
 * second half's slope must also be nearer to zero than to the run's, or within a standard error of
 * zero. That error comes from five batches, which are long enough to even out cycles. */
static bool trend_continues(struct series series, struct span run, double wops) {
    double whole[MAX_SLICES], half[MAX_SLICES], batches[STEADY_WINDOW];
    cut_into_rates(series, run, whole, MAX_SLICES);
    cut_into_rates(series, span_part(run, 1, 2), half, MAX_SLICES);
    if (steady_drifts(half, MAX_SLICES, MIN_TREND * wops))
        return true;
    double run_change = steady_judge_batches(whole, MAX_SLICES).slope * MAX_SLICES;
    double half_change = steady_judge_batches(half, MAX_SLICES).slope * MAX_SLICES;
    cut_into_rates(series, span_part(run, 1, 2), batches, STEADY_WINDOW);
    double change_error = steady_judge_batches(batches, STEADY_WINDOW).slope_error * STEADY_WINDOW;
    /* A straight line makes half of its change in the second half. */
    return fabs(run_change) > MIN_TREND * wops && half_change / run_change > 0.25 &&
           fabs(half_change) > change_error;
}

static struct settled unknown(enum settled_state state) {
    return (struct settled){.state = state,
                            .wops = {.value = NAN, .error = NAN, .freedom = NAN},
                            .from_s = NAN,
                            .to_s = NAN};
}

struct settled settled_estimate(const struct settled_sample *samples, size_t count) {
    struct series series = {.samples = samples, .count = count};
    if (!is_ordered(series))
        return unknown(SETTLED_DISORDERED);
    size_t intervals = count_intervals(series);
    if (intervals < SETTLED_MIN_INTERVALS)
        return unknown(SETTLED_TOO_SHORT);

    struct span run = {.from_s = samples[0].seconds, .to_s = samples[count - 1].seconds};
    struct span window =
        choose_window(series, run, intervals < MAX_SLICES ? intervals : MAX_SLICES);
    if (!every_batch_has_a_sample(series, window))
        return unknown(SETTLED_TOO_SHORT);

    double batches[STEADY_WINDOW];
    cut_into_rates(series, window, batches, STEADY_WINDOW);
    struct steady steady = steady_judge_batches(batches, STEADY_WINDOW);
    struct span before_tail = {.from_s = run.from_s, .to_s = window.to_s};
    if (steady.state != STEADY_REACHED || trend_continues(series, before_tail, steady.mean))
        return unknown(SETTLED_NOT_REACHED);
    return (struct settled){.state = SETTLED_REACHED,
                            .wops = estimate_mean(batches, STEADY_WINDOW, BASIS_ROUNDS),
                            .from_s = window.from_s,
                            .to_s = window.to_s};
}
