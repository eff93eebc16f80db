#include "agent/media/loop.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/loop.h>
#include <stdio.h>
#include <sys/ioctl.h>

#include "common/memory.h"

#define LARGE_SECTOR_BYTES 4096UL
/* Another process may take a free loop device between our asking and attaching. */
#define ATTACH_TRIES 50

static bool attach_to_free_device(int backing_fd, struct loop *loop, struct error *err) {
    AUTO_CLOSE int control = open("/dev/loop-control", O_RDWR | O_CLOEXEC);
    for (int try = 0; control >= 0 && try < ATTACH_TRIES; try++) {
        int number = ioctl(control, LOOP_CTL_GET_FREE);
        if (number < 0)
            break;
        snprintf(loop->path, sizeof loop->path, "/dev/loop%d", number);
        loop->fd = open(loop->path, O_RDWR | O_CLOEXEC);
        if (loop->fd >= 0 && ioctl(loop->fd, LOOP_SET_FD, backing_fd) == 0)
            return true;
        cleanup_close(&loop->fd);
        if (errno != EBUSY && errno != ENXIO)
            break;
    }
    return error_system(err, "cannot attach a loop device");
}

bool loop_attach(int backing_fd, unsigned sector_bytes, struct loop *loop, struct error *err) {
    *loop = (struct loop){.fd = -1};
    if (!attach_to_free_device(backing_fd, loop, err))
        return false;
    struct loop_info64 status = {.lo_flags = LO_FLAGS_AUTOCLEAR};
    if (ioctl(loop->fd, LOOP_SET_STATUS64, &status) != 0 ||
        (sector_bytes && ioctl(loop->fd, LOOP_SET_BLOCK_SIZE, (unsigned long)sector_bytes) != 0)) {
        error_system(err, "cannot set up %s", loop->path);
        ioctl(loop->fd, LOOP_CLR_FD);
        cleanup_close(&loop->fd);
        return false;
    }
    /* Direct I/O needs sectors no smaller than those of the drive beneath. */
    loop->direct =
        ioctl(loop->fd, LOOP_SET_DIRECT_IO, 1UL) == 0 ||
        (!sector_bytes && ioctl(loop->fd, LOOP_SET_BLOCK_SIZE, LARGE_SECTOR_BYTES) == 0 &&
         ioctl(loop->fd, LOOP_SET_DIRECT_IO, 1UL) == 0);
    return true;
}
