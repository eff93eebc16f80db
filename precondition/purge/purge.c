#include "precondition/purge/purge.h"

#include <linux/fs.h>
#include <math.h>
#include <sys/ioctl.h>

#include "common/clock.h"
#include "common/interrupt.h"
#include "common/memory.h"
#include "precondition/protocol/ata.h"
#include "precondition/protocol/scsi.h"
#include "precondition/purge/witness.h"
#include "precondition/watch.h"

/* Best first. */
static const struct purge_method *const methods[] = {
    &purge_nvme_sanitize, &purge_nvme_format, &purge_ata_sanitize, &purge_ata_security,
    &purge_scsi_sanitize, &purge_scsi_format, &purge_discard,      &purge_zeros};

static enum purge_status try_method(struct purge *purge, const struct purge_method *method,
                                    struct error *err) {
    /* A drive's own erase would take the other partitions too. */
    if (!method->stand_in && device_is_partition(purge->device))
        return PURGE_ABSENT;
    purge->fraction = NAN;
    enum purge_status status = method->run(purge, err);
    if (status != PURGE_OK || method->stand_in || !witness_survives(purge->witness))
        return status;
    error_fill(err, EXIT_FAILED, 0, "the drive reported success, but the old data was still there");
    return PURGE_PASSED_OVER;
}

const struct purge_method *purge_choose(struct purge *purge, struct buffer *note,
                                        struct error *err) {
    purge->witness = witness_take(purge->fd, purge->device);
    const struct purge_method *used = NULL;
    for (size_t i = 0; !used && i < COUNT_OF(methods) && interrupt_check(err); i++) {
        enum purge_status status = try_method(purge, methods[i], err);
        if (status == PURGE_OK)
            used = methods[i];
        if (status == PURGE_PASSED_OVER)
            buffer_printf(note, "%s%s was passed over: %s.", note->length ? " " : "",
                          methods[i]->name, err->message);
        if (status == PURGE_FAILED) {
            error_prepend(err, "%s", methods[i]->name);
            break;
        }
    }
    witness_free(purge->witness);
    return used;
}

struct attempt {
    struct purge purge;
    const struct precondition_progress *progress;
    const struct purge_method *used;
    struct buffer note;
    struct error *err;
};

static void *work(void *item) {
    struct attempt *attempt = item;
    attempt->used = purge_choose(&attempt->purge, &attempt->note, attempt->err);
    return NULL;
}

static void report(void *context) {
    const struct attempt *attempt = context;
    if (attempt->progress)
        attempt->progress->report(attempt->progress->context, "purge", attempt->purge.fraction);
}

const struct purge_method *purge_run(struct guard *guard,
                                     const struct precondition_progress *progress, char *note,
                                     size_t note_size, struct error *err) {
    const struct device_identity *device = guard_identity(guard);
    bool ata = ata_speaks(device);
    struct attempt attempt = {.purge = {.guard = guard,
                                        .fd = guard_descriptor(guard),
                                        .device = device,
                                        .ata = ata,
                                        .scsi = !ata && scsi_speaks(device),
                                        .poll_ns = NS_PER_S,
                                        .stall_ns = 3600 * NS_PER_S,
                                        .fraction = NAN},
                              .progress = progress,
                              .err = err};
    watch_run(&(struct watch){work, &attempt, 1, sizeof attempt, report, &attempt}, err);
    string_copy(note, note_size, buffer_text(&attempt.note));
    buffer_release(&attempt.note);
    /* Lets the kernel forget partitions that are gone. Not every device can have any. */
    if (attempt.used)
        ioctl(attempt.purge.fd, BLKRRPART);
    return attempt.used;
}
