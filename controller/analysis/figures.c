/* Everything is first found for one operation a second. An efficiency is that times the unit, and a
 * saving is a ratio of two of them, in which the unit and its error play no part. */
#include "controller/analysis/figures.h"

/* Rounds that are parts of one cycle differ by its swings, which says nothing of their mean's
 * error. */
struct estimate figures_point_wops(const struct stored_point *point) {
    struct estimate mean =
        estimate_mean(point->wops + point->steady.first, point->steady.count, BASIS_ROUNDS);
    if (point->record.window == WINDOW_CYCLES || point->record.window == WINDOW_SPELLS)
        mean.error = NAN;
    return mean;
}

static void estimate_from_rounds(struct outcome *outcome) {
    const struct point *point = outcome->peak[0];
    const struct steady *window = &point->stored->steady;
    outcome->wops = figures_point_wops(point->stored);
    size_t count = isnan(outcome->wops.error) || window->count > STEADY_WINDOW ? 1 : window->count;
    outcome->watts = estimate_mean(point->power.rounds, count, BASIS_ROUNDS);
    outcome->watts.value = point->power.watts;
    outcome->joules_per_op = estimate_paired(
        point->power.rounds, point->stored->wops + window->first, count, BASIS_ROUNDS);
}

static void estimate_from_repeats(struct outcome *outcome) {
    AUTO_FREE double *wops = xcalloc(outcome->repeats, sizeof *wops);
    AUTO_FREE double *watts = xcalloc(outcome->repeats, sizeof *watts);
    for (size_t i = 0; i < outcome->repeats; i++) {
        wops[i] = outcome->peak[i]->stored->steady.mean;
        watts[i] = outcome->peak[i]->power.watts;
    }
    outcome->wops = estimate_mean(wops, outcome->repeats, BASIS_REPEATS);
    outcome->watts = estimate_mean(watts, outcome->repeats, BASIS_REPEATS);
    outcome->joules_per_op = estimate_paired(watts, wops, outcome->repeats, BASIS_REPEATS);
}

static double drives(const struct outcome *outcome, double each) {
    return isnan(each) ? 0 : outcome->media * each;
}

static void add_up(struct outcome *outcome) {
    const struct sweep_record *sweep = &outcome->sweep->record;
    outcome->power_measured = sweep->meter_count || isfinite(outcome->watts.value);
    outcome->medium = outcome->media ? sweep->medium : (struct figures){NAN, NAN, NAN};
    if (outcome->power_measured) {
        outcome->medium.watts = NAN;
    } else {
        outcome->watts = estimate_exact(sweep->own.watts + drives(outcome, outcome->medium.watts));
        outcome->joules_per_op = estimate_ratio(outcome->watts, outcome->wops);
    }
    outcome->joules_per_op.value = quotient(outcome->watts.value, outcome->wops.value);
    outcome->total = (struct figures){
        .cost = sweep->own.cost + drives(outcome, outcome->medium.cost),
        .watts = outcome->watts.value,
        .volume_m3 = sweep->own.volume_m3 + drives(outcome, outcome->medium.volume_m3)};
}

void figures_estimate(struct outcome *outcome) {
    if (outcome->repeats > 1)
        estimate_from_repeats(outcome);
    else
        estimate_from_rounds(outcome);
    add_up(outcome);
}

static struct estimate unit_wops(const struct outcome *unit) {
    return unit && unit->wops.value > 0 ? unit->wops : estimate_exact(NAN);
}

static struct estimate for_each_wops(const struct outcome *outcome, enum dimension dimension) {
    if (dimension == DIMENSION_POWER)
        return estimate_scaled(outcome->joules_per_op, 1e-3);
    double total = dimension == DIMENSION_COST ? outcome->total.cost : outcome->total.volume_m3;
    return estimate_ratio(estimate_exact(total), outcome->wops);
}

struct estimate figures_mbwus(const struct outcome *outcome, const struct outcome *unit) {
    return estimate_ratio(outcome->wops, unit_wops(unit));
}

struct estimate figures_efficiency(const struct outcome *outcome, const struct outcome *unit,
                                   enum dimension dimension) {
    return estimate_product(for_each_wops(outcome, dimension), unit_wops(unit));
}

struct saving figures_saving(const struct outcome *candidate, const struct outcome *baseline,
                             enum dimension dimension) {
    struct estimate ratio =
        estimate_ratio(for_each_wops(candidate, dimension), for_each_wops(baseline, dimension));
    struct interval ends = estimate_ratio_interval(ratio);
    return (struct saving){1 - ratio.value, {1 - ends.high, 1 - ends.low}};
}

struct saving figures_break_even(const struct outcome *candidate, const struct outcome *baseline) {
    struct estimate total =
        estimate_product(for_each_wops(baseline, DIMENSION_COST), candidate->wops);
    struct interval ends = estimate_ratio_interval(total);
    double media = drives(candidate, candidate->medium.cost);
    return (struct saving){total.value - media, {ends.low - media, ends.high - media}};
}
