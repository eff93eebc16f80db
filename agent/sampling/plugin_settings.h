/* What the agent tells the plugin, as two JSON files in the sampler's folder that only their owner
 * can read. Names, paths and secrets travel here, so that collectd's configuration holds none. */
#pragma once

#include <jansson.h>

#include "agent/sampling/sampler.h"

/* Written once, before collectd starts. */
#define SETTINGS_FILE "settings.json"
/* Replaced at each change, and read at each interval. */
#define SETTINGS_CGROUPS_FILE "cgroups.json"

struct plugin_settings {
    int64_t interval_ns;
    const struct meter_config **meters;
    size_t meter_count;
};

bool plugin_settings_save(const struct sampler_config *config, const char *folder,
                          struct error *err);
/* The result lives in the arena. */
bool plugin_settings_load(const char *folder, struct plugin_settings *settings, struct arena *arena,
                          struct error *err);

/* Puts the cgroup into the JSON object `all`, and saves that. */
bool plugin_settings_save_cgroup(json_t *all, const char *name,
                                 const struct cgroup_folders *folders, const char *folder,
                                 struct error *err);
/* Visits each cgroup in the text of that file. */
void plugin_settings_visit_cgroups(const char *text,
                                   void (*visit)(void *context, const char *name,
                                                 const struct cgroup_folders *folders),
                                   void *context);
