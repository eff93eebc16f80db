/* A BMC's reading over Redfish. Chassis ids differ by vendor, so the resource with the reading is
 * found by following links, and is then polled alone. Chassis nest and are never added up: the one
 * outermost chassis with a reading is taken, and if there are several the owner must choose. A part
 * of a machine, such as its GPU tray, is taken only if the owner names it. */
#include <math.h>
#include <stdlib.h>

#include "agent/power/http.h"

#define COLLECTION "/redfish/v1/Chassis"
#define CHASSIS_LIMIT 128
#define PATH_LIMIT_BYTES 190
#define SENSOR_LIMIT 1024

struct redfish {
    struct meter_http http;
    char *resource; /* the path that holds the reading, once found */
};

struct candidate {
    char *chassis, *resource;
    bool nested, is_part, has_system;
};

static json_t *get(const struct meter_config *config, struct redfish *redfish, const char *path,
                   struct error *err) {
    return meter_http_get(&redfish->http, config, path, HTTP_LOGIN_BASIC, err);
}

/* The password goes with each request, so a link that could leave the BMC is not followed. */
static const char *link_in(const json_t *reference) {
    const char *path = json_string_value(json_object_get(reference, "@odata.id"));
    return path && string_starts_with(path, "/redfish/") ? path : NULL;
}

static const char *text_in(const json_t *resource, const char *key) {
    return json_string_value(json_object_get(resource, key));
}

/* In a Sensor, the newer EnvironmentMetrics or the older Power; NAN if null or absent. */
static double watts_in(const json_t *resource) {
    const json_t *watts = json_object_get(json_object_get(resource, "PowerWatts"), "Reading");
    if (!watts)
        watts = json_object_get(resource, "Reading");
    if (!watts)
        watts = json_object_get(json_array_get(json_object_get(resource, "PowerControl"), 0),
                                "PowerConsumedWatts");
    return json_is_number(watts) ? json_number_value(watts) : NAN;
}

/* OpenBMC gives its sensor for the whole machine a fixed name, and no context. */
static bool measures_whole_chassis(const json_t *sensor) {
    const char *id = text_in(sensor, "Id");
    return string_equal(text_in(sensor, "ReadingUnits"), "W") &&
           (string_equal(text_in(sensor, "PhysicalContext"), "Chassis") ||
            string_equal(id, "total_power") || string_equal(id, "power_total_power"));
}

static bool search_sensors(const struct meter_config *config, struct redfish *redfish,
                           const char *path, struct candidate *candidate, struct error *err) {
    json_auto_t *collection = get(config, redfish, path, err);
    if (!collection)
        return redfish->http.status == 404;
    const json_t *members = json_object_get(collection, "Members");
    if (json_array_size(members) > SENSOR_LIMIT)
        return error_set(err, "a chassis has over %d sensors; name one in `sensor`", SENSOR_LIMIT);
    for (size_t i = 0; i < json_array_size(members); i++) {
        const char *link = link_in(json_array_get(members, i));
        if (!link)
            continue;
        json_auto_t *sensor = get(config, redfish, link, err);
        if (!sensor && redfish->http.status != 404)
            return false;
        if (!measures_whole_chassis(sensor) || !(watts_in(sensor) > 0))
            continue;
        if (candidate->resource)
            return error_set(err,
                             "several sensors measure the chassis; set `sensor` to one, such as "
                             "%.120s or %.120s",
                             candidate->resource, link);
        candidate->resource = xstrdup(link);
    }
    return true;
}

static bool is_part(const json_t *chassis) {
    static const char *const types[] = {"Zone",   "Card",      "Cartridge", "Component",
                                        "Module", "Expansion", "Sidecar"};
    for (size_t i = 0; i < COUNT_OF(types); i++)
        if (string_equal(text_in(chassis, "ChassisType"), types[i]))
            return true;
    return false;
}

/* Leaves `resource` NULL if the chassis has no reading. Any doubt is a failure, because choosing
 * among the chassis that happened to answer could pick the wrong one. */
