/* The peak of a sweep, and the shape of the sweep around it. */
#pragma once

#include "controller/analysis/model.h"

/* Fills the outcome from `peak` to `experiment.point`. False if the sweep has no point to report.
 */
bool peak_find(struct analysis *analysis, struct outcome *outcome);
