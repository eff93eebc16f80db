/* The checks on sysfs and the mount table are there to name a cause. What makes a refusal certain
 * is O_EXCL: the kernel denies it while any mount, in any namespace, or any swap area, array or
 * mapping has the device or a partition of it, and denies them the device while we hold it. */
#include "precondition/guard.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/fs.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/clock.h"
#include "common/memory.h"
#include "precondition/claim.h"
#include "precondition/contents.h"
#include "precondition/protocol/nvme.h"
#include "precondition/protocol/scsi.h"
#include "precondition/users.h"

/* Another inspection, or the end of an unmount, holds a device for a moment. */
#define BUSY_PATIENCE_NS (2 * NS_PER_S)

struct guard {
    int fd;
    struct device_identity identity;
};

static bool check_serial(const char *stated, const struct device_identity *device,
                         struct error *err) {
    if (!stated || string_equal(stated, device->serial) || string_equal(stated, device->wwn))
        return true;
    /* lsblk and /dev/disk/by-id write a WWN as 0x5002..., the kernel as naa.5002... */
    const char *digits = strchr(device->wwn, '.');
    if (digits && strcasecmp(stated + (string_starts_with(stated, "0x") ? 2 : 0), digits + 1) == 0)
        return true;
    AUTO_FREE char *actual = device_fingerprint(device);
    return error_input(err, "it should have the serial or WWN %s, but it is: %s", stated, actual);
}

static bool check_fingerprint(const char *confirmed, const struct device_identity *device,
                              struct error *err) {
    AUTO_FREE char *actual = device_fingerprint(device);
    return string_equal(confirmed, actual) ||
           error_input(err, "it is not the drive that was confirmed (%s); it is now: %s",
                       confirmed ? confirmed : "none was", actual);
}

static bool open_exclusively(const char *path, int access, int *fd, struct error *err) {
    int64_t deadline_ns = clock_now_ns() + BUSY_PATIENCE_NS;
    while ((*fd = open(path, access | O_EXCL | O_NOCTTY | O_CLOEXEC)) < 0) {
        if (errno == EACCES || errno == EPERM)
            return error_input(err, "permission denied; erasing a drive needs root");
        if (errno != EBUSY)
            return error_system(err, "cannot open it");
        if (clock_now_ns() > deadline_ns)
            return error_input(err,
                               "it is held open exclusively by another program, or mounted "
                               "in a container; fuser -v %s may say by which",
                               path);
        clock_sleep(20 * NS_PER_MS);
    }
    return true;
}

/* The kernel remembers the serial that it found; a drive swapped behind its back has another. */
static bool check_answers_as_known(int fd, const struct device_identity *device,
                                   struct error *err) {
    char raw[256], serial[sizeof device->serial];
    bool answered = device->namespace_id ? nvme_ask_serial(fd, raw, sizeof raw)
                                         : *device->serial && scsi_speaks(device) &&
                                               scsi_ask_serial(fd, raw, sizeof raw);
    if (!answered)
        return true;
    device_copy_name(serial, sizeof serial, raw);
    return string_equal(serial, device->serial) ||
           error_input(err,
                       "it answers with the serial %s, but the kernel knows it as %s: the drive "
                       "was replaced",
                       serial, device->serial);
}

/* From the descriptor alone: by now the path may lead elsewhere. */
static bool identify_descriptor(int fd, struct device_identity *device, struct error *err) {
    struct stat status;
    uint64_t size_bytes;
    int read_only;
    if (fstat(fd, &status) != 0 || ioctl(fd, BLKGETSIZE64, &size_bytes) != 0 ||
        ioctl(fd, BLKROGET, &read_only) != 0)
        return error_system(err, "cannot examine it");
    if (!device_describe(status.st_rdev, device, err))
        return false;
    if (size_bytes == 0)
        return error_input(err, "it has no capacity: nothing is attached to it");
    if (size_bytes != device->size_bytes)
        return error_set(err, "it was replaced while open");
    if (read_only)
        return error_input(err, "it is read-only");
    return check_answers_as_known(fd, device, err);
}

