#include "common/ageing.h"

#include <math.h>
#include <stdlib.h>

#include "common/memory.h"
#include "common/steady.h"

/* Two means agree if they differ by at most `tolerance` of the larger, or by at most a floor, which
 * keeps a figure near zero from failing on noise. A cycle is long enough when the means of
 * neighbouring cycles deviate by at most `swing`; a figure without one plays no part in that. */
static const struct figure_rule {
    const char *name, *label;
    double tolerance;
    double floor, floor_steps; /* absolute; and in the bytes that one step writes */
    double swing;
    bool accumulates; /* the tolerance is then of its change since the first step */
} rules[AGEING_FIGURES] = {
    [AGEING_WOPS] = {"wops", "WOPS", .tolerance = 0.10, .swing = 0.07},
    [AGEING_BLOCKS_PER_OPERATION] = {"blocks_per_operation", "Data blocks for each operation",
                                     .tolerance = 0.10, .floor = 0.02},
    [AGEING_MISS_SHARE] = {"miss_share", "Share of blocks that no cache served", .tolerance = 0.05,
                           .floor = 0.005},
    [AGEING_PENDING_BYTES] = {"pending_compaction_bytes", "Pending compaction", .tolerance = 0.20,
                              .floor_steps = 2},
    [AGEING_SORTED_RUNS] = {"sorted_runs", "Sorted runs", .tolerance = 0.10, .floor = 0.25,
                            .swing = 0.07},
    [AGEING_UPPER_BYTES] = {"upper_bytes", "Data outside the largest sorted run", .tolerance = 0.10,
                            .floor_steps = 0.25, .accumulates = true},
    [AGEING_LIVE_BYTES] = {"live_bytes", "Size on the medium", .tolerance = 0.05,
                           .floor_steps = 0.25},
    [AGEING_WRITE_AMPLIFICATION] = {"write_amplification", "Write amplification", .tolerance = 0.15,
                                    .swing = 0.20},
    [AGEING_SCATTERED_SHARE] = {"scattered_share", "Share of writes that were not sequential",
                                .tolerance = 0.10, .floor = 0.05},
};

/* At about how many offsets within a cycle neighbouring cycles are compared. */
#define SWING_OFFSETS 8

static const char *const state_names[] = {"none", "not stationary", "grown", "unseen",
                                          "stationary"};

const char *ageing_figure_name(enum ageing_figure figure) {
    return rules[figure].name;
}

const char *ageing_figure_label(enum ageing_figure figure) {
    return rules[figure].label;
}

const char *ageing_state_name(enum ageing_state state) {
    return state_names[state];
}

enum ageing_state ageing_state_named(const char *name) {
    for (size_t state = 0; state < COUNT_OF(state_names); state++)
        if (string_equal(name, state_names[state]))
            return (enum ageing_state)state;
    return AGEING_NONE;
}

void ageing_curve_release(struct ageing_curve *curve) {
    free(curve->steps);
    *curve = (struct ageing_curve){0};
}

struct ageing_step *ageing_curve_add(struct ageing_curve *curve, double seconds, double operations,
                                     double written_bytes) {
    struct ageing_step *step = ARRAY_PUSH(curve->steps, curve->count);
    *step = (struct ageing_step){
        .seconds = seconds, .operations = operations, .written_bytes = written_bytes};
    for (int figure = 0; figure < AGEING_FIGURES; figure++)
        step->figures[figure] = NAN;
    return step;
}

struct ageing_step ageing_mean_step(const struct ageing_curve *curve) {
    size_t first = curve->count / 2;
    double count = (double)(curve->count - first);
    struct ageing_step mean = {0};
    for (size_t i = first; i < curve->count; i++) {
        mean.seconds += curve->steps[i].seconds / count;
        mean.operations += curve->steps[i].operations / count;
        mean.written_bytes += curve->steps[i].written_bytes / count;
    }
    return mean;
}

/* Of the steps in which the figure is known. */
static double mean_of(const struct ageing_curve *curve, int figure, size_t first, size_t count) {
    double sum = 0, known = 0;
    for (size_t i = first; i < first + count; i++) {
        double value = curve->steps[i].figures[figure];
        sum += isfinite(value) ? value : 0;
        known += isfinite(value);
    }
    return sum / known;
}

static double allowance(const struct ageing_curve *curve, int figure, double size) {
    const struct figure_rule *rule = &rules[figure];
    if (rule->accumulates)
        size = fabs(size - curve->steps[0].figures[figure]);
    return fmax(rule->tolerance * size,
                fmax(rule->floor, rule->floor_steps * ageing_mean_step(curve).written_bytes));
}

/* The Allan deviation of means over `length` steps, from step `first` on, as a share of their mean.
 * It compares only neighbours, so a slow trend adds little to it. */
static double swing_of(const struct ageing_curve *curve, int figure, size_t first, size_t length) {
    double squares = 0, pairs = 0;
    for (size_t i = first; i + 2 * length <= curve->count; i += length / SWING_OFFSETS + 1) {
        double change =
            mean_of(curve, figure, i + length, length) - mean_of(curve, figure, i, length);
        squares += isfinite(change) ? change * change : 0;
        pairs += isfinite(change);
    }
    /* Writes matter less the rarer they are, so each read is counted as moving one record. */
    double reads = figure == AGEING_WRITE_AMPLIFICATION ? curve->reads_per_write : 0;
    return sqrt(squares / pairs / 2) /
           (mean_of(curve, figure, first, curve->count - first) + reads);
}

static size_t find_cycle(const struct ageing_curve *curve, size_t longest) {
    for (size_t length = 1; length <= longest; length++) {
        bool even = true;
        for (int figure = 0; even && figure < AGEING_FIGURES; figure++)
            even = !(rules[figure].swing > 0 && swing_of(curve, figure, curve->count - 2 * longest,
                                                         length) > rules[figure].swing);
        if (even)
            return length;
    }
    return 0;
}

struct ageing_proof ageing_prove(const struct ageing_curve *curve, size_t min_steps) {
    size_t quarter = curve->count < 2 ? 0 : (curve->count + 3) / 4;
    struct ageing_proof proof = {.cycle = find_cycle(curve, quarter)};
    size_t stretch = proof.stretch = proof.cycle ? quarter - quarter % proof.cycle : quarter;
    bool known = false, all_hold = true;
    for (int figure = 0; figure < AGEING_FIGURES; figure++) {
        double before = stretch ? mean_of(curve, figure, curve->count - 2 * stretch, stretch) : NAN;
        double after = stretch ? mean_of(curve, figure, curve->count - stretch, stretch) : NAN;
        proof.figures[figure] = (struct ageing_comparison){.before = NAN, .after = NAN};
        if (!isfinite(before + after))
            continue;
        bool holds = fabs(after - before) <= allowance(curve, figure, fmax(before, after));
        proof.figures[figure] = (struct ageing_comparison){before, after, holds};
        known = true;
        all_hold &= holds;
    }
    proof.stationary = curve->count >= min_steps && proof.cycle && known && all_hold;
    return proof;
}

enum ageing_figure ageing_find_drift(const struct ageing_curve *batches) {
    AUTO_FREE double *values = xcalloc(batches->count, sizeof *values);
    for (int figure = 0; batches->count && figure < AGEING_FIGURES; figure++) {
        for (size_t i = 0; i < batches->count; i++)
            values[i] = batches->steps[i].figures[figure];
        double mean = mean_of(batches, figure, 0, batches->count);
        if (steady_drifts(values, batches->count, allowance(batches, figure, mean)))
            return (enum ageing_figure)figure;
    }
    return AGEING_FIGURES;
}
