/* Joins the generators' rounds into the rounds of a point, and records those.
 *
 * A generator that wakes too late skips a place on the schedule. A round counts only if every
 * generator has it; the misses and errors of the others are carried into the next. */
#pragma once

#include "common/steady.h"
#include "controller/remote/jobs.h"
#include "controller/run/run.h"

struct rounds;

/* Listens to the generators until rounds_free. */
struct rounds *rounds_new(struct run *run, int64_t point, struct remote_job *const *generators,
                          unsigned count);
void rounds_free(struct rounds *rounds);

/* Once it is steady or has had its rounds; later ones are dropped. */
bool rounds_enough(const struct rounds *rounds);
size_t rounds_count(const struct rounds *rounds);
struct steady rounds_steady(const struct rounds *rounds);
/* Of the last round, on the run's clock. */
int64_t rounds_end_ns(const struct rounds *rounds);