/* On failure `*fd` may still be open. */
static bool examine(const struct guard_request *request, int access, int *fd,
                    struct guard_findings *findings, struct error *err) {
    struct device_identity *device = &findings->identity;
    if (!request->erase_allowed)
        return error_input(err, "erasing it is not allowed; that takes 'erase: true' in the "
                                "agent's configuration, or --erase for mbwuctl pts");
    return users_check_device(device, err) && open_exclusively(request->path, access, fd, err) &&
           identify_descriptor(*fd, device, err) && check_serial(request->serial, device, err) &&
           users_check_siblings(device, err) &&
           contents_examine(*fd, device, findings->foreign, sizeof findings->foreign, err);
}

static bool refuse(const struct guard_request *request, const struct device_identity *device,
                   bool have_claim, struct error *err) {
    if (!have_claim && claim_is_taken(device))
        error_fill(err, EXIT_FAILED, 0, "%s is held by another campaign or pts command",
                   device->name);
    return error_context(err, "refusing to %s %s", request->keeps_contents ? "use" : "erase",
                         request->path);
}

bool guard_inspect(const struct guard_request *request, struct guard_findings *findings,
                   struct error *err) {
    if (!device_identify(request->path, &findings->identity, err))
        return false;
    AUTO_CLOSE int fd = -1;
    return examine(request, O_RDONLY, &fd, findings, err) ||
           refuse(request, &findings->identity, false, err);
}

int guard_claim(const struct device_identity *identity, struct error *err) {
    return claim_take(identity, err);
}

static bool check_confirmations(const struct guard_request *request,
                                const struct guard_findings *findings, struct error *err) {
    if (!check_fingerprint(request->fingerprint, &findings->identity, err))
        return false;
    return !*findings->foreign || request->foreign_confirmed ||
           error_input(err, "it holds %s, and nobody confirmed that this may be lost",
                       findings->foreign);
}

struct guard *guard_open(const struct guard_request *request, struct error *err) {
    struct guard_findings findings;
    if (!device_identify(request->path, &findings.identity, err))
        return NULL;
    AUTO_CLOSE int fd = -1;
    if (!examine(request, O_RDWR, &fd, &findings, err) ||
        !check_confirmations(request, &findings, err)) {
        refuse(request, &findings.identity, true, err);
        return NULL;
    }
    if (fcntl(fd, F_SETFL, O_DIRECT) != 0) {
        error_fill(err, EXIT_FAILED, errno, "%s cannot do direct I/O", request->path);
        return NULL;
    }
    struct guard *guard = xcalloc(1, sizeof *guard);
    *guard = (struct guard){fd, findings.identity};
    fd = -1;
    return guard;
}

void guard_close(struct guard *guard) {
    if (guard)
        cleanup_close(&guard->fd);
    free(guard);
}

int guard_descriptor(const struct guard *guard) {
    return guard->fd;
}

const struct device_identity *guard_identity(const struct guard *guard) {
    return &guard->identity;
}

bool guard_verify(const struct guard *guard, struct error *err) {
    struct device_identity now;
    AUTO_FREE char *confirmed = device_fingerprint(&guard->identity);
    return (identify_descriptor(guard->fd, &now, err) && check_fingerprint(confirmed, &now, err) &&
            users_check_siblings(&now, err)) ||
           error_context(err, "refusing to erase %s", guard->identity.name);
}

int guard_hand_over(struct guard *guard, struct error *err) {
    if (!guard_verify(guard, err))
        return -1;
    AUTO_FREE char *same = xasprintf("/proc/self/fd/%d", guard->fd);
    int shared = open(same, O_RDONLY | O_CLOEXEC);
    if (shared < 0) {
        error_fill(err, EXIT_FAILED, errno, "cannot reopen %s", guard->identity.name);
        return -1;
    }
    close(guard->fd);
    return guard->fd = shared;
}
