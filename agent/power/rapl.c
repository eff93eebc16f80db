/* The CPUs' own energy counters, under /sys/class/powercap.
 *
 * Zones are chosen by name. Packages and DRAM add up; core and uncore are inside the package, psys
 * holds all of them, and intel-rapl-mmio repeats a package. Subzones appear both flat and inside
 * their package, and are taken once. Each zone wraps at a range of its own. */
#include <errno.h>
#include <stdlib.h>

#include "agent/power/energy.h"
#include "agent/sampling/sysfs.h"
#include "common/buffer.h"
#include "common/clock.h"
#include "common/file.h"

#define JOULES_PER_UJ 1e-6
/* A fall that would mean more than this is a reset, as after a suspend, and no wrap. */
#define IMPOSSIBLE_ZONE_WATTS 10000

struct zone {
    char *folder, *name;
    uint64_t range_uj, last_uj;
};

struct rapl {
    struct zone *zones;
    size_t count;
    struct energy_total total;
};

static void forget_zones(void *state) {
    struct rapl *rapl = state;
    for (size_t i = 0; i < rapl->count; i++) {
        free(rapl->zones[i].folder);
        free(rapl->zones[i].name);
    }
    free(rapl->zones);
    rapl->zones = NULL;
    rapl->count = 0;
    energy_drop_baseline(&rapl->total);
}

static bool read_counter(const char *folder, uint64_t *uj, struct error *err) {
    if (file_read_number(uj, "%s/energy_uj", folder))
        return true;
    const char *zone = strrchr(folder, '/') + 1;
    if (errno == EACCES)
        return error_set(err, "RAPL is unavailable: only root may read energy_uj of %s", zone);
    if (errno == EINVAL)
        return error_set(err, "RAPL is unavailable: energy_uj of %s holds no number", zone);
    return error_system(err, "RAPL is unavailable: cannot read energy_uj of %s", zone);
}

/* Some AMD parts show one counter as package-0-die-0 and -die-1; other parts really have two. A
 * mirror's value lies between two readings of its original. */
static bool mirrors(const struct zone *earlier, const char *folder, const char *name) {
    const char *die = strstr(name, "-die-");
    uint64_t before, value, after;
    return die && strncmp(earlier->name, name, (size_t)(die - name) + strlen("-die-")) == 0 &&
           file_read_number(&before, "%s/energy_uj", earlier->folder) &&
           file_read_number(&value, "%s/energy_uj", folder) &&
           file_read_number(&after, "%s/energy_uj", earlier->folder) &&
           (before <= after ? before <= value && value <= after
                            : before <= value || value <= after);
}

static bool is_wanted(const char *wanted, const char *name) {
    const char *kind = string_starts_with(name, "package-") ? "package" : name;
    return wanted ? string_equal(wanted, kind) || string_equal(wanted, name)
                  : string_equal(kind, "package") || string_equal(kind, "dram");
}

static void consider(struct rapl *rapl, const char *wanted, const char *folder, const char *name) {
    if (!name || !is_wanted(wanted, name))
        return;
    for (size_t i = 0; i < rapl->count; i++)
        if (string_equal(strrchr(rapl->zones[i].folder, '/'), strrchr(folder, '/')))
            return;
    struct zone *zone = ARRAY_PUSH(rapl->zones, rapl->count);
    *zone = (struct zone){.folder = xstrdup(folder), .name = xstrdup(name)};
    file_read_number(&zone->range_uj, "%s/max_energy_range_uj", folder);
}

static void consider_subzones(struct rapl *rapl, const char *wanted, const char *within,
                              const char *parent) {
    AUTO_FREE char *pattern = xasprintf("%s:*", parent);
    CLEANUP(sysfs_list_release) struct sysfs_list list = sysfs_list(pattern, "%s", within);
    for (size_t i = 0; i < list.count; i++) {
        AUTO_FREE char *folder = xasprintf("%s/%s", within, list.names[i]);
        AUTO_FREE char *name = file_read_value("%s/name", folder);
        consider(rapl, wanted, folder, name);
    }
}

