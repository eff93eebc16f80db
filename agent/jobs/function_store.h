/* A function's data on a medium, as a store in which any get runs the function on the next page and
 * gives its output. Load generators, servers and verdicts then need to know nothing of functions.
 */
#pragma once

#include "agent/jobs/worker.h"

static inline bool job_is_of_function(const Api__Job *job) {
    return job->store->function.len > 0;
}

bool function_store_load(struct worker *worker, const Api__Order *order, struct error *err);
struct store *function_store_open(struct worker *worker, const Api__Order *order,
                                  struct error *err);
/* Serves it over RESP until the job is stopped. */
bool function_store_serve(struct worker *worker, const Api__Order *order, struct error *err);
