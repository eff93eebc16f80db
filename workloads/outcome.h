/* How an operation that did not succeed is recorded. Only this folder includes it. Each function
 * sets the outcome of the worker's entry, and returns false for its caller to pass on. */
#pragma once

#include "workloads/worker.h"

bool outcome_note_fault(struct worker *worker, enum outcome outcome, struct slice key,
                        const char *what);
/* The worker's key was not found, which is no fault in a workload that deletes records. */
bool outcome_note_miss(struct worker *worker);
/* The session's last call failed. This stops every thread. */
bool outcome_note_failure(struct worker *worker);
/* The record is not one that the workload writes, for the reason given. */
bool outcome_note_wrong(struct worker *worker, struct slice key, const char *reason);

/* A write brings a deleted record back. Otherwise deletes would soon take the hot records for good,
 * and the workload would have no steady state. True if that is what the operation must now do. */
bool outcome_revive(struct worker *worker);

static inline bool worker_deletes_records(const struct worker *worker) {
    return worker->workload->shares[OPERATION_DELETE] > 0;
}
