#include "agent/inventory.h"

#include <glob.h>
#include <gnu/libc-version.h>
#include <math.h>
#include <sched.h>
#include <stdlib.h>
#include <sys/sysinfo.h>
#include <sys/sysmacros.h>
#include <sys/utsname.h>

#include "agent/limits/hierarchy.h"
#include "common/file.h"
#include "common/memory.h"
#include "common/version.h"
#include "kvserver/describe.h"
#include "precondition/device.h"

static json_t *text_or_null(const char *text) {
    json_t *json = text && *text ? json_string(text) : NULL;
    return json ? json : json_null();
}

static json_t *file_text(const char *path) {
    AUTO_FREE char *text = file_read_value("%s", path);
    return text_or_null(text);
}

/* The value on the first line that starts with `label`, in /proc/cpuinfo or os-release. */
static json_t *labelled(const char *path, const char *label) {
    AUTO_FREE char *text = file_read_value("%s", path);
    for (char *rest = text; rest;) {
        char *line = strsep(&rest, "\n");
        if (!string_starts_with(line, label))
            continue;
        line += strlen(label);
        line += strspn(line, " \t:=\"");
        return text_or_null(strsep(&line, "\""));
    }
    return json_null();
}

/* Arm kernels name no CPU model; the board's name is the nearest thing. */
static json_t *cpu_model(void) {
    json_t *model = labelled("/proc/cpuinfo", "model name");
    return json_is_null(model) ? file_text("/sys/firmware/devicetree/base/model") : model;
}

static json_t *cpu_list(void) {
    json_t *list = json_array();
    cpu_set_t cpus;
    CPU_ZERO(&cpus);
    sched_getaffinity(0, sizeof cpus, &cpus);
    for (int cpu = 0; cpu < CPU_SETSIZE; cpu++)
        if (CPU_ISSET(cpu, &cpus))
            json_array_append_new(list, json_integer(cpu));
    return list;
}

/* The machine's memory, or less where the agent's cgroup or one above it allows less. */
static json_int_t memory_bytes(const struct cgroup_folders *own) {
    struct sysinfo system = {0};
    sysinfo(&system);
    uint64_t least = (uint64_t)system.totalram * system.mem_unit, limit;
    const char *file = own->unified[CGROUP_MEMORY] ? "memory.max" : "memory.limit_in_bytes";
    AUTO_FREE char *folder = xstrdup(own->path[CGROUP_MEMORY] ? own->path[CGROUP_MEMORY] : "");
    for (char *slash; (slash = strrchr(folder, '/')); *slash = '\0')
        if (file_read_number(&limit, "%s/%s", folder, file) && limit < least)
            least = limit;
    return (json_int_t)least;
}

static json_t *drives(void) {
    json_t *list = json_array();
    glob_t found = {0};
    glob("/sys/block/*/device", 0, NULL, &found); /* virtual devices have no such link */
    for (size_t i = 0; i < found.gl_pathc; i++) {
        *strrchr(found.gl_pathv[i], '/') = '\0';
        AUTO_FREE char *number = file_read_value("%s/dev", found.gl_pathv[i]);
        const char *colon = number ? strchr(number, ':') : NULL;
        struct device_identity drive;
        struct error vanished;
        if (colon &&
            device_describe(makedev(strtoul(number, NULL, 10), strtoul(colon + 1, NULL, 10)),
                            &drive, &vanished))
            json_array_append_new(list, json_pack("{s:s, s:o, s:o, s:I}", "name", drive.name,
                                                  "model", text_or_null(drive.model), "serial",
                                                  text_or_null(drive.serial), "size_bytes",
                                                  (json_int_t)drive.size_bytes));
    }
    globfree(&found);
    return list;
}

json_t *inventory_take(const struct cgroup_folders *own) {
    struct utsname system;
    uname(&system);
    json_t *cpus = cpu_list(), *inventory = json_object();
    double quota = hierarchy_cpu_quota(own);
    const char *cgroup = own->unified[CGROUP_CPU] ? "v2" : "v1";
    const struct {
        const char *key;
        json_t *value;
    } facts[] = {
        {"hostname", text_or_null(system.nodename)},
        /* The boot's id, which cloned boards do not share and containers of one machine do. */
        {"machine_id", file_text("/proc/sys/kernel/random/boot_id")},
        {"architecture", text_or_null(system.machine)},
        {"os", labelled("/etc/os-release", "PRETTY_NAME")},
        {"kernel", text_or_null(system.release)},
        {"cpu_model", cpu_model()},
        {"cpus", json_integer((json_int_t)json_array_size(cpus))},
        {"cpu_list", cpus},
        {"cpu_quota", isfinite(quota) ? json_real(quota) : json_null()},
        {"cpu_governor", file_text("/sys/devices/system/cpu/cpu0/cpufreq/scaling_governor")},
        {"memory_bytes", json_integer(memory_bytes(own))},
        {"cgroup", text_or_null(own->path[CGROUP_CPU] ? cgroup : NULL)},
        {"versions", json_pack("{s:s, s:s, s:o, s:s}", "mbwu", MBWU_VERSION, "rocksdb",
                               store_rocksdb_version(), "rocksdb_assertions",
                               store_rocksdb_assertions(), "glibc", gnu_get_libc_version())},
        {"drives", drives()},
    };
    for (size_t i = 0; i < COUNT_OF(facts); i++)
        json_object_set_new(inventory, facts[i].key, facts[i].value);
    return inventory;
}
