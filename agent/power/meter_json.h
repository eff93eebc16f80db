/* A meter's configuration on its way from the agent to the plugin. It holds the password. */
#pragma once

#include <jansson.h>

#include "agent/power/meter_config.h"

json_t *meter_to_json(const struct meter_config *config);
/* The result lives in the arena. */
const struct meter_config *meter_from_json(const json_t *object, struct arena *arena,
                                           struct error *err);
