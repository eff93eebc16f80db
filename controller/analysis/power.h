/* Power, from the meters of a sweep. */
#pragma once

#include "controller/analysis/model.h"

struct power power_of_point(struct analysis *analysis, const struct point *point);
double power_idle(struct analysis *analysis, const struct stored_sweep *sweep);
