#include "agent/sampling/sysfs.h"

#include <dirent.h>
#include <errno.h>
#include <fnmatch.h>
#include <stdlib.h>

#include "common/file.h"
#include "common/memory.h"

struct sysfs_list sysfs_list(const char *pattern, const char *folder_format, ...) {
    va_list args;
    va_start(args, folder_format);
    struct sysfs_list list = {.folder = xvasprintf(folder_format, args)};
    va_end(args);
    struct dirent **entries = NULL;
    int count = scandir(list.folder, &entries, NULL, versionsort);
    for (int i = 0; i < count; i++) {
        if (fnmatch(pattern, entries[i]->d_name, 0) == 0)
            *ARRAY_PUSH(list.names, list.count) = xstrdup(entries[i]->d_name);
        free(entries[i]);
    }
    free(entries);
    return list;
}

void sysfs_list_release(struct sysfs_list *list) {
    for (size_t i = 0; i < list->count; i++)
        free(list->names[i]);
    free(list->names);
    free(list->folder);
    *list = (struct sysfs_list){0};
}

bool sysfs_read_integer(double *value, const char *path_format, ...) {
    va_list args;
    va_start(args, path_format);
    AUTO_FREE char *path = xvasprintf(path_format, args);
    va_end(args);
    AUTO_FREE char *text = file_read_value("%s", path);
    if (!text)
        return false;
    char *end;
    errno = 0;
    *value = (double)strtoll(text, &end, 10);
    if (end == text || *end)
        errno = *text ? EINVAL : ENODATA;
    return errno == 0;
}

char *sysfs_device_name(const char *folder) {
    AUTO_FREE char *link = xasprintf("%s/device", folder);
    AUTO_FREE char *target = realpath(link, NULL);
    return target ? xstrdup(strrchr(target, '/') + 1) : NULL;
}
