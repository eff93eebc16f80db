#include "precondition/claim.h"

#include <ctype.h>
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "common/file.h"
#include "common/memory.h"

#define CLAIM_FOLDER "/run/lock/mbwu"

/* By WWN where there is one, so that two paths to one drive meet. */
static char *lock_path(const struct device_identity *device) {
    AUTO_FREE char *key = *device->wwn
                              ? xstrdup(device->wwn)
                              : xasprintf("%u-%u", major(device->disk), minor(device->disk));
    for (char *at = key; *at; at++)
        if (!isalnum((unsigned char)*at))
            *at = '-';
    return xasprintf(CLAIM_FOLDER "/%s", key);
}

static struct flock span_of(const struct device_identity *device) {
    return (struct flock){.l_type = F_WRLCK,
                          .l_whence = SEEK_SET,
                          .l_start = (off_t)device->start_bytes,
                          .l_len = (off_t)device->size_bytes};
}

int claim_take(const struct device_identity *device, struct error *err) {
    if (!file_make_folders(CLAIM_FOLDER, 0755, err))
        return -1;
    AUTO_FREE char *path = lock_path(device);
    int fd = open(path, O_RDWR | O_CREAT | O_NOFOLLOW | O_CLOEXEC, 0600);
    struct flock span = span_of(device);
    if (fd >= 0 && fcntl(fd, F_OFD_SETLK, &span) == 0)
        return fd;
    if (fd >= 0 && (errno == EAGAIN || errno == EACCES))
        error_fill(err, EXIT_FAILED, 0, "%s is held by another campaign or pts command",
                   device->name);
    else
        error_fill(err, EXIT_FAILED, errno, "cannot lock %s", path);
    cleanup_close(&fd);
    return -1;
}

bool claim_is_taken(const struct device_identity *device) {
    AUTO_FREE char *path = lock_path(device);
    AUTO_CLOSE int fd = open(path, O_RDONLY | O_NOFOLLOW | O_CLOEXEC);
    struct flock span = span_of(device);
    return fd >= 0 && fcntl(fd, F_OFD_GETLK, &span) == 0 && span.l_type != F_UNLCK;
}
