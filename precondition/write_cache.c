#include "precondition/write_cache.h"

#include <fcntl.h>
#include <glob.h>
#include <libnvme.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>

#include "common/file.h"
#include "common/memory.h"

/* SCSI and ATA drives are set through the kernel, which must know whether to send flushes. Its
 * words stand for two bits: write cache on (2), and read cache off (1). */
static const char *const scsi_cache_types[] = {"write through", "none", "write back",
                                               "write back, no read (daft)"};
#define SCSI_WRITE_CACHE_BIT 2

static char *scsi_cache_path(const struct device_identity *device) {
    AUTO_FREE char *pattern = xasprintf("/sys/dev/block/%u:%u/device/scsi_disk/*/cache_type",
                                        major(device->disk), minor(device->disk));
    CLEANUP(globfree) glob_t found = {0};
    return glob(pattern, 0, NULL, &found) == 0 ? xstrdup(found.gl_pathv[0]) : NULL;
}

/* An index into scsi_cache_types, or -1. */
static int scsi_cache_type(const char *path) {
    AUTO_FREE char *type = path ? file_read_value("%s", path) : NULL;
    for (size_t i = 0; i < COUNT_OF(scsi_cache_types); i++)
        if (string_equal(type, scsi_cache_types[i]))
            return (int)i;
    return -1;
}

static enum write_cache read_setting(int fd, const struct device_identity *device) {
    if (device_is_partition(device))
        return WRITE_CACHE_FIXED;
    if (device->namespace_id) {
        struct nvme_id_ctrl controller = {0};
        __u32 value = 0;
        if (nvme_identify_ctrl(fd, &controller) != 0 || !(controller.vwc & NVME_CTRL_VWC_PRESENT) ||
            nvme_get_features_volatile_wc(fd, NVME_GET_FEATURES_SEL_CURRENT, &value) != 0)
            return WRITE_CACHE_FIXED;
        return value & 1 ? WRITE_CACHE_ON : WRITE_CACHE_OFF;
    }
    AUTO_FREE char *path = scsi_cache_path(device);
    int type = scsi_cache_type(path);
    if (type < 0)
        return WRITE_CACHE_FIXED;
    return type & SCSI_WRITE_CACHE_BIT ? WRITE_CACHE_ON : WRITE_CACHE_OFF;
}

/* True if the drive then reads back as wanted. */
static bool change_setting(int fd, const struct device_identity *device, enum write_cache wanted) {
    if (read_setting(fd, device) == wanted)
        return true;
    bool on = wanted == WRITE_CACHE_ON;
    AUTO_FREE char *path = scsi_cache_path(device);
    int type = scsi_cache_type(path);
    struct error refused;
    __u32 ignored;
    if (device->namespace_id)
        nvme_set_features_volatile_wc(fd, on, false, &ignored);
    else if (type >= 0)
        file_write_value(path, scsi_cache_types[type ^ SCSI_WRITE_CACHE_BIT], &refused);
    return read_setting(fd, device) == wanted;
}

static bool open_device(const char *path, int *fd, struct device_identity *device,
                        struct error *err) {
    struct stat status;
    if (!device_identify(path, device, err))
        return false;
    *fd = open(path, O_RDONLY | O_CLOEXEC);
    if (*fd < 0 || fstat(*fd, &status) != 0)
        return error_system(err, "cannot open %s", path);
    return device_describe(status.st_rdev, device, err);
}

bool write_cache_get(const char *path, enum write_cache *setting, struct error *err) {
    AUTO_CLOSE int fd = -1;
    struct device_identity device;
    if (!open_device(path, &fd, &device, err))
        return false;
    *setting = read_setting(fd, &device);
    return true;
}

bool write_cache_restore(const char *path, const char *fingerprint, enum write_cache setting,
                         struct error *err) {
    if (setting == WRITE_CACHE_FIXED)
        return true;
    AUTO_CLOSE int fd = -1;
    struct device_identity device;
    if (!open_device(path, &fd, &device, err))
        return error_context(err, "cannot restore the write cache");
    AUTO_FREE char *actual = device_fingerprint(&device);
    if (!string_equal(actual, fingerprint))
        return error_set(err, "cannot restore the write cache of %s: it was %s, and is now %s",
                         path, fingerprint, actual);
    return change_setting(fd, &device, setting) ||
           error_set(err, "%s refuses to turn its write cache back %s", path,
                     setting == WRITE_CACHE_ON ? "on" : "off");
}

const char *write_cache_set(struct guard *guard, enum write_cache wanted) {
    int fd = guard_descriptor(guard);
    const struct device_identity *device = guard_identity(guard);
    bool on = wanted == WRITE_CACHE_ON;
    if (device_is_partition(device))
        return "left alone: a partition shares it with the rest of its drive";
    if (read_setting(fd, device) == WRITE_CACHE_FIXED)
        return "left alone: the device has no such setting";
    if (change_setting(fd, device, wanted))
        return on ? "on" : "off";
    return on ? "left off: the drive refuses to turn it on"
              : "left on: the drive refuses to turn it off";
}
