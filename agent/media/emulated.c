/* A loop device over a sparse file in the state folder. The cap on its I/O belongs to the group of
 * the jobs that use it. */
#include <fcntl.h>
#include <unistd.h>

#include "agent/media/kind.h"
#include "agent/media/loop.h"

#define MIN_BYTES (UINT64_C(16) << 20)
#define MAX_BYTES (UINT64_C(1) << 44)
#define BLOCK_BYTES 4096

static bool inspect(struct medium *medium, const Api__MediumRequest *request, struct error *err) {
    if (request->emulated_bytes < MIN_BYTES || request->emulated_bytes > MAX_BYTES)
        return error_input(err, "its size must be from 16 MiB to 16 TiB");
    medium->info.size_bytes = request->emulated_bytes / BLOCK_BYTES * BLOCK_BYTES;
    return true;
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
    struct loop loop;
    if (!loop_attach(backing_fd, 0, &loop, err))
        return false;
    medium->loop_fd = loop.fd;
    if (!loop.direct)
        medium->info.warning = message_text("its backing file does not allow direct I/O, so only "
                                            "its cap keeps it from the speed of memory");
    return medium_adopt_device(medium, arena_printf(&medium->arena, "%s", loop.path), home, err);
}

const struct medium_kind emulated_medium = {"emulated", inspect, claim};