static bool inspect(const struct meter_config *config, struct redfish *redfish, const char *path,
                    struct candidate *candidate, struct error *err) {
    static const char *const links[] = {"EnvironmentMetrics", "Power"};
    json_auto_t *chassis = get(config, redfish, path, err);
    if (!chassis)
        return false;
    const json_t *relations = json_object_get(chassis, "Links");
    candidate->nested = link_in(json_object_get(relations, "ContainedBy"));
    candidate->has_system = json_array_size(json_object_get(relations, "ComputerSystems")) > 0;
    candidate->is_part = is_part(chassis);
    for (size_t i = 0; i < COUNT_OF(links) && !candidate->resource; i++) {
        const char *link = link_in(json_object_get(chassis, links[i]));
        if (!link)
            continue;
        json_auto_t *resource = get(config, redfish, link, err);
        if (!resource && redfish->http.status != 404)
            return false;
        if (watts_in(resource) > 0)
            candidate->resource = xstrdup(link);
    }
    const char *sensors = link_in(json_object_get(chassis, "Sensors"));
    return candidate->resource || !sensors || (candidate->is_part && !config->chassis) ||
           search_sensors(config, redfish, sensors, candidate, err);
}

static char *id_of(const char *path) {
    size_t end = strlen(path);
    while (end > 1 && path[end - 1] == '/')
        end--;
    const char *start = (const char *)memrchr(path, '/', end) + 1;
    return xstrndup(start, (size_t)(path + end - start));
}

/* Beside a chassis that holds a computer, a nested one that holds none is a part of it. */
static bool may_be_the_machine(const struct candidate *candidate, const struct candidate *all,
                               size_t count) {
    bool any_system = false;
    for (size_t i = 0; i < count; i++)
        any_system |= all[i].has_system;
    return count == 1 ||
           !(candidate->is_part || (candidate->nested && any_system && !candidate->has_system));
}

static bool choose(const struct candidate *all, size_t count, struct redfish *redfish,
                   struct error *err) {
    bool has_outermost = false;
    for (size_t i = 0; i < count; i++)
        has_outermost |=
            all[i].resource && !all[i].nested && may_be_the_machine(&all[i], all, count);
    const struct candidate *chosen = NULL, *part = NULL;
    for (size_t i = 0; i < count; i++) {
        if (!all[i].resource || (all[i].nested && has_outermost))
            continue;
        if (!may_be_the_machine(&all[i], all, count)) {
            part = &all[i];
            continue;
        }
        if (chosen)
            return error_set(err,
                             "several chassis have a reading; set `chassis` to one, such as "
                             "%.40s or %.40s",
                             chosen->chassis, all[i].chassis);
        chosen = &all[i];
    }
    if (!chosen && part)
        return error_set(err,
                         "only %.40s has a reading, and it is a part of the machine; if that is "
                         "what you want, name it in `chassis`",
                         part->chassis);
    if (!chosen)
        return error_set(err, "power is unavailable: the BMC's readings are null, absent or 0 W");
    redfish->resource = xstrdup(chosen->resource);
    return true;
}

static bool discover(const struct meter_config *config, struct redfish *redfish,
                     struct error *err) {
    json_auto_t *collection = get(config, redfish, COLLECTION, err);
    const json_t *members = json_object_get(collection, "Members");
    struct candidate all[CHASSIS_LIMIT] = {0};
    size_t count = 0;
    bool ok = collection != NULL;
    for (size_t i = 0; ok && i < json_array_size(members) && count < CHASSIS_LIMIT; i++) {
        const char *path = link_in(json_array_get(members, i));
        AUTO_FREE char *id = path ? id_of(path) : NULL;
        if (!id || (config->chassis && !string_equal(id, config->chassis)))
            continue;
        all[count].chassis = xstrdup(id);
        ok = inspect(config, redfish, path, &all[count++], err);
    }
    if (ok && count == 0)
        ok = error_set(err, "the BMC lists no chassis%s", config->chassis ? " of that id" : "");
    ok = ok && choose(all, count, redfish, err);
    for (size_t i = 0; i < count; i++) {
        free(all[i].chassis);
        free(all[i].resource);
    }
    return ok;
}

