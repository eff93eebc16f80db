/* The test of whether a store's state has stopped changing with the work that it does.
 *
 * A store is aged in steps of equal work, and each step gives some figures of its state. The first
 * half of the steps is left out. The rest are cut into two stretches of whole cycles, and the state
 * is stationary when every figure has about the same mean in both. The stretches lengthen with the
 * ageing, so the upper levels of a tree never pass while they are filling, however slowly they
 * fill.
 *
 * The agent applies this to ageing by writes alone, and the controller to ageing by the workload.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>

enum ageing_figure {
    AGEING_WOPS,
    AGEING_BLOCKS_PER_OPERATION,
    AGEING_MISS_SHARE, /* of the data blocks, those that no cache served */
    AGEING_PENDING_BYTES,
    AGEING_SORTED_RUNS,
    AGEING_UPPER_BYTES,
    AGEING_LIVE_BYTES,
    AGEING_WRITE_AMPLIFICATION,
    AGEING_SCATTERED_SHARE,
    AGEING_FIGURES
};

/* From worst to best. */
enum ageing_state {
    AGEING_NONE,
    AGEING_NOT_STATIONARY,
    AGEING_GROWN,  /* a workload that inserts has made the store a quarter larger */
    AGEING_UNSEEN, /* the store shows none of its state, and its data was rewritten once */
    AGEING_STATIONARY
};

struct ageing_step {
    /* Of this step alone, and for each store. The bytes are users' keys and values. */
    double seconds, operations, written_bytes;
    double figures[AGEING_FIGURES]; /* NAN where unknown, or where the figure does not apply */
};

/* A zeroed one is empty. */
struct ageing_curve {
    struct ageing_step *steps;
    size_t count;
    double reads_per_write; /* in the workload, for a curve of its writes alone */
};

struct ageing_comparison {
    double before, after; /* NAN if the figure is not known in both stretches */
    bool holds;
};

struct ageing_proof {
    size_t cycle;   /* the fewest steps over which the swings of the state even out; 0 if none do */
    size_t stretch; /* steps in each of the two stretches, which end the curve; 0 if too few */
    struct ageing_comparison figures[AGEING_FIGURES];
    bool stationary; /* there is a cycle, some figure is known, and all that are known hold */
};

void ageing_curve_release(struct ageing_curve *curve);
/* Adds a step whose figures are all unknown. The address holds until the next call. */
struct ageing_step *ageing_curve_add(struct ageing_curve *curve, double seconds, double operations,
                                     double written_bytes);
/* The mean work of the steps in the second half, without figures; 0 for an empty curve. */
struct ageing_step ageing_mean_step(const struct ageing_curve *curve);

/* A curve of fewer than `min_steps` is never stationary. */
struct ageing_proof ageing_prove(const struct ageing_curve *curve, size_t min_steps);
/* Ageing by writes alone starts from a tidy tree, and needs this many steps to show its cycle. */
#define AGEING_MIN_WRITE_STEPS 8

/* The first figure that drifts through the batches of a measured window, or AGEING_FIGURES. */
enum ageing_figure ageing_find_drift(const struct ageing_curve *batches);

/* A key for records and results, such as "sorted_runs"; and the same in words. */
const char *ageing_figure_name(enum ageing_figure figure);
const char *ageing_figure_label(enum ageing_figure figure);
const char *ageing_state_name(enum ageing_state state);
/* AGEING_NONE for any other text, and for NULL. */
enum ageing_state ageing_state_named(const char *name);
