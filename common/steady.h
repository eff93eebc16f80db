/* The steady-state rule of the SNIA Solid State Storage Performance Test Specification. */
#pragma once

#include <stddef.h>

#define STEADY_WINDOW 5
#define STEADY_MAX_ROUNDS 25

enum steady_state { STEADY_TOO_FEW_ROUNDS, STEADY_NOT_REACHED, STEADY_REACHED };

struct steady {
    enum steady_state state;
    size_t first, count; /* the window: the last five rounds, or all when there are fewer */
    double mean;         /* over the window; NAN with no rounds */
    double range;        /* largest less smallest */
    double slope;        /* least squares, per round */
};

/* Steady when the window's range is at most 20 % of its mean, and its fitted line moves by at most
 * 10 % of the mean from end to end. Rounds in which nothing was done are never steady. */
struct steady steady_judge(const double *rounds, size_t count);

/* "too few rounds", "not reached" or "reached". */
const char *steady_name(enum steady_state state);
