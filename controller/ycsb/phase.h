/* One load or run, from opening the store to the last line of results. */
#pragma once

#include "controller/ycsb/client.h"

/* Prints its own errors, and returns the exit status. If the store never answers, it ends the
 * process, since a thread that is blocked in RocksDB cannot be called back. */
int phase_perform(const struct client *client, const struct workload *workload);
