/* The plugin in a lab's own collectd. */
#pragma once

/* Dispatches the figures of an agent's live file at each interval. Returns collectd's status. */
int publisher_add(const char *path, const char *plugin_instance);
