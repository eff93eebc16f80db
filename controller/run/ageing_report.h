/* Puts the curves of ageing into JSON, as the `ageing` of docs/results.md. */
#pragma once

#include <jansson.h>

#include "common/ageing.h"

/* One stage. A long curve is averaged down to a fixed number of values. */
json_t *ageing_report_stage(const char *name, const struct ageing_curve *curve, size_t min_steps,
                            enum ageing_state state);
