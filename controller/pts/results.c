/* The parts of run.h that touch no drive. */
#include <inttypes.h>
#include <sys/utsname.h>

#include "common/memory.h"
#include "common/steady.h"
#include "common/units.h"
#include "common/version.h"
#include "controller/pts/run.h"
#include "reports/page/field.h"

#define FORMAT 1
#define SMALLEST_DEVICE_BYTES (2U << 20)

bool pts_check_device(const struct pts_settings *settings, const struct device_identity *device,
                      struct error *err) {
    if (device->size_bytes < SMALLEST_DEVICE_BYTES)
        return error_input(err, "%s is too small: the tests need at least 2 MiB", device->name);
    const struct pts_test *test = settings->test;
    for (const struct pts_load *load = test->cycles->tracked; load->block_bytes; load++)
        if (load->block_bytes < device->sector_bytes)
            return error_input(err,
                               "the %s test needs blocks of %u bytes, but %s has sectors of %u",
                               test->name, load->block_bytes, device->name, device->sector_bytes);
    return true;
}

static json_t *text_or_null(const char *text) {
    return field_new_text(*text ? text : NULL);
}

static json_t *device_to_json(const struct device_identity *device) {
    return json_pack("{s:o, s:o, s:o, s:o, s:o, s:I, s:i}", "name", text_or_null(device->name),
                     "model", text_or_null(device->model), "serial", text_or_null(device->serial),
                     "wwn", text_or_null(device->wwn), "backing_file",
                     text_or_null(device->backing_file), "size_bytes",
                     (json_int_t)device->size_bytes, "sector_bytes", device->sector_bytes);
}

static json_t *settings_to_json(const struct pts_settings *settings,
                                const struct device_identity *device) {
    const struct pts_test *test = settings->test;
    bool client = settings->profile == PRECONDITION_CLIENT;
    unsigned threads = client ? 2 : 4, depth = client ? 16 : 32;
    /* As text, since readers of JSON round large numbers. */
    AUTO_FREE char *seed = xasprintf("%" PRIu64, settings->seed);
    return json_pack("{s:s, s:I, s:s, s:i, s:i, s:f, s:o, s:o, s:s, s:n}", "profile",
                     precondition_profile_names[settings->profile], "active_bytes",
                     (json_int_t)precondition_active_bytes(settings->profile, device->size_bytes),
                     "pattern", test->sequential ? "sequential" : "random", "threads",
                     test->threads ? test->threads : threads, "depth",
                     test->depth ? test->depth : depth, "point_seconds",
                     clock_seconds(settings->point_ns), "max_rounds",
                     test->saturates ? json_null() : json_integer((json_int_t)settings->max_rounds),
                     "limit_seconds",
                     test->saturates ? json_real(clock_seconds(settings->limit_ns)) : json_null(),
                     "seed", seed, "engine");
}

static json_t *list_departures(const struct pts_settings *settings,
                               const struct device_identity *device) {
    const struct pts_test *test = settings->test;
    json_t *list = json_array();
    if (test->metric && settings->point_ns != PTS_POINT_NS)
        json_array_append_new(
            list, json_sprintf("Each point lasted %s, not a minute.",
                               units_format(UNIT_SECONDS, clock_seconds(settings->point_ns)).text));
    if (test->metric && !test->saturates && settings->max_rounds != STEADY_MAX_ROUNDS)
        json_array_append_new(list, json_sprintf("The limit on rounds was %" PRIu64 ", not %d.",
                                                 settings->max_rounds, STEADY_MAX_ROUNDS));
    for (const unsigned *size = test->cycles->sizes; *size; size++)
        if (*size < device->sector_bytes)
            json_array_append_new(
                list, json_sprintf("Blocks of %g KiB were skipped: the drive's sectors are %g KiB.",
                                   *size / 1024.0, device->sector_bytes / 1024.0));
    if (device_is_partition(device))
        json_array_append_new(list, json_string("The device is a partition, not a whole drive."));
    return list;
}

json_t *pts_new_results(const struct pts_settings *settings, const struct device_identity *device) {
    struct utsname system = {0};
    uname(&system);
    char started[32];
    time_t now = time(NULL);
    struct tm fields;
    strftime(started, sizeof started, "%FT%TZ", gmtime_r(&now, &fields));
    return json_pack("{s:i, s:s, s:s, s:s?, s:s, s:s, s:o, s:o, s:b, s:n, s:o, s:o, s:o, s:[]}",
                     "format", FORMAT, "kind", "pts", "test", settings->test->name, "metric",
                     settings->test->metric, "version", MBWU_VERSION, "started", started, "host",
                     text_or_null(system.nodename), "kernel", text_or_null(system.release),
                     "complete", false, "error", "device", device_to_json(device), "settings",
                     settings_to_json(settings, device), "departures",
                     list_departures(settings, device), "cycles");
}

bool pts_found_unsteady(const json_t *results) {
    FOR_EACH (cycle, field_get(results, "cycles"))
        if (field_is(cycle, "ended_by", "round limit"))
            return true;
    return false;
}
