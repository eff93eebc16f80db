/* The state of running stores, as their rounds show it. */
#pragma once

#include "common/ageing.h"
#include "controller/run/rounds.h"

/* Adds one step to the curve, for the work from `from` to `to`. Those count each store's operations
 * since the first round. A round that is partly inside counts in proportion. */
struct ageing_step *store_state_add_step(struct ageing_curve *curve,
                                         const struct round_summary *rounds, size_t count,
                                         double from, double to);

/* A figure of the state that drifts through the batches of a window, in words; or NULL. */
const char *store_state_find_drift(const struct round_summary *batches, size_t count);
