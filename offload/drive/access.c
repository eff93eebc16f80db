/* The kernel makes the decision: this thread takes on the account's identity for files, and walks
 * the path a name at a time from the medium's folder, following no link. */
#include "offload/drive/access.h"

#include <errno.h>
#include <fcntl.h>
#include <grp.h>
#include <pwd.h>
#include <stdlib.h>
#include <sys/fsuid.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "common/buffer.h"

#define MOST_GROUPS 1024

bool access_identify(struct caller *caller, struct arena *arena, struct error *err) {
    const struct passwd *account = caller->account ? getpwnam(caller->account) : NULL;
    if (!account)
        return !caller->account || error_input(err, "there is no account '%s'", caller->account);
    caller->user = account->pw_uid;
    caller->group = account->pw_gid;
    caller->group_count = MOST_GROUPS;
    caller->groups = arena_alloc(arena, MOST_GROUPS, sizeof *caller->groups);
    if (getgrouplist(caller->account, caller->group, caller->groups, &caller->group_count) < 0)
        return error_input(err, "the account '%s' is in too many groups", caller->account);
    return geteuid() == 0 || geteuid() == caller->user ||
           error_input(err, "only root can act as the account '%s'", caller->account);
}

/* The C library's setgroups would change every thread. */
static bool become(uid_t user, gid_t group, const gid_t *groups, int group_count) {
    setfsgid(group);
    setfsuid(user);
    return syscall(SYS_setgroups, group_count, groups) == 0 && (uid_t)setfsuid(-1) == user &&
           (gid_t)setfsgid(-1) == group;
}

/* What follows `start` and a slash in `path`, or NULL. */
static const char *below(const char *path, const char *start) {
    size_t length = strlen(start);
    while (length && start[length - 1] == '/')
        length--;
    return strncmp(path, start, length) == 0 && path[length] == '/' ? path + length + 1 : NULL;
}

static const struct root *find_root(const struct root *roots, size_t count, const char *path,
                                    const char **rest, struct error *err) {
    CLEANUP(buffer_release) struct buffer names = {0};
    for (size_t i = 0; i < count; i++) {
        if ((*rest = below(path, *path == '/' ? roots[i].path : roots[i].name)))
            return &roots[i];
        buffer_printf(&names, " %s", roots[i].name);
    }
    error_input(err,
                "%s is in none of the agent's directory media; write MEDIUM/FILE, with one of:%s",
                path, count ? names.data : " (it has none)");
    return NULL;
}

/* Opening a device can have effects of its own, so the kind is looked at first, too. */
static bool walk(struct entry *entry, int flags) {
    struct stat status;
    for (const char *slash; (slash = strchr(entry->name, '/')); entry->name = slash + 1) {
        AUTO_FREE char *step = xstrndup(entry->name, (size_t)(slash - entry->name));
        if (string_equal(step, ".."))
            return errno = ELOOP, false;
        AUTO_CLOSE int above = entry->folder_fd;
        entry->folder_fd =
            openat(above, *step ? step : ".", O_PATH | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
        if (entry->folder_fd < 0)
            return false;
    }
    bool exists = fstatat(entry->folder_fd, entry->name, &status, AT_SYMLINK_NOFOLLOW) == 0;
    if (exists && !S_ISREG(status.st_mode))
        return errno = ELOOP, false;
    entry->made = !exists && flags & O_CREAT;
    flags |= (entry->made ? O_EXCL : 0) | O_NOFOLLOW | O_NONBLOCK | O_NOCTTY | O_CLOEXEC;
    entry->fd = openat(entry->folder_fd, entry->name, flags, 0644);
    return entry->fd >= 0 && fstat(entry->fd, &status) == 0 &&
           (S_ISREG(status.st_mode) || (errno = ELOOP, false));
}

bool access_open(const struct root *roots, size_t count, const struct caller *caller,
                 const char *path, int flags, struct entry *entry, struct error *err) {
    *entry = (struct entry){.fd = -1, .folder_fd = -1};
    const struct root *root = find_root(roots, count, path, &entry->name, err);
    if (!root)
        return false;
    if ((entry->folder_fd = open(root->path, O_PATH | O_DIRECTORY | O_CLOEXEC)) < 0)
        return error_system(err, "cannot open the medium %s", root->name);
    bool writing = (flags & O_ACCMODE) != O_RDONLY, acting = caller->account && geteuid() == 0;
    if (writing && !caller->account && !caller->may_replace)
        flags |= O_CREAT | O_EXCL;
    bool ok =
        (!acting || become(caller->user, caller->group, caller->groups, caller->group_count)) &&
        walk(entry, flags);
    int cause = errno;
    if (acting)
        become(0, getegid(), NULL, 0);
    if (ok)
        return true;
    cleanup_close(&entry->fd);
    cleanup_close(&entry->folder_fd);
    if (cause == ELOOP || cause == ENOTDIR)
        return error_input(err, "%s must lead to a regular file, by no link and no '..'", path);
    error_fill(err, EXIT_BAD_INPUT, cause, "cannot %s %s%s%s", writing ? "write" : "read", path,
               caller->account ? " as " : "", caller->account ? caller->account : "");
    return false;
}
