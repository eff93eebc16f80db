/* The parts of results.json, as docs/results.md lays them out. Each gives a new reference. */
#pragma once

#include "controller/analysis/model.h"

json_t *describe_unit(struct analysis *analysis);
json_t *describe_results(struct analysis *analysis);
json_t *describe_points(const struct analysis *analysis);
json_t *describe_savings(const struct analysis *analysis);
json_t *describe_comparability(const struct analysis *analysis);
json_t *describe_timeline(struct analysis *analysis);
json_t *describe_disclosure(const struct analysis *analysis);

/* The reference platform's result in the same setup; NULL if there is none, or this is it. */
const struct outcome *outcome_baseline(const struct analysis *analysis,
                                       const struct outcome *outcome);
/* NULL without measure.latency_limit. */
json_t *describe_within_limit(struct analysis *analysis, const struct outcome *outcome);
