#include "controller/ycsb/client.h"

#include <math.h>
#include <stdlib.h>

#include "common/random.h"
#include "workloads/property_table.h"

#define MOST_SECONDS 1e9
#define MOST_PATH 4095
/* A fresh seed is short enough for any JSON reader to keep it whole. */
#define FRESH_SEED_BITS 48

/* The package has had two names, so only the class counts. */
static bool parse_exporter(const struct property_row *row, const char *text, void *field,
                           struct error *err) {
    const char *dot = strrchr(text, '.');
    return property_parse_word(row, dot ? dot + 1 : text, field, err);
}

/* Each in the order of its enum. */
static const char *const exporters[] = {"TextMeasurementsExporter", "JSONMeasurementsExporter",
                                        "JSONArrayMeasurementsExporter", NULL};
static const char *const intervals[] = {"op", "intended", "both", NULL};
static const char *const types[] = {
    "hdrhistogram", "histogram", "hdrhistogram+histogram", "hdrhistogram+raw", "timeseries",
    "raw",          NULL};
static const char *const cachings[] = {"normal", "off", NULL};

#define AT(field) offsetof(struct client, field)

static const struct property_row rows[] = {
    {"threadcount", "1", PROPERTY_WHOLE(AT(threads), 1, 65535)},
    {"target", "0", PROPERTY_REAL(AT(target), 0, 1e12)},
    {"maxexecutiontime", "0", PROPERTY_REAL(AT(time_limit_s), 0, MOST_SECONDS)},
    {"spin.sleep", "false", PROPERTY_FLAG(AT(spin))},
    {"seed", NULL, PROPERTY_WHOLE(AT(seed), 0, PROPERTY_MOST_COUNT)},
    {"status", "false", PROPERTY_FLAG(AT(status))},
    {"status.interval", "10", PROPERTY_REAL(AT(status_interval_s), 0.01, MOST_SECONDS)},
    {"measurement.trackjvm", "false", PROPERTY_FLAG(AT(track_process))},
    {"exporter", "TextMeasurementsExporter", AT(exporter), parse_exporter, 0, 0, exporters},
    {"exportfile", NULL, PROPERTY_TEXT(AT(export_path), 1, MOST_PATH)},
    {"measurementtype", "hdrhistogram", PROPERTY_WORD(AT(type), types)},
    {"measurement.interval", "op", PROPERTY_WORD(AT(interval), intervals)},
    {"measurement.histogram.verbose", "false", PROPERTY_FLAG(AT(list_buckets))},
    {"hdrhistogram.fileoutput", "false", PROPERTY_FLAG(AT(hdr_log))},
    {"hdrhistogram.output.path", "", PROPERTY_TEXT(AT(hdr_prefix), 0, MOST_PATH)},
    {"histogram.buckets", "1000", PROPERTY_WHOLE(AT(buckets), 1, 1e7)},
    {"timeseries.granularity", "1000", PROPERTY_WHOLE(AT(granularity_ms), 1, 1e9)},
    {"measurement.raw.output_file", NULL, PROPERTY_TEXT(AT(raw_path), 0, MOST_PATH)},
    {"measurement.raw.no_summary", "false", PROPERTY_FLAG(AT(raw_only))},
    {"reportlatencyforeacherror", "false", PROPERTY_FLAG(AT(track_each_error))},
    {"latencytrackederrors", "", PROPERTY_TEXT(AT(tracked_errors), 0, 1000)},
    {"basicdb.verbose", "true", PROPERTY_FLAG(AT(basic.verbose))},
    {"basicdb.count", "false", PROPERTY_FLAG(AT(basic.count))},
    {"basicdb.simulatedelay", "0", PROPERTY_REAL(AT(basic.delay_ms), 0, MOST_SECONDS)},
    {"basicdb.randomizedelay", "true", PROPERTY_FLAG(AT(basic.random_delay))},
    {"rocksdb.dir", NULL, PROPERTY_TEXT(AT(rocksdb.dir), 1, MOST_PATH)},
    {"rocksdb.optionsfile", NULL, PROPERTY_TEXT(AT(rocksdb.options_path), 1, MOST_PATH)},
    {"rocksdb.options", NULL, PROPERTY_TEXT(AT(rocksdb.options), 0, 65535)},
    {"rocksdb.caching", "normal", PROPERTY_WORD(AT(rocksdb.caching_off), cachings)},
    {"rocksdb.sync", "false", PROPERTY_FLAG(AT(rocksdb.sync))},
    {"rocksdb.settle", "true", PROPERTY_FLAG(AT(rocksdb.settle))},
    {"resp.host", "127.0.0.1", PROPERTY_TEXT(AT(resp.login.host), 1, 255)},
    {"resp.port", NULL, PROPERTY_WHOLE(AT(resp.login.port), 1, 65535)},
    {"resp.username", NULL, PROPERTY_TEXT(AT(resp.login.user), 1, 255)},
    {"resp.password", NULL, PROPERTY_TEXT(AT(resp.login.password), 1, 1000)},
    {"resp.timeout", "30", PROPERTY_REAL(AT(resp.timeout_s), 0.001, MOST_SECONDS)},
    {"redis.host", "127.0.0.1", PROPERTY_TEXT(AT(redis.login.host), 1, 255)},
    {"redis.port", "6379", PROPERTY_WHOLE(AT(redis.login.port), 1, 65535)},
    {"redis.username", NULL, PROPERTY_TEXT(AT(redis.login.user), 0, 255)},
    {"redis.password", NULL, PROPERTY_TEXT(AT(redis.login.password), 0, 1000)},
    {"redis.timeout", "30000", PROPERTY_WHOLE(AT(redis.timeout_ms), 0, MOST_SECONDS)},
    {"redis.cluster", "false", PROPERTY_FLAG(AT(redis.cluster))},
    {"redis.ssl", NULL, PROPERTY_FLAG(AT(redis.tls))},
    {"redis.tls", NULL, PROPERTY_FLAG(AT(redis.tls))},
    {0},
};

