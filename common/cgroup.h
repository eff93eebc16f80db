/* Where a process's cgroup is, under v1, v2 or a mix of them. */
#pragma once

#include <stdbool.h>

enum cgroup_controller { CGROUP_CPU, CGROUP_CPU_ACCOUNT, CGROUP_MEMORY, CGROUP_IO, CGROUP_KINDS };

/* Several controllers may share a folder; under v2 all do. */
struct cgroup_folders {
    char *path[CGROUP_KINDS];   /* NULL where the kernel offers no such controller */
    bool unified[CGROUP_KINDS]; /* v2 */
};

/* The folders of this process. `proc` is "/proc" but in tests. */
void cgroup_find_own(const char *proc, struct cgroup_folders *folders);
void cgroup_folders_release(struct cgroup_folders *folders);
