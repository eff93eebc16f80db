/* Whether a result is the long-run figure: its stores were aged, its window was steady and held
 * whole cycles, and it agrees with its own sweep. */
#pragma once

#include "controller/analysis/model.h"

/* Lowers the outcome's validity, and adds to its reasons and notes. */
void long_run_judge(const struct analysis *analysis, struct outcome *outcome);

/* Puts ageing, batch_s and sweep_wops. */
void long_run_put(json_t *object, const struct outcome *outcome);
