#include "agent/state.h"

#include <fcntl.h>
#include <glob.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "agent/undo.h"
#include "common/file.h"
#include "common/log.h"
#include "common/memory.h"

static char *temporary_path(const char *ending) {
    const char *base = getenv("TMPDIR");
    return xasprintf("%s/mbwu-agent-%s", base && *base == '/' ? base : "/var/tmp", ending);
}

/* The undo steps are obeyed as root, so nobody else may be able to write them. */
static bool is_ours_alone(int fd) {
    struct stat status;
    return fstat(fd, &status) == 0 && status.st_uid == geteuid() &&
           !(status.st_mode & (S_IWGRP | S_IWOTH));
}

static bool take(int fd, const char *dir, struct error *err) {
    if (fd < 0)
        return error_system(err, "cannot open %s", dir);
    if (!is_ours_alone(fd))
        return error_input(err,
                           "state_dir %s must belong to the agent's user, and be writable by "
                           "nobody else",
                           dir);
    if (flock(fd, LOCK_EX | LOCK_NB) != 0)
        return error_set(err, "another agent is using %s; give each its own state_dir", dir);
    AUTO_FREE char *steps = xasprintf("%s/undo", dir);
    return file_make_folders(steps, 0700, err);
}

int state_open(const char *dir, struct error *err) {
    if (!file_make_folders(dir, 0755, err))
        return -1;
    int fd = open(dir, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (!take(fd, dir, err))
        cleanup_close(&fd);
    else if (!undo_run(dir, NULL, err))
        log_warning("%s", err->message);
    return fd;
}

char *state_make_temporary(struct error *err) {
    AUTO_FREE char *path = temporary_path("XXXXXX");
    if (mkdtemp(path))
        return xstrdup(path);
    error_system(err, "cannot make %s", path);
    return NULL;
}

bool state_remove_temporary(const char *dir, struct error *err) {
    return undo_run(dir, NULL, err) && file_remove_tree(dir, err);
}

bool state_sweep_temporary(struct error *err) {
    /* An agent makes undo/ only after it has the lock, so one that is starting is left alone. */
    AUTO_FREE char *pattern = temporary_path("*/undo");
    glob_t found = {0};
    glob(pattern, 0, NULL, &found);
    bool ok = true;
    for (size_t i = 0; i < found.gl_pathc; i++) {
        char *dir = found.gl_pathv[i];
        *strrchr(dir, '/') = '\0';
        AUTO_CLOSE int fd = open(dir, O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
        if (fd >= 0 && is_ours_alone(fd) && flock(fd, LOCK_EX | LOCK_NB) == 0)
            ok = state_remove_temporary(dir, err) && ok;
    }
    globfree(&found);
    return ok;
}
