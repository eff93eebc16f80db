#include "precondition/purge/await.h"

#include <math.h>

#include "common/clock.h"
#include "common/interrupt.h"
#include "common/units.h"
#include "precondition/protocol/scsi.h"

/* A drive that gives no progress cannot be seen to stall; it gets this many times as long. */
#define SILENT_PATIENCE 24
#define SCSI_CODE_NOT_READY_YET 0x04

enum purge_status await_erase(struct purge *purge, erase_question *ask, struct error *err) {
    int64_t moved_ns = clock_now_ns();
    for (;;) {
        double fraction = NAN;
        enum erase_state state = ask(purge->fd, purge->device->namespace_id, &fraction, err);
        if (state != ERASE_RUNNING)
            return state == ERASE_DONE ? PURGE_OK : PURGE_FAILED;
        if (!isnan(fraction) && fraction != purge->fraction) {
            purge->fraction = fraction;
            moved_ns = clock_now_ns();
        }
        int64_t still_ns = clock_now_ns() - moved_ns;
        if (still_ns > purge->stall_ns * (isnan(purge->fraction) ? SILENT_PATIENCE : 1)) {
            error_fill(err, EXIT_FAILED, 0,
                       "the erase has not advanced for %s; a power cycle makes the drive resume it",
                       units_format(UNIT_SECONDS, clock_seconds(still_ns)).text);
            return PURGE_FAILED;
        }
        if (interrupt_requested()) {
            error_fill(err, EXIT_FAILED, 0,
                       "interrupted; the drive goes on erasing, and answers again when it is done");
            return PURGE_FAILED;
        }
        clock_sleep(purge->poll_ns);
    }
}

static enum erase_state ask_unit_ready(int fd, unsigned namespace_id, double *fraction,
                                       struct error *err) {
    (void)namespace_id;
    struct scsi_command test_unit_ready = {.cdb_bytes = 6};
    if (!scsi_send(fd, &test_unit_ready, err))
        return ERASE_FAILED;
    if (test_unit_ready.key == SENSE_NONE)
        return ERASE_DONE;
    if (test_unit_ready.key == SENSE_NOT_READY && test_unit_ready.code == SCSI_CODE_NOT_READY_YET) {
        *fraction = scsi_progress(&test_unit_ready);
        return ERASE_RUNNING;
    }
    scsi_error(&test_unit_ready, "the drive says that the erase failed", err);
    return ERASE_FAILED;
}

enum purge_status await_scsi_erase(struct purge *purge, struct scsi_command *start,
                                   struct error *err) {
    if (!scsi_send(purge->fd, start, err))
        return PURGE_FAILED;
    if (start->key <= SENSE_RECOVERED_ERROR)
        return await_erase(purge, ask_unit_ready, err);
    scsi_error(start, "the drive rejected the command", err);
    return start->key == SENSE_ILLEGAL_REQUEST ? PURGE_PASSED_OVER : PURGE_FAILED;
}
