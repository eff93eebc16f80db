/* Returns a drive to its unwritten state, by the best method that it has. */
#pragma once

#include <stddef.h>

#include "common/buffer.h"
#include "precondition/guard.h"
#include "precondition/progress.h"

/* An ATA security erase needs a password for as long as it runs. */
#define PURGE_ATA_PASSWORD "mbwu"
#define PURGE_ATA_FROZEN                                                                        \
    "the drive is frozen, as firmware leaves it at boot so that nothing can erase it; suspend " \
    "and resume the machine, or plug the drive's power in again while it runs"

/* One purge under way. A method sends its commands to `fd` and to nothing else, so it cannot
 * mistake one drive's name for another's. */
struct purge {
    struct guard *guard;
    int fd;
    const struct device_identity *device;
    bool ata, scsi; /* the drive's own language; at most one */
    struct witness *witness;
    int64_t poll_ns;         /* between questions to a drive that erases in the background */
    int64_t stall_ns;        /* such an erase has failed if its progress stands still this long */
    _Atomic double fraction; /* NAN if the drive does not say */
};

enum purge_status {
    PURGE_OK,
    PURGE_ABSENT,      /* the drive has no such method */
    PURGE_PASSED_OVER, /* it has, but the error says why it cannot be used; another may be */
    PURGE_FAILED,
};

struct purge_method {
    const char *name;
    bool stand_in;
    /* Erases, and returns when the drive has really finished. */
    enum purge_status (*run)(struct purge *purge, struct error *err);
};

extern const struct purge_method purge_nvme_sanitize, purge_nvme_format, purge_ata_sanitize,
    purge_ata_security, purge_scsi_sanitize, purge_scsi_format, purge_discard, purge_zeros;

/* purge_run's work, on the calling thread: tries each method in turn. */
const struct purge_method *purge_choose(struct purge *purge, struct buffer *note,
                                        struct error *err);

/* Gives the method used, or NULL. `note` says why better ones were passed over, or is empty. */
const struct purge_method *purge_run(struct guard *guard,
                                     const struct precondition_progress *progress, char *note,
                                     size_t note_size, struct error *err);
