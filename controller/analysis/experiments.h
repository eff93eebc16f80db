/* What the unit's two experiments showed. agent/jobs/experiment.h says how they are run. */
#pragma once

#include "controller/analysis/model.h"

/* Fills the outcome's `cpu_experiment` and `medium_experiment`, once its `wops` is known. */
void experiments_judge(struct analysis *analysis, struct outcome *outcome);

/* Puts cpu_experiment and medium_experiment. */
void experiments_put(json_t *object, const struct outcome *outcome);
