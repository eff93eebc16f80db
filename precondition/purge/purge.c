#include "precondition/purge/purge.h"

#include <linux/fs.h>
#include <math.h>
#include <sys/ioctl.h>

#include "common/buffer.h"
#include "common/clock.h"
#include "common/interrupt.h"
#include "common/memory.h"
#include "precondition/watch.h"

/* Best first. */
static const struct purge_method *const methods[] = {&purge_discard, &purge_zeros};

struct attempt {
    struct purge purge;
    const struct precondition_progress *progress;
    const struct purge_method *used;
    struct buffer note;
    struct error *err;
};

static void *try_methods(void *item) {
    struct attempt *attempt = item;
    struct purge *purge = &attempt->purge;
    for (size_t i = 0; i < COUNT_OF(methods) && interrupt_check(attempt->err); i++) {
        const struct purge_method *method = methods[i];
        /* A drive's own erase would take the other partitions too. */
        if (!method->stand_in && device_is_partition(purge->device))
            continue;
        purge->fraction = NAN;
        enum purge_status status = method->run(purge, attempt->err);
        if (status == PURGE_OK)
            attempt->used = method;
        if (status == PURGE_FAILED)
            error_prepend(attempt->err, "%s", method->name);
        if (status == PURGE_OK || status == PURGE_FAILED)
            break;
        if (status == PURGE_PASSED_OVER)
            buffer_printf(&attempt->note, "%s%s was passed over: %s.",
                          attempt->note.length ? " " : "", method->name, attempt->err->message);
    }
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
    struct attempt attempt = {.purge = {.guard = guard,
                                        .fd = guard_descriptor(guard),
                                        .device = guard_identity(guard),
                                        .poll_ns = NS_PER_S,
                                        .stall_ns = 3600 * NS_PER_S,
                                        .fraction = NAN},
                              .progress = progress,
                              .err = err};
    watch_run(&(struct watch){try_methods, &attempt, 1, sizeof attempt, report, &attempt}, err);
    string_copy(note, note_size, buffer_text(&attempt.note));
    buffer_release(&attempt.note);
    /* Lets the kernel forget partitions that are gone. Not every device can have any. */
    if (attempt.used)
        ioctl(attempt.purge.fd, BLKRRPART);
    return attempt.used;
}
