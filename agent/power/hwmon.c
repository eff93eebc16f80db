/* A sensor chip under /sys/class/hwmon: INA2xx, INA3221, the ACPI meter, or any other with a power
 * or an energy file. hwmonN numbers change, so the chip is looked up by name, again after every
 * failure. */
#include <errno.h>
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <unistd.h>

#include "agent/power/energy.h"
#include "agent/sampling/sysfs.h"
#include "common/clock.h"
#include "common/file.h"

#define MICRO 1e-6
#define ACPI_CHIP "power_meter"
#define ACPI_UNKNOWN_UW (UINT32_MAX * 1000.0)
/* A longer average carries much of one point's power into the next. */
#define MAX_AVERAGE_MS 10000
#define INA3221_CHANNELS 3

struct hwmon {
    char *folder, *chip;
    double last_uj;
    struct energy_total total;
};

static void forget_chip(void *state) {
    struct hwmon *hwmon = state;
    free(hwmon->folder);
    free(hwmon->chip);
    hwmon->folder = hwmon->chip = NULL;
    energy_drop_baseline(&hwmon->total);
}

/* Some drivers keep their files under device/. */
static char *read_chip_name(const char *folder) {
    char *name = file_read_value("%s/name", folder);
    return name ? name : file_read_value("%s/device/name", folder);
}

static bool find_chip(const struct meter_config *config, struct hwmon *hwmon, struct error *err) {
    if (config->path) {
        hwmon->folder = xstrdup(config->path);
        hwmon->chip = read_chip_name(config->path);
        return true;
    }
    CLEANUP(sysfs_list_release)
    struct sysfs_list list = sysfs_list("hwmon*", "%s/class/hwmon", config->sysfs);
    for (size_t i = 0; i < list.count; i++) {
        AUTO_FREE char *folder = xasprintf("%s/%s", list.folder, list.names[i]);
        AUTO_FREE char *chip = read_chip_name(folder);
        AUTO_FREE char *device = sysfs_device_name(folder);
        if (!string_equal(chip, config->chip) ||
            (config->device && !string_equal(device, config->device)))
            continue;
        if (hwmon->folder)
            return error_set(err, "there are several %s chips; choose one by `device`, such as %s",
                             config->chip, device ? device : "1-0040");
        hwmon->folder = xstrdup(folder);
        hwmon->chip = xstrdup(config->chip);
    }
    return hwmon->folder || error_set(err, "there is no hwmon chip named %s%s", config->chip,
                                      config->device ? " on that device" : "");
}

/* The path of the channel's file, or NULL if the chip has none. */
static char *find_file(const struct hwmon *hwmon, const char *kind, uint64_t channel,
                       const char *item) {
    static const char *const places[] = {"", "device/"};
    for (size_t i = 0; i < COUNT_OF(places); i++) {
        char *path =
            xasprintf("%s/%s%s%" PRIu64 "_%s", hwmon->folder, places[i], kind, channel, item);
        if (access(path, F_OK) == 0)
            return path;
        free(path);
    }
    return NULL;
}

static bool read_file(const char *path, double *value, struct error *err) {
    if (sysfs_read_integer(value, "%s", path))
        return true;
    const char *file = strrchr(path, '/') + 1;
    if (errno == ENODATA)
        return error_set(err, "%s has no data; is the channel enabled?", file);
    return error_system(err, "cannot read %s", file);
}

/* It has no power file. Channels past the third are shunt drops and sums, in other units. */
static bool read_ina3221(const struct hwmon *hwmon, uint64_t channel, double *watts,
                         struct error *err) {
    AUTO_FREE char *voltage = find_file(hwmon, "in", channel, "input");
    AUTO_FREE char *current = find_file(hwmon, "curr", channel, "input");
    if (channel > INA3221_CHANNELS || !voltage || !current)
        return error_set(err, "the INA3221 has no channel %" PRIu64, channel);
    double millivolts, milliamperes;
    if (!read_file(voltage, &millivolts, err) || !read_file(current, &milliamperes, err))
        return false;
    *watts = millivolts * milliamperes * MICRO;
    return true;
}

static void name_file(const struct hwmon *hwmon, const char *path, struct meter_reading *reading) {
    meter_set_resource(reading, "%s of %s", strrchr(path, '/') + 1,
                       hwmon->chip ? hwmon->chip : "an unnamed chip");
}

