/* Runs the program behind a meter. */
#pragma once

#include "agent/power/meter.h"
#include "common/buffer.h"

/* Gives its standard output. The error says how it ended, and quotes neither the command nor what
 * it printed, since either may hold a secret. `environment` may be NULL. */
bool meter_run_program(const struct meter_config *config, const char *const *environment,
                       struct buffer *output, struct error *err);
