/* The third stage of the thread search, which finds the peak of noisy points by fitting a family of
 * curves to all of them. */
#pragma once

#include "controller/plan/search_curve.h"

/* A count that would make the winner surer, or 0 if it is sure enough. */
unsigned search_fit_next(const struct sweep_curve *curve, bool last_point, unsigned hint,
                         unsigned most);

/* The count that is most likely to be at the peak. Without measured noise, that is the highest. */
const struct count_mean *search_fit_winner(const struct sweep_curve *curve);
