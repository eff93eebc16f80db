/* Whether an outcome may be trusted, and if not, what to change. */
#pragma once

#include "controller/analysis/model.h"

/* Fills the outcome's `valid` and `reasons`. The unit is judged first. */
void validity_judge(const struct analysis *analysis, struct outcome *outcome);
/* True, false or null. */
json_t *validity_json(enum validity validity);
