#include "common/cgroup.h"

#include <libmount/libmount.h>
#include <stdlib.h>

#include "common/file.h"
#include "common/memory.h"

static const char *const v1_names[CGROUP_KINDS] = {"cpu", "cpuacct", "memory", "blkio"};

/* The path in the line "ID:CONTROLLERS:PATH" that lists `controller`; v2's list is empty. */
static char *membership(const char *lines, const char *controller) {
    AUTO_FREE char *copy = xstrdup(lines);
    AUTO_FREE char *wanted = xasprintf(",%s,", controller);
    char *rest = copy;
    for (char *line = strsep(&rest, "\n"); line; line = strsep(&rest, "\n")) {
        strsep(&line, ":");
        const char *controllers = strsep(&line, ":");
        if (!line)
            continue;
        AUTO_FREE char *listed = xasprintf(",%s,", controllers);
        if (strstr(listed, wanted))
            return xstrdup(line);
    }
    return NULL;
}

/* A container may mount only a part of the hierarchy, so the mount's root comes off the path. */
static char *folder_under(struct libmnt_fs *mount, const char *path) {
    const char *root = string_equal(mnt_fs_get_root(mount), "/") ? "" : mnt_fs_get_root(mount);
    if (!root || !string_starts_with(path, root))
        return NULL;
    const char *below = path + strlen(root);
    if (*below && *below != '/')
        return NULL;
    return xasprintf("%s%s", mnt_fs_get_target(mount), string_equal(below, "/") ? "" : below);
}

static char *find_folder(struct libmnt_table *mounts, const char *lines, const char *controller) {
    AUTO_FREE char *path = membership(lines, controller);
    struct libmnt_iter *iterator = mnt_new_iter(MNT_ITER_FORWARD);
    struct libmnt_fs *mount;
    char *folder = NULL;
    while (path && !folder && mnt_table_next_fs(mounts, iterator, &mount) == 0) {
        if (string_equal(mnt_fs_get_fstype(mount), *controller ? "cgroup" : "cgroup2") &&
            (!*controller || mnt_fs_get_option(mount, controller, NULL, NULL) == 0))
            folder = folder_under(mount, path);
    }
    mnt_free_iter(iterator);
    return folder;
}

void cgroup_find_own(const char *proc, struct cgroup_folders *folders) {
    *folders = (struct cgroup_folders){0};
    AUTO_FREE char *lines = file_read_value("%s/self/cgroup", proc);
    AUTO_FREE char *mountinfo = xasprintf("%s/self/mountinfo", proc);
    struct libmnt_table *mounts = mnt_new_table_from_file(mountinfo);
    for (int kind = 0; lines && mounts && kind < CGROUP_KINDS; kind++) {
        folders->path[kind] = find_folder(mounts, lines, v1_names[kind]);
        if (!folders->path[kind]) {
            folders->path[kind] = find_folder(mounts, lines, "");
            folders->unified[kind] = folders->path[kind] != NULL;
        }
    }
    mnt_unref_table(mounts);
}

void cgroup_folders_release(struct cgroup_folders *folders) {
    for (int kind = 0; kind < CGROUP_KINDS; kind++)
        free(folders->path[kind]);
    *folders = (struct cgroup_folders){0};
}
