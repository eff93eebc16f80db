/* Ages a store that has just been loaded, with the workload's writes alone.
 *
 * Reads do not change a tree, so leaving them out ages any mix at the speed of a load. The writer
 * waits whenever the store flushes or compacts, which gives the tree of a store whose compaction
 * keeps up. The controller then runs the whole workload, to build whatever backlog that leaves. */
#pragma once

#include "agent/jobs/worker.h"

/* Sends an AGEING event for each step, and fills the fields of `loaded` that concern ageing. */
bool age_store(struct worker *worker, const Api__Job *job, const struct workload *workload,
               struct store *store, Api__Loaded *loaded, struct error *err);
