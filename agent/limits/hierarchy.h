/* Making and removing cgroups, always beneath the agent's own. */
#pragma once

#include "common/cgroup.h"
#include "common/error.h"

/* Why this process cannot limit its children with that controller; true if it can. */
bool hierarchy_check(const struct cgroup_folders *own, enum cgroup_controller kind,
                     struct error *err);

/* Lets v2 children of `own` have limits. v2 allows that only while `own` holds no process, so these
 * move to a leaf named `leaf` until the owner's undo steps run. Nothing to do under v1. */
bool hierarchy_enable(const struct cgroup_folders *own, const char *leaf, const char *state_dir,
                      const char *owner, struct error *err);

/* The CPUs that the tightest quota on this cgroup or above allows; infinite without one. */
double hierarchy_cpu_quota(const struct cgroup_folders *folders);

/* For the undo steps. */
bool hierarchy_remove(const char *path, struct error *err);
bool hierarchy_dissolve_leaf(const char *path, struct error *err);
void hierarchy_disable(const char *path, const char *change);
