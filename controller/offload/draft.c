#include "controller/offload/draft.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/file.h"
#include "common/inputs.h"
#include "common/random.h"

static const char *latest;

static void remove_latest(void) {
    if (latest)
        unlink(latest);
}

bool draft_name(struct draft_file *draft, const char *path, struct arena *arena,
                struct error *err) {
    const char *real = arena_own(arena, realpath(path, NULL));
    struct stat status;
    char unique[9];
    if (!*path || (stat(path, &status) == 0 && !S_ISREG(status.st_mode)))
        return error_input(err, "the output '%s' is not a regular file", path);
    if (!inputs_check_output(path, err))
        return false;
    random_secret(unique, sizeof unique);
    *draft = (struct draft_file){real ? real : path, .fd = -1};
    latest = draft->temporary = arena_printf(arena, "%s.part-%s", draft->path, unique);
    at_quick_exit(remove_latest);
    return true;
}

bool draft_open(struct draft_file *draft, const char *path, struct arena *arena,
                struct error *err) {
    if (!draft_name(draft, path, arena, err))
        return false;
    if ((draft->fd = open(draft->temporary, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666)) < 0)
        error_fill(err, EXIT_BAD_INPUT, errno, "cannot write %s", path);
    return draft->fd >= 0;
}

bool draft_write(void *context, const void *bytes, size_t size, struct error *err) {
    const struct draft_file *draft = context;
    return file_write_all(draft->fd, bytes, size) ||
           error_system(err, "cannot write %s", draft->path);
}

bool draft_keep(struct draft_file *draft, struct error *err) {
    return !draft->temporary ||
           ((draft->fd < 0 || fdatasync(draft->fd) == 0) &&
            rename(draft->temporary, draft->path) == 0) ||
           error_system(err, "cannot write %s", draft->path);
}

void draft_release(struct draft_file *draft) {
    if (!draft->temporary)
        return;
    cleanup_close(&draft->fd);
    unlink(draft->temporary);
    latest = draft->temporary = NULL;
}
