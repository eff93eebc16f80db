#include "precondition/protocol/scsi.h"
#include "precondition/purge/await.h"
#include "precondition/purge/witness.h"

#define FORMAT_UNIT 0x04

enum { HAS_PARAMETERS = 0x10, RETURN_AT_ONCE = 0x02 };

static bool has_protection(int fd) {
    uint8_t answer[32] = {0};
    /* READ CAPACITY (16). */
    struct scsi_command ask = {.cdb = {0x9e, 0x10, [13] = sizeof answer},
                               .cdb_bytes = 16,
                               .data = answer,
                               .data_bytes = sizeof answer};
    struct error unanswered;
    return scsi_send(fd, &ask, &unanswered) && answer[12] & 1;
}

static enum purge_status run(struct purge *purge, struct error *err) {
    enum scsi_support support =
        purge->scsi ? scsi_ask_support(purge->fd, FORMAT_UNIT, 0) : SCSI_UNSUPPORTED;
    if (support == SCSI_UNSUPPORTED)
        return PURGE_ABSENT;
    if (support == SCSI_REACHES_OTHER_UNITS || has_protection(purge->fd)) {
        error_fill(err, EXIT_FAILED, 0,
                   support == SCSI_REACHES_OTHER_UNITS
                       ? "it would also erase the drive's other logical units"
                       : "it would remove the drive's protection information");
        return PURGE_PASSED_OVER;
    }
    /* Every SCSI disk must accept this command, so arrays and virtual disks do, and do nothing. */
    if (!witness_plant(purge->witness, err))
        return PURGE_FAILED;
    uint8_t parameters[4] = {0, RETURN_AT_ONCE};
    struct scsi_command start = {.cdb = {FORMAT_UNIT, HAS_PARAMETERS},
                                 .cdb_bytes = 6,
                                 .data = parameters,
                                 .data_bytes = sizeof parameters,
                                 .to_drive = true};
    return await_scsi_erase(purge, &start, err);
}

const struct purge_method purge_scsi_format = {"SCSI format", false, run};
