/* A store's event loops, and the deduplication that its puts leave for them. Any thread may call
 * these. */
#pragma once

#include "kvserver/loop/loop.h"
#include "kvserver/store.h"
#include "kvserver/tuning.h"

struct background;

struct background *background_start(const struct tuning *tuning, struct error *err);
/* Finishes the backlog first. Takes NULL. */
void background_stop(struct background *background);
struct loops *background_loops(const struct background *background);

/* Call at the end of each request. `written` is the value of a put that succeeded, and is copied;
 * else NULL. `thread_cpu_ns` is the session's own, for this to keep its CPU clock in. */
void background_after_request(struct background *background, const struct slice *written,
                              int64_t *thread_cpu_ns);
/* With no background work, its counters are left as they are. */
void background_read_counters(struct background *background, double counters[STORE_COUNTERS]);
