/* The experiments that test a bottleneck. In half of its rounds a generator asks one resource for
 * half as much again as the store uses of it; if WOPS holds, that resource had room to spare.
 *
 * Each pair of rounds has a plain one and one with the extra load. Their order follows the
 * Rudin-Shapiro sequence, whose spectrum is flat, so no cycle of the store can keep in step with
 * it. Each round gets the counter `extra`, which is 1 or 0. With extra I/O it also gets
 * offered_read_bytes and offered_written_bytes (NAN where that direction could not be offered), and
 * extra_read_bytes and extra_written_bytes, which the medium took. */
#pragma once

#include "agent/jobs/worker.h"
#include "workloads/driver.h"

struct experiment;

/* NULL for no experiment, and for one that is not possible on this store. */
struct experiment *experiment_start(struct worker *worker, const Api__Order *order,
                                    Api__Experiment kind, struct driver *driver, unsigned threads);
/* Takes NULL, as does the next. */
void experiment_stop(struct experiment *experiment);
/* Adds the counters to a round that has ended, and sets up the round with the index `next`. */
void experiment_turn(struct experiment *experiment, Api__Round *ended, int64_t next,
                     struct arena *arena);
