#include "agent/limits/hierarchy.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "agent/undo.h"
#include "common/clock.h"
#include "common/file.h"
#include "common/memory.h"

/* A killed process leaves its cgroup a moment after it is gone. */
#define REMOVE_PATIENCE_NS (3 * NS_PER_S)
/* Processes may fork while they are being moved. */
#define MOVE_PASSES 5

static const char *const v2_names[CGROUP_KINDS] = {"cpu", "cpu", "memory", "io"};

static bool lists(const char *folder, const char *file, const char *name) {
    AUTO_FREE char *names = file_read_value("%s/%s", folder, file);
    AUTO_FREE char *padded = xasprintf(" %s ", names ? names : "");
    AUTO_FREE char *wanted = xasprintf(" %s ", name);
    return strstr(padded, wanted) != NULL;
}

bool hierarchy_check(const struct cgroup_folders *own, enum cgroup_controller kind,
                     struct error *err) {
    const char *path = own->path[kind], *name = v2_names[kind];
    if (!path)
        return error_set(err, "the kernel offers no %s cgroup", name);
    if (access(path, W_OK) != 0)
        return error_set(err, "it needs root, to make a cgroup in %s", path);
    if (own->unified[kind] && !lists(path, "cgroup.controllers", name))
        return error_set(err,
                         "%s is not given the %s controller; start the agent with systemd's "
                         "Delegate=yes",
                         path, name);
    return true;
}

static void move_processes(const char *from, const char *to) {
    AUTO_FREE char *target = xasprintf("%s/cgroup.procs", to);
    for (int pass = 0; pass < MOVE_PASSES; pass++) {
        AUTO_FREE char *pids = file_read_value("%s/cgroup.procs", from);
        struct error ended; /* a process may end before it is moved */
        for (char *rest = pids; rest && *rest;)
            file_write_value(target, strsep(&rest, "\n"), &ended);
    }
}

/* Only the root of the whole hierarchy may hold both processes and controllers. */
static bool vacate(const char *own, const char *leaf, const char *state_dir, const char *owner,
                   struct error *err) {
    AUTO_FREE char *type = file_read_value("%s/cgroup.type", own);
    AUTO_FREE char *pids = file_read_value("%s/cgroup.procs", own);
    if (!type || !pids || !*pids)
        return true;
    AUTO_FREE char *path = xasprintf("%s/%s", own, leaf);
    if (!undo_add(state_dir, owner, (struct undo_step){UNDO_CGROUP_LEAF, .path = path}, err))
        return false;
    if (mkdir(path, 0755) != 0 && errno != EEXIST)
        return error_system(err, "cannot make the cgroup %s", path);
    move_processes(own, path);
    return true;
}

bool hierarchy_enable(const struct cgroup_folders *own, const char *leaf, const char *state_dir,
                      const char *owner, struct error *err) {
    for (int kind = 0; kind < CGROUP_KINDS; kind++) {
        const char *path = own->path[kind], *name = v2_names[kind];
        if (!own->unified[kind] || !lists(path, "cgroup.controllers", name) ||
            lists(path, "cgroup.subtree_control", name))
            continue;
        AUTO_FREE char *control = xasprintf("%s/cgroup.subtree_control", path);
        AUTO_FREE char *on = xasprintf("+%s", name);
        AUTO_FREE char *off = xasprintf("-%s", name);
        struct undo_step step = {UNDO_CGROUP_CONTROLLERS, .path = path, .detail = off};
        if (!vacate(path, leaf, state_dir, owner, err) || !undo_add(state_dir, owner, step, err) ||
            !file_write_value(control, on, err))
            return false;
    }
    return true;
}

/* Taking a controller away would silently lift the limits of every other child, another agent's
 * for one. So it stays while there is any child but a leaf of ours. */
void hierarchy_disable(const char *path, const char *change) {
    AUTO_FREE char *stat = file_read_value("%s/cgroup.stat", path);
    AUTO_FREE char *type = file_read_value("%s/cgroup.type", path);
    const char *count = stat ? strstr(stat, "nr_descendants ") : NULL;
    long leaves = type ? 1 : 0;
    if (!count || strtol(strchr(count, ' '), NULL, 10) > leaves)
        return;
    AUTO_FREE char *control = xasprintf("%s/cgroup.subtree_control", path);
    struct error harmless;
    file_write_value(control, change, &harmless);
}

bool hierarchy_remove(const char *path, struct error *err) {
    int64_t deadline_ns = clock_now_ns() + REMOVE_PATIENCE_NS;
    while (rmdir(path) != 0 && errno != ENOENT) {
        if (errno != EBUSY || clock_now_ns() > deadline_ns)
            return error_system(err, "cannot remove the cgroup %s", path);
        clock_sleep(10 * NS_PER_MS);
    }
    return true;
}

bool hierarchy_dissolve_leaf(const char *path, struct error *err) {
    AUTO_FREE char *parent = file_path_beside(path, ".");
    move_processes(path, parent);
    return hierarchy_remove(path, err);
}

static double quota_of(const char *folder, bool unified) {
    AUTO_FREE char *quota =
        file_read_value("%s/%s", folder, unified ? "cpu.max" : "cpu.cfs_quota_us");
    AUTO_FREE char *v1_period = file_read_value("%s/cpu.cfs_period_us", folder);
    const char *period = unified && quota ? strchr(quota, ' ') : v1_period;
    double cpus = quota && period ? strtod(quota, NULL) / strtod(period, NULL) : 0;
    return cpus > 0 ? cpus : INFINITY;
}

double hierarchy_cpu_quota(const struct cgroup_folders *folders) {
    AUTO_FREE char *folder = xstrdup(folders->path[CGROUP_CPU] ? folders->path[CGROUP_CPU] : "");
    double cpus = INFINITY;
    for (char *slash; (slash = strrchr(folder, '/')); *slash = '\0')
        cpus = fmin(cpus, quota_of(folder, folders->unified[CGROUP_CPU]));
    return cpus;
}
