/* The method's arithmetic: from a peak to MBWUs, efficiencies and savings, with their errors. */
#pragma once

#include "controller/analysis/model.h"

enum dimension { DIMENSION_COST, DIMENSION_POWER, DIMENSION_SPACE, DIMENSIONS };

struct estimate figures_point_wops(const struct stored_point *point);

/* Fills the outcome from `wops` to `power_measured`. */
void figures_estimate(struct outcome *outcome);

/* `unit` may be NULL in these two. */
struct estimate figures_mbwus(const struct outcome *outcome, const struct outcome *unit);
/* Dollars, kilowatts or cubic metres for each MBWU. */
struct estimate figures_efficiency(const struct outcome *outcome, const struct outcome *unit,
                                   enum dimension dimension);

struct saving {
    double value;
    struct interval interval;
};
struct saving figures_saving(const struct outcome *candidate, const struct outcome *baseline,
                             enum dimension dimension);
/* The candidate's price without media at which its cost saving is zero. */
struct saving figures_break_even(const struct outcome *candidate, const struct outcome *baseline);
