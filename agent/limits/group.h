/* A group of jobs under one set of CPU, memory and I/O limits. Without limits it is simply the
 * agent's own cgroup, so it needs no privilege. */
#pragma once

#include <stddef.h>
#include <stdint.h>
#include <sys/types.h>

#include "common/cgroup.h"
#include "common/error.h"

struct io_cap {
    dev_t device;
    uint64_t iops, bytes_per_second; /* for reads and for writes, each */
};

/* 0 is no limit. */
struct group_limits {
    double cpus;
    uint64_t memory_bytes;
    const struct io_cap *caps;
    size_t cap_count;
    bool adjustable; /* make a cgroup even without limits, if that is allowed */
};

struct group_place {
    const struct cgroup_folders *own;
    const char *state_dir;
    const char *name; /* unique on this machine; also the owner of its undo steps */
};

struct group;

struct group *group_new(const struct group_place *place, const struct group_limits *limits,
                        struct error *err);
/* Its jobs have ended. */
bool group_remove(struct group *group, struct error *err);
/* Leaves the cgroups to the undo steps. */
void group_free(struct group *group);

const struct cgroup_folders *group_folders(const struct group *group);
/* For process_options.cgroups. */
const char *const *group_procs_files(const struct group *group);

/* False if someone else has changed a limit of the group, or has moved one of its processes `pids`
 * out of it. A group without processes passes, since the devices that it caps may be gone. */
bool group_check(struct group *group, const pid_t *pids, size_t count, struct error *err);

/* Takes about `share` of the CPU that the group could use away from it, or with 0 gives it back: by
 * a quota, or without a cgroup by keeping the processes `pids` off whole cores. `taken` is the
 * share really taken, which is 0 where there is no way. */
bool group_take_cpu(struct group *group, double share, const pid_t *pids, size_t count,
                    double *taken, struct error *err);

/* For jobs that are being killed. Takes NULL. */
void group_lift_cpu_limit(struct group *group);
