/* The second stage of ageing: the whole workload, on the platform as it will be measured. It fills
 * the caches, and builds whatever backlog of compaction the platform cannot work off. The first
 * stage, by writes alone, is part of the load (agent/jobs/age.h). */
#pragma once

#include "controller/run/stores.h"

/* Ages the running stores with the media and threads of `point`, unless they have been aged since
 * they were started and nothing suggests that they have changed, and records both stages. */
bool ageing_run(struct stores *stores, const struct point_record *point, struct error *err);
