#include "agent/limits/group.h"

#include <dirent.h>
#include <errno.h>
#include <inttypes.h>
#include <math.h>
#include <sched.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "agent/limits/hierarchy.h"
#include "agent/limits/settings.h"
#include "agent/undo.h"
#include "common/file.h"
#include "common/memory.h"

#define PERIOD_US 100000
#define MIN_QUOTA_US 1000 /* the kernel's */

struct group {
    struct arena arena;
    struct group_place place;
    struct cgroup_folders folders; /* the agent's own where the group has none; not owned */
    bool made[CGROUP_KINDS];
    const char *procs_files[CGROUP_KINDS + 1];
    double cpus;
    struct cgroup_settings settings;
};

PRINTF_LIKE(5, 6)
static bool set(struct group *group, enum cgroup_controller kind, const char *file,
                struct error *err, const char *format, ...) {
    if (!group->made[kind])
        return hierarchy_check(group->place.own, kind, err) &&
               error_set(err, "there is no cgroup to set %s in", file);
    va_list args;
    va_start(args, format);
    AUTO_FREE char *value = xvasprintf(format, args);
    va_end(args);
    AUTO_FREE char *path = xasprintf("%s/%s", group->folders.path[kind], file);
    return cgroup_settings_write(&group->settings, path, value, err);
}

static bool set_cpus(struct group *group, double cpus, struct error *err) {
    bool unified = group->folders.unified[CGROUP_CPU];
    const char *file = unified ? "cpu.max" : "cpu.cfs_quota_us";
    /* v1 refuses a quota above a parent's; the parent's then does the limiting. */
    if (cpus == 0 || cpus >= hierarchy_cpu_quota(group->place.own))
        return set(group, CGROUP_CPU, file, err, "%s", unified ? "max" : "-1");
    /* A small share gets a longer period, to keep its quota above the kernel's least. */
    double period_us = fmin(fmax(PERIOD_US, MIN_QUOTA_US / cpus), 10 * PERIOD_US);
    double quota_us = fmax(cpus * period_us, MIN_QUOTA_US);
    if (unified)
        return set(group, CGROUP_CPU, file, err, "%.0f %.0f", quota_us, period_us);
    return set(group, CGROUP_CPU, file, err, "-1") &&
           set(group, CGROUP_CPU, "cpu.cfs_period_us", err, "%.0f", period_us) &&
           set(group, CGROUP_CPU, file, err, "%.0f", quota_us);
}

static bool set_memory(struct group *group, uint64_t bytes, struct error *err) {
    bool unified = group->folders.unified[CGROUP_MEMORY];
    if (!set(group, CGROUP_MEMORY, unified ? "memory.max" : "memory.limit_in_bytes", err,
             "%" PRIu64, bytes))
        return false;
    /* Swap would stretch the limit. A kernel that has no such file does no swap accounting. */
    const char *swap = unified ? "memory.swap.max" : "memory.memsw.limit_in_bytes";
    return set(group, CGROUP_MEMORY, swap, err, "%" PRIu64, unified ? 0 : bytes) || errno == ENOENT;
}

static bool set_cap(struct group *group, const struct io_cap *cap, struct error *err) {
    const struct {
        const char *v1_file, *v2_key;
        uint64_t value;
    } rules[] = {
        {"blkio.throttle.read_iops_device", "riops=", cap->iops},
        {"blkio.throttle.write_iops_device", "wiops=", cap->iops},
        {"blkio.throttle.read_bps_device", "rbps=", cap->bytes_per_second},
        {"blkio.throttle.write_bps_device", "wbps=", cap->bytes_per_second},
    };
    bool unified = group->folders.unified[CGROUP_IO];
    for (size_t i = 0; i < COUNT_OF(rules); i++)
        if (rules[i].value && !set(group, CGROUP_IO, unified ? "io.max" : rules[i].v1_file, err,
                                   "%u:%u %s%" PRIu64, major(cap->device), minor(cap->device),
                                   unified ? rules[i].v2_key : "", rules[i].value))
            return false;
    return true;
}

static bool make_folders(struct group *group, bool capped, struct error *err) {
    const struct group_place *place = &group->place;
    size_t files = 0;
    for (int kind = 0; kind < CGROUP_KINDS; kind++) {
        struct error unavailable; /* reported if a limit needs it */
        if (!hierarchy_check(place->own, kind, &unavailable))
            continue;
        /* Under v1 a child does not inherit I/O caps, and would escape any that the agent has. */
        if (kind == CGROUP_IO && !place->own->unified[kind] && !capped)
            continue;
        char *path = arena_printf(&group->arena, "%s/%s", place->own->path[kind], place->name);
        group->folders.path[kind] = path;
        group->made[kind] = true;
        if (access(path, F_OK) == 0) /* it shares a hierarchy with an earlier controller */
            continue;
        struct undo_step step = {UNDO_CGROUP, .path = path};
        if (!undo_add(place->state_dir, place->name, step, err))
            return false;
        if (mkdir(path, 0755) != 0)
            return error_system(err, "cannot make the cgroup %s", path);
        group->procs_files[files++] = arena_printf(&group->arena, "%s/cgroup.procs", path);
    }
    return true;
}

