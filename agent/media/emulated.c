/* A loop device over a sparse file in the state folder. The cap on its I/O belongs to the group of
 * the jobs that use it. */
#include <errno.h>
#include <fcntl.h>
#include <linux/loop.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "agent/media/kind.h"

#define MIN_BYTES (UINT64_C(16) << 20)
#define MAX_BYTES (UINT64_C(1) << 44)
#define BLOCK_BYTES 4096
/* Another process may take a free loop device between our asking and attaching. */
#define ATTACH_TRIES 50

static bool inspect(struct medium *medium, const Api__MediumRequest *request, struct error *err) {
    if (request->emulated_bytes < MIN_BYTES || request->emulated_bytes > MAX_BYTES)
        return error_input(err, "its size must be from 16 MiB to 16 TiB");
    medium->info.size_bytes = request->emulated_bytes / BLOCK_BYTES * BLOCK_BYTES;
    return true;
}

static const char *attach_to_free_device(struct medium *medium, int backing_fd, struct error *err) {
    AUTO_CLOSE int control = open("/dev/loop-control", O_RDWR | O_CLOEXEC);
    for (int try = 0; control >= 0 && try < ATTACH_TRIES; try++) {
        int number = ioctl(control, LOOP_CTL_GET_FREE);
        if (number < 0)
            break;
        const char *path = arena_printf(&medium->arena, "/dev/loop%d", number);
        medium->loop_fd = open(path, O_RDWR | O_CLOEXEC);
        if (medium->loop_fd >= 0 && ioctl(medium->loop_fd, LOOP_SET_FD, backing_fd) == 0)
            return path;
        cleanup_close(&medium->loop_fd);
        if (errno != EBUSY && errno != ENXIO)
            break;
    }
    error_system(err, "cannot attach a loop device");
    return NULL;
}

/* Direct I/O needs sectors no smaller than those of the drive beneath. */
static bool bypass_page_cache(int loop_fd) {
    return ioctl(loop_fd, LOOP_SET_DIRECT_IO, 1UL) == 0 ||
           (ioctl(loop_fd, LOOP_SET_BLOCK_SIZE, (unsigned long)BLOCK_BYTES) == 0 &&
            ioctl(loop_fd, LOOP_SET_DIRECT_IO, 1UL) == 0);
}

static bool claim(struct medium *medium, const Api__MediumRequest *request, struct error *err) {
    (void)request;
    const char *home = medium_make_home(medium, err);
    if (!home)
        return false;
    const char *image = arena_printf(&medium->arena, "%s/image", home);
    AUTO_CLOSE int backing_fd = open(image, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    if (backing_fd < 0 || ftruncate(backing_fd, (off_t)medium->info.size_bytes) != 0)
        return error_system(err, "cannot make %s", image);
    const char *path = attach_to_free_device(medium, backing_fd, err);
    if (!path)
        return false;
    /* The kernel detaches it at its last close, so not even a crash leaves it behind. */
    struct loop_info64 status = {.lo_flags = LO_FLAGS_AUTOCLEAR};
    if (ioctl(medium->loop_fd, LOOP_SET_STATUS64, &status) != 0) {
        error_system(err, "cannot set up %s", path);
        ioctl(medium->loop_fd, LOOP_CLR_FD);
        return false;
    }
    if (!bypass_page_cache(medium->loop_fd))
        medium->info.warning = message_text("its backing file does not allow direct I/O, so only "
                                            "its cap keeps it from the speed of memory");
    return medium_adopt_device(medium, path, home, err);
}

const struct medium_kind emulated_medium = {"emulated", inspect, claim};
