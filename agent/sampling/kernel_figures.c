#include "agent/sampling/kernel_figures.h"

#include <math.h>
#include <stdlib.h>

#include "agent/sampling/sysfs.h"
#include "common/file.h"
#include "common/memory.h"

#define US_PER_S 1e6
#define HZ_PER_KHZ 1e3
#define MILLI 1e-3

static const char *after_key(const char *text, const char *key) {
    size_t length = strlen(key);
    for (const char *line = text; line; line = strchr(line, '\n')) {
        line += *line == '\n';
        if (strncmp(line, key, length) == 0 && line[length] == ' ')
            return line + length + 1;
    }
    return NULL;
}

static double number_at(const char *text) {
    return text && *text >= '0' && *text <= '9' ? strtod(text, NULL) : NAN;
}

double kernel_statistic(const char *text, const char *key) {
    return number_at(after_key(text, key));
}

double kernel_stall_seconds(const char *text, const char *kind) {
    const char *line = after_key(text, kind);
    const char *total = line ? strstr(line, "total=") : NULL;
    return total ? number_at(total + strlen("total=")) / US_PER_S : NAN;
}

void kernel_sample_pressure(const char *proc, struct wire_batch *out) {
    static const char *const resources[] = {"cpu", "io", "memory"};
    static const char *const kinds[] = {"some", "full"};
    for (size_t i = 0; i < COUNT_OF(resources); i++) {
        AUTO_FREE char *text = file_read_value("%s/pressure/%s", proc, resources[i]);
        for (size_t k = 0; k < COUNT_OF(kinds); k++) {
            double seconds = kernel_stall_seconds(text, kinds[k]);
            if (!isnan(seconds))
                wire_counter(out, "pressure", resources[i], kinds[k], seconds, NULL);
        }
    }
}

void kernel_sample_frequencies(const char *sysfs, struct wire_batch *out) {
    CLEANUP(sysfs_list_release)
    struct sysfs_list cores = sysfs_list("cpu[0-9]*", "%s/devices/system/cpu", sysfs);
    for (size_t i = 0; i < cores.count; i++) {
        uint64_t khz;
        if (file_read_number(&khz, "%s/%s/cpufreq/scaling_cur_freq", cores.folder, cores.names[i]))
            wire_level(out, "cpu", cores.names[i] + strlen("cpu"), "frequency",
                       (double)khz * HZ_PER_KHZ, NULL);
    }
}

/* hwmon numbers change between boots and chips share names, so the device tells them apart. */
static void sample_chip(const char *folder, struct wire_batch *out) {
    AUTO_FREE char *chip = file_read_value("%s/name", folder);
    if (!chip)
        return;
    AUTO_FREE char *device = sysfs_device_name(folder);
    const char *owner = device ? device : strrchr(folder, '/') + 1;
    CLEANUP(sysfs_list_release) struct sysfs_list inputs = sysfs_list("temp*_input", "%s", folder);
    for (size_t i = 0; i < inputs.count; i++) {
        double millidegrees;
        if (!sysfs_read_integer(&millidegrees, "%s/%s", folder, inputs.names[i]))
            continue;
        AUTO_FREE char *input = xstrndup(inputs.names[i], strcspn(inputs.names[i], "_"));
        AUTO_FREE char *label = file_read_value("%s/%s_label", folder, input);
        const char *part = label && *label ? label : input;
        AUTO_FREE char *sensor = string_starts_with(owner, chip)
                                     ? xasprintf("%s-%s", owner, part)
                                     : xasprintf("%s-%s-%s", chip, owner, part);
        wire_level(out, "temperature", NULL, sensor, millidegrees * MILLI, NULL);
    }
}

/* Boards often have thermal zones and no hwmon chips. */
static void sample_zones(const char *sysfs, struct wire_batch *out) {
    CLEANUP(sysfs_list_release)
    struct sysfs_list zones = sysfs_list("thermal_zone*", "%s/class/thermal", sysfs);
    for (size_t i = 0; i < zones.count; i++) {
        double millidegrees;
        AUTO_FREE char *type = file_read_value("%s/%s/type", zones.folder, zones.names[i]);
        if (!type || !sysfs_read_integer(&millidegrees, "%s/%s/temp", zones.folder, zones.names[i]))
            continue;
        AUTO_FREE char *sensor = xasprintf("%s-%s", type, zones.names[i] + strlen("thermal_"));
        wire_level(out, "temperature", NULL, sensor, millidegrees * MILLI, NULL);
    }
}

void kernel_sample_temperatures(const char *sysfs, struct wire_batch *out) {
    CLEANUP(sysfs_list_release)
    struct sysfs_list chips = sysfs_list("hwmon*", "%s/class/hwmon", sysfs);
    for (size_t i = 0; i < chips.count; i++) {
        AUTO_FREE char *folder = xasprintf("%s/%s", chips.folder, chips.names[i]);
        sample_chip(folder, out);
    }
    sample_zones(sysfs, out);
}