static bool read_average(const struct hwmon *hwmon, uint64_t channel, const char *path,
                         struct meter_reading *reading, struct error *err) {
    AUTO_FREE char *interval = find_file(hwmon, "power", channel, "average_interval");
    double interval_ms = 0;
    if (interval && sysfs_read_integer(&interval_ms, "%s", interval) &&
        interval_ms > MAX_AVERAGE_MS)
        reading->doubt = "it averages over more than 10 s, so it lags the load; write 1000 to its "
                         "power*_average_interval";
    return read_file(path, &reading->power, err);
}

static bool read_channel(struct hwmon *hwmon, uint64_t channel, struct meter_reading *reading,
                         double *gained_uj, struct error *err) {
    if (string_equal(hwmon->chip, "ina3221")) {
        meter_set_resource(reading, "channel %" PRIu64 " of ina3221", channel);
        return read_ina3221(hwmon, channel, &reading->power, err);
    }
    AUTO_FREE char *input = find_file(hwmon, "power", channel, "input");
    AUTO_FREE char *average = input ? NULL : find_file(hwmon, "power", channel, "average");
    if (input || average) {
        name_file(hwmon, input ? input : average, reading);
        if (!(input ? read_file(input, &reading->power, err)
                    : read_average(hwmon, channel, average, reading, err)))
            return false;
        if (reading->power == ACPI_UNKNOWN_UW)
            return error_set(err, "the firmware says that the power is unknown");
        reading->power *= MICRO;
        return true;
    }
    AUTO_FREE char *energy = find_file(hwmon, "energy", channel, "input");
    if (!energy)
        return error_set(err, "the chip has no power or energy file for channel %" PRIu64, channel);
    name_file(hwmon, energy, reading);
    double before_uj = hwmon->last_uj;
    if (!read_file(energy, &hwmon->last_uj, err))
        return false;
    *gained_uj = hwmon->total.moved_ns ? hwmon->last_uj - before_uj : 0;
    return *gained_uj >= 0 || error_set(err, "the energy counter was reset");
}

static bool read_hwmon(const struct meter_config *config, void *state,
                       struct meter_reading *reading, struct error *err) {
    struct hwmon *hwmon = state;
    double gained_uj = NAN;
    if (!(hwmon->folder || find_chip(config, hwmon, err)) ||
        !read_channel(hwmon, config->channel, reading, &gained_uj, err)) {
        forget_chip(hwmon);
        return false;
    }
    if (reading->power == 0 && string_equal(hwmon->chip, ACPI_CHIP))
        return error_set(err, "the firmware gives 0 W, so it has no working meter");
    return isnan(gained_uj) ||
           energy_add(&hwmon->total, gained_uj * MICRO, clock_now_ns(), reading, err);
}

static bool complete(struct meter_config *config, struct arena *arena, struct error *err) {
    if (!config->chip == !config->path)
        return error_input(err, "give either `chip`, a name in /sys/class/hwmon/*/name such as "
                                "ina226, or `path`, the chip's folder");
    const char *chip = config->chip ? config->chip : arena_own(arena, read_chip_name(config->path));
    if (string_equal(chip, ACPI_CHIP) && config->scope == SCOPE_UNSET)
        config->scope = SCOPE_CHASSIS;
    if (string_equal(chip, "ina3221") && config->channel > INA3221_CHANNELS)
        return error_input(err, "an INA3221's `channel` is 1, 2 or 3");
    return true;
}

static const struct option_row options[] = {
    METER_OPTION(chip, OPTION_TEXT, .help = "the chip's name, such as ina226 or power_meter"),
    METER_OPTION(device, OPTION_TEXT, .help = "which of several such chips, such as 1-0040"),
    METER_OPTION(channel, OPTION_COUNT, .fallback = "1", .min = 1, .max = 999,
                 .help = "the N of powerN_input"),
    METER_OPTION(sysfs, OPTION_PATH, .fallback = "/sys", .help = "where sysfs is mounted"),
    METER_OPTION(path, OPTION_PATH, .help = "the chip's folder"),
    {0}};

const struct meter_type meter_hwmon = {.name = "hwmon",
                                       .scope = SCOPE_RAIL,
                                       .timeout = "2s",
                                       .options = options,
                                       .complete = complete,
                                       .state_bytes = sizeof(struct hwmon),
                                       .read = read_hwmon,
                                       .release = forget_chip};
