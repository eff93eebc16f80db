/* The plugin in an agent's own collectd. */
#pragma once

#include "common/error.h"

/* `folder` holds the agent's settings, and must last as long as the process. */
bool collector_start(const char *folder, struct error *err);
