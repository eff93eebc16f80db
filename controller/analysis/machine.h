/* The machines that agents run on. Any `agent` may be NULL or unknown. */
#pragma once

#include "controller/analysis/model.h"

/* A field of the agent's inventory, or NULL. */
const json_t *machine_fact(const struct analysis *analysis, const char *agent, const char *key);
/* How many CPUs the agent may use. */
double machine_cpus(const struct analysis *analysis, const char *agent);
bool machine_may_use(const struct analysis *analysis, const char *agent, long cpu);
bool machine_shares_cpus(const struct analysis *analysis, const char *agent, const char *other);

/* For each span, the share of the time of the agent's CPUs in which they were busy. */
void machine_busy(struct analysis *analysis, const char *agent, const struct span *spans,
                  size_t count, int64_t silence_ns, double *shares);
