/* Properties that are not the core workload's: those of YCSB's client, and unknown ones. */
#include <fnmatch.h>
#include <stdlib.h>

#include "common/text.h"
#include "workloads/settings.h"

static const struct client_property {
    const char *pattern;
    const char *harmless; /* a pattern for the values that need no warning; NULL for all */
    const char *instead;  /* what happens, whatever the property says */
} client_properties[] = {
    {"target", "0", "a campaign runs unthrottled, to find the highest throughput"},
    {"maxexecutiontime", "0", "measure.round and measure.max_rounds set how long a point runs"},
    {"db", "*rocksdb*", "a campaign measures RocksDB"},
    {"rocksdb.dir", "", "the store goes on the platform's media"},
    {"rocksdb.optionsfile", "", "name the file in the campaign, as rocksdb.options_file"},
    {"measurement.interval", "op", "latency is the time that an operation itself took"},
    {.pattern = "workload"},
    {.pattern = "dotransactions"},
    {.pattern = "threadcount"},
    {.pattern = "status"},
    {.pattern = "status.interval"},
    {.pattern = "label"},
    {.pattern = "spin.sleep"},
    {.pattern = "exporter"},
    {.pattern = "exportfile"},
    {.pattern = "measurementtype"},
    {.pattern = "measurement.*"},
    {.pattern = "hdrhistogram.*"},
    {.pattern = "histogram.buckets"},
    {.pattern = "timeseries.granularity"},
    {.pattern = "reportlatencyforeacherror"},
    {.pattern = "latencytrackederrors"},
    {.pattern = "htrace.*"},
    {.pattern = "basicdb.*"},
    {.pattern = SETTINGS_HISTOGRAM_TEXT},
};

static const struct client_property *find_client_property(const char *name) {
    for (size_t i = 0; i < COUNT_OF(client_properties); i++)
        if (fnmatch(client_properties[i].pattern, name, 0) == 0)
            return &client_properties[i];
    return NULL;
}

static bool is_core_property(const char *name) {
    for (size_t i = 0; settings_name(i); i++)
        if (string_equal(name, settings_name(i)))
            return true;
    return false;
}

static const char *nearest_name(const char *name) {
    AUTO_FREE const char **names = NULL;
    size_t count = 0;
    for (size_t i = 0; settings_name(i); i++)
        *ARRAY_PUSH(names, count) = settings_name(i);
    for (size_t i = 0; i < COUNT_OF(client_properties); i++)
        if (!strchr(client_properties[i].pattern, '*'))
            *ARRAY_PUSH(names, count) = client_properties[i].pattern;
    *ARRAY_PUSH(names, count) = NULL;
    return text_nearest(name, names);
}

static void warn_of_unknown(const struct property *property, const struct warner *warner) {
    const char *nearest = nearest_name(property->name);
    AUTO_FREE char *hint = nearest ? xasprintf("; did you mean '%s'?", nearest) : xstrdup("");
    warner_warn(warner, "%s: unknown property '%s' is ignored%s", property->origin, property->name,
                hint);
}

void settings_warn_of_unused(const struct properties *properties, const struct warner *warner) {
    CLEANUP(arena_release) struct arena arena = {0};
    for (size_t i = 0; i < properties_count(properties); i++) {
        const struct property *property = properties_at(properties, i);
        const struct client_property *client = find_client_property(property->name);
        const char *value = settings_trim(property->value, &arena);
        if (!client && !is_core_property(property->name))
            warn_of_unknown(property, warner);
        else if (client && client->harmless && fnmatch(client->harmless, value, FNM_CASEFOLD) != 0)
            warner_warn(warner, "%s: %s=%s is ignored: %s", property->origin, property->name, value,
                        client->instead);
    }
}
