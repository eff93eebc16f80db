#include <sys/param.h>

#include "precondition/io/io.h"
#include "precondition/purge/purge.h"

static void note_fraction(void *context, const char *step, double fraction) {
    (void)step;
    ((struct purge *)context)->fraction = fraction;
}

static enum purge_status run(struct purge *purge, struct error *err) {
    uint64_t size_bytes = purge->device->size_bytes;
    struct io_job job = {.step = "purge",
                         .range_bytes = size_bytes,
                         .block_bytes = MIN(size_bytes, 1U << 20),
                         .sequential = true,
                         .zeros = true,
                         .threads = 1,
                         .depth = 8,
                         .total_bytes = size_bytes};
    struct precondition_progress progress = {note_fraction, purge};
    struct io_result result;
    return io_run(purge->guard, &job, &progress, &result, err) ? PURGE_OK : PURGE_FAILED;
}

const struct purge_method purge_zeros = {"zeros", true, run};
