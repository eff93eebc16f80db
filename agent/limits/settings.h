/* What the kernel held in a group's limit files just after they were written, so that a change by
 * anyone else can be found. */
#pragma once

#include <stddef.h>

#include "common/error.h"

struct cgroup_settings {
    struct cgroup_setting *items;
    size_t count;
    struct error first_loss; /* kept, even if the file is written again */
};

/* Keeps errno on failure. */
bool cgroup_settings_write(struct cgroup_settings *settings, const char *path, const char *value,
                           struct error *err);
/* False from the first time that a file is found to have changed or gone. */
bool cgroup_settings_check(struct cgroup_settings *settings, struct error *err);
void cgroup_settings_release(struct cgroup_settings *settings);
