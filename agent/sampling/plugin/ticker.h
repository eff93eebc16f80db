/* Threads that sample on the monotonic clock, outside collectd's scheduler, which follows the wall
 * clock and lets one slow reader delay another. They run until the process ends. */
#pragma once

#include "agent/sampling/wire.h"

/* Calls `sample` at once and then at each interval, with the batch's times set, and sends what it
 * added. Intervals that a slow call overran are skipped. */
bool ticker_start(int64_t interval_ns, void (*sample)(void *context, struct wire_batch *out),
                  void *context, struct error *err);

/* Makes the agent's pipe private to this process; call it before anything is sent. */
bool ticker_claim_pipe(struct error *err);
/* Sends the batch's lines to the agent and empties it. Any thread may call this. */
void ticker_send(struct wire_batch *batch);
