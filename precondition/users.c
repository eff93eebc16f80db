#include "precondition/users.h"

#include <errno.h>
#include <fcntl.h>
#include <glob.h>
#include <libmount/libmount.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>

#include "common/memory.h"
#include "precondition/claim.h"

/* Appends the device of each folder that holds a file matching `pattern`. */
static struct device_identity *append_devices(struct device_identity *list, size_t *count,
                                              const char *pattern) {
    CLEANUP(globfree) glob_t found = {0};
    if (glob(pattern, 0, NULL, &found) != 0)
        return list;
    for (size_t i = 0; i < found.gl_pathc; i++) {
        *strrchr(found.gl_pathv[i], '/') = '\0';
        struct device_identity device;
        struct error vanished;
        if (device_describe(device_number_in(found.gl_pathv[i]), &device, &vanished))
            *ARRAY_PUSH(list, *count) = device;
    }
    return list;
}

static char *pattern_under(dev_t number, const char *rest) {
    return xasprintf("/sys/dev/block/%u:%u/%s", major(number), minor(number), rest);
}

struct device_identity *users_list_parts(const struct device_identity *device, size_t *count) {
    struct device_identity *parts = NULL;
    *count = 0;
    *ARRAY_PUSH(parts, *count) = *device;
    AUTO_FREE char *pattern = pattern_under(device->number, "*/partition");
    return append_devices(parts, count, pattern);
}

static bool path_is_device(const char *path, dev_t number) {
    struct stat status;
    return path && *path == '/' && stat(path, &status) == 0 && S_ISBLK(status.st_mode) &&
           status.st_rdev == number;
}

static void release_table(struct libmnt_table **table) {
    mnt_unref_table(*table);
}

/* By source too, as btrfs gives its mounts numbers of their own. */
static struct libmnt_fs *find_entry(struct libmnt_table *table, dev_t number) {
    struct libmnt_iter *iterator = mnt_new_iter(MNT_ITER_FORWARD);
    struct libmnt_fs *entry, *found = NULL;
    while (!found && mnt_table_next_fs(table, iterator, &entry) == 0)
        if (mnt_fs_get_devno(entry) == number || path_is_device(mnt_fs_get_srcpath(entry), number))
            found = entry;
    mnt_free_iter(iterator);
    return found;
}

static bool check_mounts(const struct device_identity *part, struct error *err) {
    CLEANUP(release_table)
    struct libmnt_table *mounts = mnt_new_table_from_file("/proc/self/mountinfo");
    if (!mounts)
        return error_system(err, "cannot read the mount table");
    struct libmnt_fs *mount = find_entry(mounts, part->number);
    if (mount)
        return error_input(err, "%s is mounted on %s", part->name, mnt_fs_get_target(mount));
    CLEANUP(release_table) struct libmnt_table *swaps = mnt_new_table();
    if (mnt_table_parse_swaps(swaps, "/proc/swaps") == 0 && find_entry(swaps, part->number))
        return error_input(err, "%s is in use as swap", part->name);
    return true;
}

static const char *holder_kind(const struct device_identity *holder) {
    if (string_starts_with(holder->name, "md"))
        return "MD array";
    if (string_starts_with(holder->wwn, "LVM-"))
        return "LVM volume";
    return string_starts_with(holder->name, "dm-") ? "device-mapper device" : "device";
}

static bool check_holders(const struct device_identity *part, struct error *err) {
    AUTO_FREE char *pattern = pattern_under(part->number, "holders/*/dev");
    size_t count = 0;
    AUTO_FREE struct device_identity *holders = append_devices(NULL, &count, pattern);
    if (count)
        return error_input(err, "%s belongs to the %s %s", part->name, holder_kind(holders),
                           holders->name);
    /* A loop device neither claims what it lies on nor shows as its holder. */
    AUTO_FREE struct device_identity *loops = append_devices(NULL, &count, "/sys/block/*/loop");
    for (size_t i = 0; i < count; i++)
        if (path_is_device(loops[i].backing_file, part->number))
            return error_input(err, "%s lies under the loop device %s", part->name, loops[i].name);
    return true;
}

bool users_check_device(const struct device_identity *device, struct error *err) {
    size_t count;
    AUTO_FREE struct device_identity *parts = users_list_parts(device, &count);
    for (size_t i = 0; i < count; i++)
        if (!check_mounts(&parts[i], err) || !check_holders(&parts[i], err))
            return false;
    return true;
}

static bool check_not_held(const struct device_identity *device, struct error *err) {
    AUTO_FREE char *path = xasprintf("/dev/%s", device->name);
    AUTO_CLOSE int fd = open(path, O_RDONLY | O_EXCL | O_NONBLOCK | O_CLOEXEC);
    return fd >= 0 || errno != EBUSY ||
           error_input(err, "%s is held open exclusively by another program", device->name);
}

/* How `other` shares the device's storage, or NULL if it does not. */
static const char *kinship(const struct device_identity *device,
                           const struct device_identity *other) {
    if (other->number == device->disk)
        return NULL;
    if (*device->backing_file && string_equal(device->backing_file, other->backing_file))
        return "another loop device over its file";
    if (*device->wwn && string_equal(device->wwn, other->wwn))
        return "another path to it";
    /* Nothing but writes reaches a partition, and a namespace that we hold has nothing to lose. */
    if (device->namespace_id && other->namespace_id && !device_is_partition(device) &&
        string_equal(device->serial, other->serial) && string_equal(device->model, other->model) &&
        !claim_is_taken(other))
        return "a sibling namespace, which an erase could reach,";
    return NULL;
}

bool users_check_siblings(const struct device_identity *device, struct error *err) {
    size_t count = 0;
    AUTO_FREE struct device_identity *disks = append_devices(NULL, &count, "/sys/block/*/dev");
    for (size_t i = 0; i < count; i++) {
        const char *kin = kinship(device, &disks[i]);
        if (kin && !(users_check_device(&disks[i], err) && check_not_held(&disks[i], err)))
            return error_context(err, "%s is in use", kin);
    }
    return true;
}