static bool find_zones(const struct meter_config *config, struct rapl *rapl, struct error *err) {
    CLEANUP(sysfs_list_release)
    struct sysfs_list list = sysfs_list("intel-rapl:*", "%s", config->path);
    for (size_t i = 0; i < list.count; i++) {
        AUTO_FREE char *folder = xasprintf("%s/%s", list.folder, list.names[i]);
        AUTO_FREE char *name = file_read_value("%s/name", folder);
        bool skipped = !name || strchr(list.names[i], ':') != strrchr(list.names[i], ':');
        for (size_t z = 0; !skipped && z < rapl->count; z++)
            skipped = mirrors(&rapl->zones[z], folder, name);
        if (skipped)
            continue;
        consider(rapl, config->zone, folder, name);
        consider_subzones(rapl, config->zone, list.folder, list.names[i]);
        consider_subzones(rapl, config->zone, folder, list.names[i]);
    }
    return rapl->count > 0 ||
           error_set(err, "RAPL is unavailable: there is no %s zone (is intel_rapl_msr loaded?)",
                     config->zone ? config->zone : "package");
}

static bool read_zone(struct zone *zone, const struct energy_total *total, double *joules,
                      struct error *err) {
    uint64_t before_uj = zone->last_uj;
    if (!read_counter(zone->folder, &zone->last_uj, err))
        return false;
    if (zone->last_uj >= before_uj) {
        *joules += (double)(zone->last_uj - before_uj) * JOULES_PER_UJ;
        return true;
    }
    double wrapped = (double)(zone->range_uj - before_uj + zone->last_uj) * JOULES_PER_UJ;
    if (zone->range_uj < before_uj ||
        wrapped > IMPOSSIBLE_ZONE_WATTS * clock_seconds(clock_now_ns() - total->moved_ns))
        return error_set(err, "the energy counter of %s was reset", zone->name);
    *joules += wrapped;
    return true;
}

static bool read_rapl(const struct meter_config *config, void *state, struct meter_reading *reading,
                      struct error *err) {
    struct rapl *rapl = state;
    bool ok = rapl->count > 0 || find_zones(config, rapl, err);
    double joules = 0;
    for (size_t i = 0; ok && i < rapl->count; i++)
        ok = read_zone(&rapl->zones[i], &rapl->total, &joules, err);
    if (!ok)
        forget_zones(rapl);
    CLEANUP(buffer_release) struct buffer names = {0};
    for (size_t i = 0; i < rapl->count; i++)
        buffer_printf(&names, "%s%s", i ? " + " : "", rapl->zones[i].name);
    meter_set_resource(reading, "%s", buffer_text(&names));
    return ok && energy_add(&rapl->total, joules, clock_now_ns(), reading, err);
}

static bool complete(struct meter_config *config, struct arena *arena, struct error *err) {
    if (!config->path)
        config->path = arena_printf(arena, "%s/class/powercap", config->sysfs);
    if (string_equal(config->zone, "psys") && config->scope == SCOPE_UNSET)
        config->scope = SCOPE_CHASSIS;
    return config->interval_ns <= 60 * NS_PER_S ||
           error_input(err, "use an `interval` of at most 60s, or the counter may wrap unseen");
}

static const struct option_row options[] = {
    METER_OPTION(sysfs, OPTION_PATH, .fallback = "/sys", .help = "where sysfs is mounted"),
    METER_OPTION(path, OPTION_PATH, .help = "the folder that holds the intel-rapl:N zones"),
    METER_OPTION(zone, OPTION_TEXT, .help = "the zones to count: package, package-0, dram or psys"),
    {0}};

const struct meter_type meter_rapl = {.name = "rapl",
                                      .scope = SCOPE_CPU,
                                      .timeout = "1s",
                                      .options = options,
                                      .complete = complete,
                                      .state_bytes = sizeof(struct rapl),
                                      .read = read_rapl,
                                      .release = forget_zones};
