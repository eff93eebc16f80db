/* Runs a data generator into a file. */
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

#include "common/file.h"
#include "common/memory.h"
#include "offload/functions/builtin.h"

#define DRAIN_BYTES ((size_t)1 << 20)

struct drain {
    struct mbwu_output output; /* first, so that its address is the drain's */
    int fd;
    int failure; /* the first errno */
};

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

bool builtin_generate(const struct builtin *builtin, const struct data_request *request,
                      unsigned input, int fd, const char *name, struct error *err) {
    struct drain drain = {.output.grow = drain_output, .fd = fd};
    builtin->generate(request, input, &drain.output);
    drain_output(&drain.output, 0);
    free(drain.output.data);
    errno = drain.failure;
    if (drain.failure || (fdatasync(fd) != 0 && errno != EINVAL))
        return error_system(err, "cannot write %s", name);
    return true;
}
