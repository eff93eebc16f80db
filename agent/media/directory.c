/* A folder on a file system that the rig's owner mounted. We write only inside a new subfolder. */
#include <fcntl.h>
#include <libmount/libmount.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "agent/media/kind.h"
#include "agent/undo.h"
#include "common/file.h"
#include "common/random.h"

/* Notes the file system's type, and returns the block device beneath it, or 0. Some file systems,
 * btrfs for one, give their files a device number of their own, so the mount's source decides. */
static dev_t find_block_device(struct medium *medium, const char *path) {
    struct libmnt_table *mounts = mnt_new_table_from_file("/proc/self/mountinfo");
    struct libmnt_fs *mount =
        mounts ? mnt_table_find_mountpoint(mounts, path, MNT_ITER_BACKWARD) : NULL;
    const char *source = mount ? mnt_fs_get_srcpath(mount) : NULL;
    dev_t device = major(medium->device) ? medium->device : 0;
    struct stat status;
    if (!device && source && *source == '/' && stat(source, &status) == 0 &&
        S_ISBLK(status.st_mode))
        device = status.st_rdev;
    if (mount)
        medium->info.filesystem = arena_printf(&medium->arena, "%s", mnt_fs_get_fstype(mount));
    mnt_unref_table(mounts);
    return device;
}

static bool check_intended_device(struct medium *medium, dev_t device, struct error *err) {
    const struct medium_config *config = medium->config;
    struct stat status;
    if (config->on_device) {
        if (stat(config->on_device, &status) != 0 || !device || status.st_rdev != device)
            return error_input(err, "%s is not on %s, as on_device says; is the drive mounted?",
                               config->directory, config->on_device);
    } else if (stat("/", &status) == 0 && status.st_dev == medium->device) {
        medium->info.warning =
            message_text("it is on the system disk; if a drive was meant, it is not mounted");
    }
    return true;
}

static bool inspect(struct medium *medium, const Api__MediumRequest *request, struct error *err) {
    (void)request;
    const char *directory = medium->config->directory;
    const char *path = arena_own(&medium->arena, realpath(directory, NULL));
    struct stat status;
    struct statvfs space;
    medium->claim_fd = path ? open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC) : -1;
    if (!path || medium->claim_fd < 0 || fstat(medium->claim_fd, &status) != 0 ||
        fstatvfs(medium->claim_fd, &space) != 0 || access(path, W_OK) != 0)
        return error_input(err, "cannot write in the directory %s: %m", directory);
    if (flock(medium->claim_fd, LOCK_EX | LOCK_NB) != 0)
        return error_input(err, "%s is held by a campaign already", directory);
    medium->device = status.st_dev;
    char unique[9];
    random_secret(unique, sizeof unique);
    medium->folder = arena_printf(&medium->arena, "%s/mbwu-%s", path, unique);
    dev_t device = find_block_device(medium, path);
    struct device_identity identity;
    struct error no_device;
    if (device && device_describe(device, &identity, &no_device))
        medium_describe(medium, &identity);
    medium->info.size_bytes = (uint64_t)space.f_bavail * space.f_frsize;
    return check_intended_device(medium, device, err);
}

static bool claim(struct medium *medium, const Api__MediumRequest *request, struct error *err) {
    (void)request;
    struct undo_step step = {UNDO_TREE, .path = medium->folder};
    return undo_add(medium->state_dir, medium->owner, step, err) &&
           file_make_folders(medium->folder, 0700, err);
}

const struct medium_kind directory_medium = {"directory", inspect, claim};
