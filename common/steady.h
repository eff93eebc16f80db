/* Whether a run of measurements is steady: by the rule of the SNIA Solid State Storage Performance
 * Test Specification, which looks for a flat window, or by the rule for a window that was fixed
 * before it was measured. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#define STEADY_WINDOW 5
#define STEADY_MAX_ROUNDS 25

enum steady_state { STEADY_TOO_FEW_ROUNDS, STEADY_NOT_REACHED, STEADY_REACHED };

struct steady {
    enum steady_state state;
    size_t first, count; /* the rounds in the window */
    double mean;         /* over the window; NAN with no rounds */
    double range;        /* largest less smallest */
    double deviation;    /* the standard deviation */
    double slope;        /* least squares, per round */
    double slope_error;  /* its standard error */
};

/* The window is the last five rounds, or all when there are fewer. It is steady when its range is
 * at most 20 % of its mean, and its fitted line moves by at most 10 % of the mean from end to end.
 * Rounds in which nothing was done are never steady. */
struct steady steady_judge(const double *rounds, size_t count);

/* The window is all of the batches, and needs five. It is steady unless it drifts by over 10 % of
 * its mean, or the batches' standard deviation is over 20 % of it. Scatter below that only widens
 * the interval. */
struct steady steady_judge_batches(const double *batches, size_t count);

/* Whether the fitted line moves by more than `least` from end to end, and by more than the scatter
 * around it explains. False for fewer than five values, and if any is unknown. */
bool steady_drifts(const double *values, size_t count, double least);

/* "too few rounds", "not reached" or "reached". */
const char *steady_name(enum steady_state state);
