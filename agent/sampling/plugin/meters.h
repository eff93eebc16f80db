/* The agent's meters at work. */
#pragma once

#include "agent/sampling/plugin/collectd_api.h"

#include "agent/sampling/plugin_settings.h"
#include "agent/sampling/wire.h"

struct meters;

struct meters *meters_start(const struct plugin_settings *settings, struct arena *arena,
                            struct error *err);
/* Gives another plugin's value to the meters that name it. The batch's time is the value's. */
void meters_offer(struct meters *meters, const data_set_t *set, const value_list_t *list,
                  struct wire_batch *out);
/* Adds a gap for each meter whose reading is overdue. Call it at each interval. */
void meters_watch(struct meters *meters, struct wire_batch *out);
