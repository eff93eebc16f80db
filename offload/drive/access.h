/* The control plane's check: which files a caller may touch. */
#pragma once

#include <sys/types.h>

#include "common/memory.h"

/* A medium that is a directory. */
struct root {
    const char *name, *path;
};

struct caller {
    const char *secret;
    /* Whose rights it has. Without one it has the runtime's, and is trusted only to read. */
    const char *account;
    bool may_replace; /* without an account: may write to files that exist, too */
    uid_t user;
    gid_t group, *groups;
    int group_count;
};

/* Looks the account up. */
bool access_identify(struct caller *caller, struct arena *arena, struct error *err);

/* A file that was opened, and the folder that it is in. */
struct entry {
    int fd, folder_fd;
    const char *name; /* in the folder; a part of the path */
    bool made;
};

/* `path` is MEDIUM/FILE, or an absolute path inside a medium. It may hold no link and no "..".
 * `flags` are open's. The descriptors are the caller's to close, if this succeeds. */
bool access_open(const struct root *roots, size_t count, const struct caller *caller,
                 const char *path, int flags, struct entry *entry, struct error *err);
