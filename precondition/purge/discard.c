#include <errno.h>
#include <linux/fs.h>
#include <sys/ioctl.h>
#include <sys/param.h>

#include "common/interrupt.h"
#include "precondition/purge/purge.h"

/* Small enough to show progress and heed an interrupt. */
#define STEP_BYTES (UINT64_C(4) << 30)

static enum purge_status run(struct purge *purge, struct error *err) {
    uint64_t size_bytes = purge->device->size_bytes;
    for (uint64_t at = 0; at < size_bytes; at += STEP_BYTES) {
        purge->fraction = (double)at / (double)size_bytes;
        if (!interrupt_check(err))
            return PURGE_FAILED;
        uint64_t range[2] = {at, MIN(STEP_BYTES, size_bytes - at)};
        if (ioctl(purge->fd, BLKDISCARD, range) == 0)
            continue;
        if (errno == EOPNOTSUPP)
            return PURGE_ABSENT;
        error_fill(err, EXIT_FAILED, errno, "the drive failed it");
        return PURGE_PASSED_OVER;
    }
    return PURGE_OK;
}

const struct purge_method purge_discard = {"discard", true, run};