/* The workload reads this one too. */
static const struct property_row shared_rows[] = {
    {"operationcount", "0", PROPERTY_WHOLE(AT(operations), 0, PROPERTY_MOST_COUNT)}, {0}};

static bool read_percentiles(struct client *client, struct error *err) {
    static const char name[] = "hdrhistogram.percentiles";
    static const struct property_row row = {name, "99.9", PROPERTY_REAL(0, 0, 100)};
    const struct property *property = properties_find(client->properties, name);
    char *rest = arena_printf(&client->arena, "%s", property ? property->value : "50,95,99");
    double *percentiles = arena_alloc(&client->arena, strlen(rest) + 2, sizeof *percentiles);
    client->percentiles = percentiles;
    do {
        const char *text = property_trim(strsep(&rest, ","), &client->arena);
        if (!row.parse(&row, text, percentiles++, err))
            return error_context(err, "%s",
                                 property_where(client->properties, name, &client->arena));
    } while (rest && *rest);
    *percentiles = NAN;
    return true;
}

static bool check_binding(const struct client *client, struct error *err) {
    const char *name = client_binding_name(client->binding);
    const struct property *class = properties_find(client->properties, "db");
    if (class && !strcasestr(class->value, name))
        log_warning("%s: db=%s is ignored: the binding is %s", class->origin, class->value, name);
    if (client->binding == BINDING_ROCKSDB && !client->rocksdb.dir)
        return error_input(err, "name the store's folder with -p rocksdb.dir=DIR");
    if (client->binding == BINDING_RESP && !client->resp.login.port)
        return error_input(err, "name the server with -p resp.host=HOST -p resp.port=PORT");
    /* A misspelt name must not send a load to whatever server this machine happens to run. */
    if (client->binding == BINDING_REDIS && !properties_find(client->properties, "redis.host") &&
        !properties_find(client->properties, "redis.port"))
        return error_input(err, "name the server with -p redis.host=HOST -p redis.port=PORT");
    if (client->binding == BINDING_REDIS && client->redis.tls)
        return error_input(err, "the redis binding has no TLS; name a port without it, and remove "
                                "redis.ssl or redis.tls");
    const char *host =
        client->binding == BINDING_REDIS ? client->redis.login.host : client->resp.login.host;
    /* The text is not quoted, as it may hold a password. */
    if (strpbrk(host, "@/"))
        return error_input(err, "%s.host takes a name or an address, not a URL", name);
    return true;
}

bool client_read(struct client *client, int argc, char **argv, struct error *err) {
    *client = (struct client){.properties = properties_new(),
                              .seed = random_fresh_seed() >> (64 - FRESH_SEED_BITS)};
    if (!client_read_arguments(client, argc, argv, err) ||
        !property_table_read(rows, client->properties, client, &client->arena, err) ||
        !property_table_read(shared_rows, client->properties, client, &client->arena, err))
        return false;
    /* Not trimmed, since nothing else parts it from the date that follows. */
    const struct property *label = properties_find(client->properties, "label");
    client->label = label ? label->value : "";
    if (client->raw_path && !*client->raw_path)
        client->raw_path = NULL;
    return read_percentiles(client, err) && check_binding(client, err);
}

void client_release(struct client *client) {
    properties_free(client->properties);
    arena_release(&client->arena);
}

struct workload *client_make_workload(const struct client *client, struct error *err) {
    struct properties *rest = properties_new();
    for (size_t i = 0; i < properties_count(client->properties); i++) {
        const struct property *property = properties_at(client->properties, i);
        if (!property_table_has(rows, property->name) && !string_equal(property->name, "db"))
            properties_set(rest, property->name, property->value, property->origin);
    }
    struct workload *workload =
        workload_attach_files(rest, NULL, err) ? workload_new(rest, NULL, err) : NULL;
    properties_free(rest);
    return workload;
}
