#include "common/memory.h"
#include "precondition/protocol/scsi.h"
#include "precondition/purge/await.h"

#define SANITIZE 0x48

enum { BLOCK_ERASE = 2, CRYPTO_ERASE = 3, MAY_LEAVE_FAILED_STATE = 0x20, RETURN_AT_ONCE = 0x80 };

static enum purge_status run(struct purge *purge, struct error *err) {
    static const uint8_t actions[] = {BLOCK_ERASE, CRYPTO_ERASE};
    for (size_t i = 0; purge->scsi && i < COUNT_OF(actions); i++) {
        enum scsi_support support = scsi_ask_support(purge->fd, SANITIZE, actions[i]);
        if (support == SCSI_REACHES_OTHER_UNITS) {
            error_fill(err, EXIT_FAILED, 0, "it would also erase the drive's other logical units");
            return PURGE_PASSED_OVER;
        }
        struct scsi_command start = {
            .cdb = {SANITIZE, RETURN_AT_ONCE | MAY_LEAVE_FAILED_STATE | actions[i]},
            .cdb_bytes = 10};
        if (support == SCSI_SUPPORTED)
            return await_scsi_erase(purge, &start, err);
    }
    return PURGE_ABSENT;
}

const struct purge_method purge_scsi_sanitize = {"SCSI sanitize", false, run};
