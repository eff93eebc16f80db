/* Reads a meter once, outside any session. A read can take longer than a request may, so it runs in
 * a thread, and the controller asks until it is done. Call this from one thread only. */
#pragma once

#include "agent/config.h"
#include "common/message.h"

/* A meter that cannot be read gives a reply with its `failure`, and no error. */
const Api__MeterTrial *meter_trial_ask(const struct agent_config *config,
                                       const Api__MeterTrialRequest *request, struct arena *arena,
                                       struct error *err);
