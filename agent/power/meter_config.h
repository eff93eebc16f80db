/* A power meter, as an entry under `meters:` of the agent's configuration describes it. */
#pragma once

#include "common/document.h"

struct meter_config;

/* What may be told to a controller: no address, password or command. */
struct meter_label {
    const char *name;
    const char *type;
    const char *scope; /* "wall", "chassis", "ups", "rail" or "cpu" */
    const char *unit;  /* "W" or "VA" */
};

/* `entry` is the map's entry, whose key is the meter's name. The result lives in the arena. */
const struct meter_config *meter_config_read(const struct node *entry, struct arena *arena,
                                             struct error *err);
struct meter_label meter_config_label(const struct meter_config *config);
