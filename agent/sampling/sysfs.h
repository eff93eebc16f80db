/* Finding sensors under /sys. */
#pragma once

#include <stddef.h>

#include "common/error.h"

struct sysfs_list {
    char *folder;
    char **names; /* in order, with 2 before 10 */
    size_t count;
};

/* The entries that match a shell pattern; none if the folder is missing. */
PRINTF_LIKE(2, 3) struct sysfs_list sysfs_list(const char *pattern, const char *folder_format, ...);
void sysfs_list_release(struct sysfs_list *list);

/* A file of one integer, which may be negative. False, with errno set, for anything else. */
PRINTF_LIKE(2, 3) bool sysfs_read_integer(double *value, const char *path_format, ...);
/* Where the folder's `device` link leads, such as "1-0040", or NULL. The caller frees it. */
char *sysfs_device_name(const char *folder);