/* The owner may have named anything, so a sensor's unit is checked, and so is its state. */
static bool read_named_sensor(const struct meter_config *config, struct redfish *redfish,
                              struct meter_reading *reading, struct error *err) {
    static const char *const units[] = {
        [READS_WATTS] = "W", [READS_VOLT_AMPERES] = "V.A", [READS_AMPERES] = "A"};
    static const char *const properties[] = {
        [READS_WATTS] = "PowerWatts", [READS_AMPERES] = "CurrentAmps"};
    json_auto_t *sensor = get(config, redfish, config->sensor, err);
    if (!sensor)
        return false;
    meter_set_resource(reading, "%s", config->sensor);
    const char *state = text_in(json_object_get(sensor, "Status"), "State");
    if (state && !string_equal(state, "Enabled"))
        return error_set(err, "the sensor's state is not Enabled");
    const json_t *value = json_object_get(sensor, "Reading");
    const char *unit = text_in(sensor, "ReadingUnits");
    double factor = config->reads == READS_WATTS && string_equal(unit, "kW") ? 1000 : 1;
    if (value && factor == 1 && !string_equal(unit, units[config->reads]))
        return error_set(err,
                         "the sensor's ReadingUnits is not %s; name a sensor of power, or set "
                         "`reads`",
                         units[config->reads]);
    if (!value && config->reads == READS_VOLT_AMPERES)
        value = json_object_get(json_object_get(sensor, "PowerWatts"), "ApparentVA");
    else if (!value)
        value = json_object_get(json_object_get(sensor, properties[config->reads]), "Reading");
    if (json_is_number(value))
        reading->power = factor * json_number_value(value);
    else if (config->reads == READS_WATTS)
        reading->power = watts_in(sensor);
    return !isnan(reading->power) ||
           error_set(err, "power is unavailable: the sensor's reading is null or absent");
}

static bool read_redfish(const struct meter_config *config, void *state,
                         struct meter_reading *reading, struct error *err) {
    struct redfish *redfish = state;
    if (config->sensor)
        return read_named_sensor(config, redfish, reading, err);
    if (!redfish->resource && !discover(config, redfish, err))
        return false;
    json_auto_t *resource = get(config, redfish, redfish->resource, err);
    if (redfish->http.status == 404) {
        free(redfish->resource);
        redfish->resource = NULL;
    }
    if (!resource)
        return false;
    meter_set_resource(reading, "%s", redfish->resource);
    reading->power = watts_in(resource);
    if (isnan(reading->power))
        return error_set(err, "power is unavailable: the BMC's reading is null or absent");
    return reading->power != 0 || error_set(err, "power is unavailable: the BMC gives 0 W");
}

static void release(void *state) {
    struct redfish *redfish = state;
    meter_http_release(&redfish->http);
    free(redfish->resource);
}

/* A sensor may cover anything from one rail to a rack, so only an outlet has a default scope. */
static bool complete_sensor(struct meter_config *config, struct error *err) {
    if (!config->sensor)
        return config->reads == READS_UNSET || error_input(err, "`reads` goes with `sensor`");
    if (config->chassis)
        return error_input(err, "give `chassis` or `sensor`, not both");
    if (!string_starts_with(config->sensor, "/redfish/") || strpbrk(config->sensor, " \t\r\n?#") ||
        strlen(config->sensor) > PATH_LIMIT_BYTES)
        return error_input(err,
                           "write `sensor` as a path of up to %d bytes, such as "
                           "/redfish/v1/PowerEquipment/RackPDUs/1/Outlets/A3",
                           PATH_LIMIT_BYTES);
    if (config->scope == SCOPE_UNSET && strstr(config->sensor, "/Outlets/"))
        config->scope = SCOPE_WALL;
    return config->scope != SCOPE_UNSET ||
           error_input(err, "say what the sensor covers, with `scope`: wall, chassis, rail or cpu");
}

/* Links start at the root, so a URL copied from a browser is cut back to that. */
static bool complete(struct meter_config *config, struct arena *arena, struct error *err) {
    if (!meter_http_complete(config, arena, err) || !complete_sensor(config, err))
        return false;
    const char *path = strchrnul(strstr(config->url, "://") + strlen("://"), '/');
    if (string_starts_with(path, COLLECTION "/") && !config->chassis) {
        const char *id = path + strlen(COLLECTION "/");
        config->chassis = arena_printf(arena, "%.*s", (int)strcspn(id, "/"), id);
    }
    config->url = arena_printf(arena, "%.*s", (int)(path - config->url), config->url);
    return true;
}

static const struct option_row options[] = {
    METER_HTTP_OPTIONS,
    METER_OPTION(chassis, OPTION_TEXT, .help = "the chassis's id, such as System.Embedded.1"),
    METER_OPTION(sensor, OPTION_TEXT, .help = "the path of a sensor or of a PDU's outlet"),
    METER_QUANTITY_OPTIONS,
    {0}};

const struct meter_type meter_redfish = {.name = "redfish",
                                         .scope = SCOPE_CHASSIS,
                                         .interval = "2s",
                                         .timeout = "10s",
                                         .options = options,
                                         .complete = complete,
                                         .state_bytes = sizeof(struct redfish),
                                         .read = read_redfish,
                                         .retries = true,
                                         .login_refused = meter_http_login_refused,
                                         .release = release};
