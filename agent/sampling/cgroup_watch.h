/* The series cgroup/NAME/... of one cgroup, under v1, v2 or a mix. */
#pragma once

#include "agent/sampling/wire.h"

struct cgroup_watch;

struct cgroup_watch *cgroup_watch_create(const char *name);
void cgroup_watch_destroy(struct cgroup_watch *watch);
const char *cgroup_watch_name(const struct cgroup_watch *watch);

/* Copies the folders. If they differ from the last, the next samples follow a gap. */
void cgroup_watch_point(struct cgroup_watch *watch, const struct cgroup_folders *folders);
void cgroup_watch_sample(struct cgroup_watch *watch, struct wire_batch *out);