static bool apply(struct group *group, const struct group_limits *limits, struct error *err) {
    bool limited = limits->cpus > 0 || limits->memory_bytes || limits->cap_count;
    struct error unavailable;
    if (!limited &&
        !(limits->adjustable && hierarchy_check(group->place.own, CGROUP_CPU, &unavailable)))
        return true;
    /* The leaf and the controllers serve every group, so they stay until the session ends. */
    const char *leaf = arena_printf(&group->arena, "mbwu-%d", getpid());
    if (!hierarchy_enable(group->place.own, leaf, group->place.state_dir, "session", err))
        return !limited;
    if (!make_folders(group, limits->cap_count > 0, err) ||
        (limits->cpus > 0 && !set_cpus(group, limits->cpus, err)) ||
        (limits->memory_bytes && !set_memory(group, limits->memory_bytes, err)))
        return false;
    for (size_t i = 0; i < limits->cap_count; i++)
        if (!set_cap(group, &limits->caps[i], err))
            return false;
    return true;
}

struct group *group_new(const struct group_place *place, const struct group_limits *limits,
                        struct error *err) {
    struct group *group = xcalloc(1, sizeof *group);
    *group = (struct group){.place = *place, .folders = *place->own, .cpus = limits->cpus};
    group->place.name = arena_printf(&group->arena, "%s", place->name);
    if (apply(group, limits, err))
        return group;
    group_free(group);
    return NULL;
}

bool group_remove(struct group *group, struct error *err) {
    bool ok = !group || undo_run(group->place.state_dir, group->place.name, err);
    group_free(group);
    return ok;
}

void group_free(struct group *group) {
    if (!group)
        return;
    cgroup_settings_release(&group->settings);
    arena_release(&group->arena);
    free(group);
}

const struct cgroup_folders *group_folders(const struct group *group) {
    return &group->folders;
}

const char *const *group_procs_files(const struct group *group) {
    return group->procs_files;
}

/* The kernel takes a process out of its cgroups as it ends, after setting PF_EXITING. */
static bool is_ending(pid_t pid) {
    const unsigned long exiting_flag = 0x4;
    AUTO_FREE char *status = file_read_value("/proc/%d/stat", pid);
    const char *field = status ? strrchr(status, ')') : NULL;
    for (int i = 0; field && i < 7; i++) /* the flags are the seventh field after the name */
        field = strchr(field + 1, ' ');
    return !field || (strtoul(field, NULL, 10) & exiting_flag);
}

static bool holds(const struct group *group, pid_t pid) {
    AUTO_FREE char *membership = file_read_value("/proc/%d/cgroup", pid);
    const char *rest = membership;
    for (size_t i = 0; rest && group->procs_files[i]; i++) {
        rest = strstr(rest, group->place.name);
        rest = rest ? rest + 1 : NULL;
    }
    return rest || is_ending(pid);
}

bool group_check(struct group *group, const pid_t *pids, size_t count, struct error *err) {
    if (count == 0 || group->settings.count == 0)
        return true;
    for (size_t i = 0; i < count; i++)
        if (!holds(group, pids[i]))
            return error_set(err, "process %d was moved out of the cgroup %s", pids[i],
                             group->place.name);
    return cgroup_settings_check(&group->settings, err);
}

static bool confine(pid_t pid, const cpu_set_t *cpus, struct error *err) {
    AUTO_FREE char *path = xasprintf("/proc/%d/task", pid);
    DIR *threads = opendir(path);
    bool ok = threads != NULL;
    for (struct dirent *entry; ok && (entry = readdir(threads));) {
        pid_t thread = (pid_t)strtol(entry->d_name, NULL, 10);
        ok = thread == 0 || sched_setaffinity(thread, sizeof *cpus, cpus) == 0 || errno == ESRCH;
    }
    if (!ok)
        error_system(err, "cannot set the CPUs of process %d", pid);
    if (threads)
        closedir(threads);
    return ok;
}

bool group_take_cpu(struct group *group, double share, const pid_t *pids, size_t count,
                    double *taken, struct error *err) {
    cpu_set_t cpus;
    if (sched_getaffinity(0, sizeof cpus, &cpus) != 0)
        return error_system(err, "cannot read the agent's CPUs");
    int cores = CPU_COUNT(&cpus);
    double usable = fmin(fmin(cores, hierarchy_cpu_quota(group->place.own)),
                         group->cpus > 0 ? group->cpus : INFINITY);
    if (group->made[CGROUP_CPU]) {
        *taken = share;
        return set_cpus(group, share > 0 ? usable * (1 - share) : group->cpus, err);
    }
    int keep = share > 0 ? (int)(usable * (1 - share) + 1e-9) : cores;
    *taken = keep > 0 ? fmax(0, 1 - keep / usable) : 0;
    for (int cpu = CPU_SETSIZE - 1; keep > 0 && CPU_COUNT(&cpus) > keep; cpu--)
        CPU_CLR(cpu, &cpus);
    for (size_t i = 0; i < count; i++)
        if (!confine(pids[i], &cpus, err))
            return false;
    return true;
}

void group_lift_cpu_limit(struct group *group) {
    struct error only_slower;
    if (group && group->made[CGROUP_CPU])
        set_cpus(group, 0, &only_slower);
}
