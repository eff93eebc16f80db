/* Properties that are not the core workload's: those of YCSB's client, and unknown ones. */
#include <fnmatch.h>
#include <stdlib.h>

#include "common/redact.h"
#include "common/text.h"
#include "workloads/settings.h"

#define NAME_THE_SERVER "describe the server in the campaign, under its platform"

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
    {"rocksdb.options", "", "give them in the campaign, as rocksdb.options"},
    {"rocksdb.caching", "", "set measure.caching in the campaign"},
    {"rocksdb.sync", "false", "a campaign's store does not sync its log"},
    {"resp.host", "", NAME_THE_SERVER},
    {"resp.port", "", NAME_THE_SERVER},
    {"resp.username", "", NAME_THE_SERVER},
    {"resp.password", "", NAME_THE_SERVER},
    {"resp.timeout", "", NAME_THE_SERVER},
    {"redis.host", "", NAME_THE_SERVER},
    {"redis.port", "", NAME_THE_SERVER},
    {"redis.username", "", NAME_THE_SERVER},
    {"redis.password", "", NAME_THE_SERVER},
    {"redis.timeout", "", NAME_THE_SERVER},
    {"redis.cluster", "", NAME_THE_SERVER},
    {"seed", "", "a campaign has a seed of its own"},
    {"measurement.interval", "op", "a campaign gives intended latency whenever it sets a rate"},
    {.pattern = "workload"},
    {.pattern = "rocksdb.settle"},
    {.pattern = "dotransactions"},
    {.pattern = "threadcount"},
    {.pattern = "status"},
    {.pattern = "status.interval"},
    {.pattern = "label"},
    {.pattern = "spin.sleep"},
    {.pattern = "exporter"},
    {.pattern = "exportfile"},
    {.pattern = "measurementtype"},
    {.pattern = "measurement.trackjvm"},
    {.pattern = "measurement.histogram.verbose"},
    {.pattern = "measurement.raw.output_file"},
    {.pattern = "measurement.raw.no_summary"},
    {.pattern = "hdrhistogram.percentiles"},
    {.pattern = "hdrhistogram.fileoutput"},
    {.pattern = "hdrhistogram.output.path"},
    {.pattern = "histogram.buckets"},
    {.pattern = "timeseries.granularity"},
    {.pattern = "reportlatencyforeacherror"},
    {.pattern = "latencytrackederrors"},
    {.pattern = "htrace.*"},
    {.pattern = "basicdb.verbose"},
    {.pattern = "basicdb.count"},
    {.pattern = "basicdb.simulatedelay"},
    {.pattern = "basicdb.randomizedelay"},
    {.pattern = SETTINGS_HISTOGRAM_TEXT},
};

static const struct client_property *find_client_property(const char *name) {
    for (size_t i = 0; i < COUNT_OF(client_properties); i++)
        if (fnmatch(client_properties[i].pattern, name, 0) == 0)
            return &client_properties[i];
    return NULL;
}

static const char *nearest_name(const char *name) {
    AUTO_FREE const char **names = NULL;
    size_t count = 0;
    for (const struct property_row *row = settings_rows; row->name; row++)
        *ARRAY_PUSH(names, count) = row->name;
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
        const char *value = property_trim(property->value, &arena);
        AUTO_FREE char *shown = redact_value(property->name, value);
        if (!client && !property_table_has(settings_rows, property->name))
            warn_of_unknown(property, warner);
        else if (client && client->harmless && fnmatch(client->harmless, value, FNM_CASEFOLD) != 0)
            warner_warn(warner, "%s: %s=%s is ignored: %s", property->origin, property->name, shown,
                        client->instead);
    }
}
