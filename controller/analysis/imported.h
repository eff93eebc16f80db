/* What an import knows about its points beyond their rounds.
 *
 * The import stores it in the records as the fact IMPORTED_FACT:
 *   {format: 1, points: {ID: {reasons: [...], notes: [...], settled: {wops, error, freedom}}}}
 * A reason makes a result at that point invalid. Records without the fact have no such findings. */
#pragma once

#include <jansson.h>
#include <stdbool.h>

#include "controller/analysis/estimate.h"

#define IMPORTED_FACT "import"
#define IMPORTED_FORMAT 1

struct analysis;
struct outcome;
struct point;

/* peak_find for an import, whose sweep has a point for each repeat. The winner is chosen by the
 * mean of its repeats, and all of them make up the peak. */
bool imported_peak_find(struct analysis *analysis, struct outcome *outcome);
/* Adds the reasons and notes of the peak's points to the outcome, which a reason makes invalid. */
void imported_judge(const struct analysis *analysis, struct outcome *outcome);
/* Puts settled_wops and settled_ci95, over one point or the repeats of one. */
void imported_put_settled(json_t *object, const struct analysis *analysis,
                          const struct point *const *points, size_t count);

/* The mean of the estimates from separate runs; unknown if any of them is. Its error is that of
 * their spread, but no less than their own errors imply. */
struct estimate imported_mean_of_runs(const struct estimate *runs, size_t count);
