#include "offload/functions/drain.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

#include "common/file.h"
#include "common/memory.h"

#define DRAIN_BYTES ((size_t)1 << 20)

static void drain_output(struct mbwu_output *output, size_t extra) {
    struct drain *drain = (struct drain *)output;
    if (!drain->failure && output->size && !file_write_all(drain->fd, output->data, output->size))
        drain->failure = errno;
    output->size = 0;
    if (output->capacity < extra + DRAIN_BYTES / 2) {
        output->capacity = extra + DRAIN_BYTES;
        output->data = xrealloc(output->data, output->capacity);
    }
}

struct drain drain_new(int fd) {
    return (struct drain){.output.grow = drain_output, .fd = fd};
}

bool drain_finish(struct drain *drain, const char *name, struct error *err) {
    drain_output(&drain->output, 0);
    free(drain->output.data);
    errno = drain->failure;
    if (drain->failure || (fdatasync(drain->fd) != 0 && errno != EINVAL))
        return error_system(err, "cannot write %s", name);
    return true;
}
