#include "precondition/filesystem.h"

#include <blkid/blkid.h>
#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <sys/mount.h>
#include <sys/param.h>
#include <sys/stat.h>
#include <unistd.h>
#include <uuid/uuid.h>

#include "common/clock.h"
#include "common/memory.h"
#include "common/process.h"
#include "precondition/contents.h"

#define BLOCK_BYTES 4096
#define MAKE_TIMEOUT_NS (1800 * NS_PER_S)
#define UNMOUNT_PATIENCE_NS (10 * NS_PER_S)

/* A store has few files, and every inode must be written now. */
static uint64_t inode_count(uint64_t size_bytes) {
    return MIN(MAX(size_bytes >> 16, 2048), 1U << 20);
}

static bool make(int fd, uint64_t size_bytes, struct error *err) {
    uuid_t random;
    char uuid[UUID_STR_LEN];
    uuid_generate_random(random);
    uuid_unparse_lower(random, uuid);
    memcpy(uuid, CONTENTS_OUR_UUID_PREFIX, sizeof CONTENTS_OUR_UUID_PREFIX - 1);
    AUTO_FREE char *inodes = xasprintf("%" PRIu64, inode_count(size_bytes));
    AUTO_FREE char *blocks = xasprintf("%" PRIu64, size_bytes / BLOCK_BYTES);
    /* It is given the guarded descriptor, not a path that might change. Left to itself, mke2fs
     * would zero its tables with a command that lets the drive unmap them. */
    struct process_options mke2fs = {
        .argv = (const char *const[]){"mke2fs", "-q", "-F", "-text4", "-b4096", "-m0", "-N", inodes,
                                      "-L", CONTENTS_OUR_LABEL, "-U", uuid, "-E",
                                      "nodiscard,lazy_itable_init=0,lazy_journal_init=0",
                                      "/proc/self/fd/3", blocks, NULL},
        .environment = (const char *const[]){"UNIX_IO_NOZEROOUT=1", NULL},
        .extra_fd = fd};
    return process_run(&mke2fs, MAKE_TIMEOUT_NS, NULL, err);
}

bool filesystem_make_and_mount(struct guard *guard, uint64_t size_bytes, const char *mount_point,
                               struct error *err) {
    const struct device_identity *device = guard_identity(guard);
    struct device_counters before, after;
    int fd = guard_hand_over(guard, err);
    if (fd < 0 || !device_read_counters(device->number, &before, err))
        return false;
    if (!make(fd, size_bytes, err) || !device_read_counters(device->number, &after, err))
        return error_context(err, "cannot make a file system on %s", device->name);
    if (after.discards != before.discards)
        return error_set(err, "making the file system discarded blocks of %s, which undoes a fill",
                         device->name);
    AUTO_FREE char *link = xasprintf("/proc/self/fd/%d", fd);
    AUTO_FREE char *node = realpath(link, NULL);
    return filesystem_mount(node ? node : link, mount_point, err);
}

bool filesystem_identify(const char *device, char uuid[FILESYSTEM_UUID_SIZE], struct error *err) {
    blkid_probe probe = blkid_new_probe_from_filename(device);
    if (!probe)
        return error_system(err, "cannot read %s", device);
    const char *found = "";
    if (blkid_do_safeprobe(probe) == 0)
        blkid_probe_lookup_value(probe, "UUID", &found, NULL);
    string_copy(uuid, FILESYSTEM_UUID_SIZE, found);
    blkid_free_probe(probe);
    return string_starts_with(uuid, CONTENTS_OUR_UUID_PREFIX) ||
           error_set(err, "%s holds no file system of ours", device);
}

bool filesystem_mount(const char *device, const char *mount_point, struct error *err) {
    return mount(device, mount_point, "ext4", MS_NOATIME | MS_NODEV | MS_NOSUID, "nodiscard") ==
               0 ||
           error_system(err, "cannot mount %s on %s", device, mount_point);
}

/* A mount namespace that was made while the file system was mounted, as any container's or
 * sandboxed service's may be, has its own copy of the mount and keeps the device busy. Removing the
 * folder unmounts every copy. */
static bool renew_mount_point(const char *mount_point, struct error *err) {
    struct stat status;
    return lstat(mount_point, &status) != 0 || rmdir(mount_point) != 0 ||
           mkdir(mount_point, status.st_mode & ALLPERMS) == 0 ||
           error_system(err, "cannot make %s again", mount_point);
}

bool filesystem_unmount(const char *mount_point, struct error *err) {
    /* A process that was just ended may not have let go of its files yet. */
    int64_t deadline_ns = clock_now_ns() + UNMOUNT_PATIENCE_NS;
    while (umount2(mount_point, UMOUNT_NOFOLLOW) != 0) {
        if (errno == EINVAL || errno == ENOENT)
            return true;
        if (errno != EBUSY || clock_now_ns() > deadline_ns)
            return error_system(err, "cannot unmount %s", mount_point);
        clock_sleep(50 * NS_PER_MS);
    }
    return renew_mount_point(mount_point, err);
}
