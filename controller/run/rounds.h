/* Joins the generators' rounds into the rounds of a point, and records those.
 *
 * A generator that wakes too late skips a place on the schedule. A round counts only if every
 * generator has it; the misses and errors of the others are carried into the next. */
#pragma once

#include "controller/remote/jobs.h"
#include "controller/run/run.h"
#include "kvserver/store.h"

/* One round. Each figure but `wops` is the mean over the generators. */
struct round_summary {
    double wops;
    double seconds, operations, written_bytes;
    double counters[STORE_COUNTERS]; /* NAN unless every store gave it */
};

/* Hears of each new round, which is the last of `rounds`. Returns true to end the point. */
typedef bool rounds_judge(void *context, const struct round_summary *rounds, size_t count);

struct rounds;

/* Listens to the generators until rounds_free. */
struct rounds *rounds_new(struct run *run, int64_t point, struct remote_job *const *generators,
                          unsigned count, rounds_judge *judge, void *context);
void rounds_free(struct rounds *rounds);

/* Once the judge has said so; later rounds are dropped. */
bool rounds_enough(const struct rounds *rounds);
size_t rounds_count(const struct rounds *rounds);
const struct round_summary *rounds_summaries(const struct rounds *rounds);
/* Of the last round, on the run's clock. */
int64_t rounds_end_ns(const struct rounds *rounds);
