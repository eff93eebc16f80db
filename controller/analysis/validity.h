/* Whether an outcome may be trusted, and if not, what to change. */
#pragma once

#include "controller/analysis/model.h"

/* Fills the outcome's `valid` and `reasons`. The unit is judged first. */
void validity_judge(struct analysis *analysis, struct outcome *outcome);
/* True, false or null. */
json_t *validity_json(enum validity validity);

/* Lowers the validity to at most this, and gives the list in which to say why. */
json_t *validity_lower(struct outcome *outcome, enum validity validity);
/* Whether caching was on, and the data as it is stored fit in the platform's memory. */
bool validity_point_fits(const struct analysis *analysis, const struct point *point);
