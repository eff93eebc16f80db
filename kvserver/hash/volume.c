/* Records start 1 MiB in, and on a device they end 1 MiB short. Other software looks for its
 * signatures in those two places, and must not find a user's value there. */
#include "kvserver/hash/volume.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <sys/uio.h>
#include <unistd.h>

#include "common/clock.h"
#include "common/file.h"
#include "common/memory.h"
#include "common/units.h"
#include "kvserver/engine.h"
#include "kvserver/loop/io.h"
#include "precondition/guard.h"

#define MARGIN_BYTES (UINT64_C(1) << 20)
#define LEAST_DEVICE_BYTES (4 * MARGIN_BYTES)
#define IO_ALIGNMENT 4096
/* A killed server's lock lasts until the kernel has finished its last writes. */
#define LOCK_PATIENCE_NS (2 * NS_PER_S)

void *io_buffer_reserve(struct io_buffer *buffer, size_t bytes) {
    if (bytes > buffer->capacity) {
        free(buffer->data);
        buffer->data = xrealloc(NULL, bytes + IO_ALIGNMENT);
        buffer->capacity = bytes;
    }
    return (char *)buffer->data + (-(uintptr_t)buffer->data & (IO_ALIGNMENT - 1));
}

void io_buffer_release(struct io_buffer *buffer) {
    free(buffer->data);
    *buffer = (struct io_buffer){0};
}

static uint32_t new_block_bytes(const struct tuning *tuning) {
    return tuning->block_bytes ? (uint32_t)tuning->block_bytes : TUNING_DEFAULT_BLOCK_BYTES;
}

bool volume_format(const struct guard *device, uint64_t range_bytes, const struct tuning *tuning,
                   struct error *err) {
    const struct device_identity *identity = guard_identity(device);
    if (range_bytes < LEAST_DEVICE_BYTES)
        return error_input(err, "%s is too small: a hash store needs 4 MiB", identity->name);
    if (new_block_bytes(tuning) < identity->sector_bytes)
        return error_input(err, "%s has sectors of %u bytes, too large for block=%u",
                           identity->name, identity->sector_bytes, new_block_bytes(tuning));
    if (!guard_verify(device, err))
        return false;
    int fd = guard_descriptor(device);
    CLEANUP(io_buffer_release) struct io_buffer buffer = {0};
    void *zeros = memset(io_buffer_reserve(&buffer, MARGIN_BYTES), 0, MARGIN_BYTES);
    uint64_t tail = identity->size_bytes - MARGIN_BYTES;
    if (pwrite(fd, zeros, MARGIN_BYTES, 0) != MARGIN_BYTES ||
        pwrite(fd, zeros, MARGIN_BYTES, (off_t)tail) != MARGIN_BYTES)
        return error_system(err, "cannot write to %s", identity->name);
    struct superblock superblock =
        superblock_new(new_block_bytes(tuning), range_bytes < tail ? range_bytes : tail);
    return superblock_write(fd, identity->name, &superblock, err);
}

static bool lock_file(const struct volume *volume, struct error *err) {
    int64_t deadline_ns = clock_now_ns() + LOCK_PATIENCE_NS;
    while (flock(volume->fd, LOCK_EX | LOCK_NB) != 0) {
        if (errno != EWOULDBLOCK)
            return error_system(err, "cannot lock %s", volume->name);
        if (clock_now_ns() > deadline_ns)
            return error_set(err, "the store %s is in use by another process", volume->name);
        clock_sleep(10 * NS_PER_MS);
    }
    return true;
}

static bool make_file(struct volume *volume, const char *dir, const struct tuning *tuning,
                      struct error *err) {
    struct superblock superblock = superblock_new(new_block_bytes(tuning), 0);
    if (!superblock_write(volume->fd, volume->name, &superblock, err))
        return false;
    CLEANUP(io_buffer_release) struct io_buffer buffer = {0};
    size_t bytes = superblock.block_bytes;
    if (pread(volume->fd, io_buffer_reserve(&buffer, bytes), bytes, (off_t)bytes) < 0) {
        error_fill(err, EXIT_BAD_INPUT, errno, "%s cannot be read with block=%zu", dir, bytes);
        unlink(volume->name);
        return false;
    }
    AUTO_CLOSE int folder = open(dir, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    return (folder >= 0 && fsync(folder) == 0) || error_system(err, "cannot sync %s", dir);
}

static bool open_file(struct volume *volume, const struct store_config *config,
                      const struct tuning *tuning, uint64_t *size_bytes, struct error *err) {
    volume->is_file = true;
    volume->name = xasprintf("%s/%s", config->dir, hash_engine.marker);
    struct stat status;
    if (config->must_exist &&
        (stat(volume->name, &status) == 0 ? !status.st_size : errno == ENOENT))
        return error_input(err, "%s holds no hash store; load one first", config->dir);
    if (!file_make_folders(config->dir, 0755, err))
        return false;
    if ((volume->fd = open(volume->name, O_RDWR | O_CREAT | O_NOCTTY | O_CLOEXEC, 0644)) < 0)
        return error_system(err, "cannot open %s", volume->name);
    if (!lock_file(volume, err))
        return false;
    if (fstat(volume->fd, &status) != 0 || !S_ISREG(status.st_mode))
        return error_input(err, "%s is no plain file; for a drive, use --device", volume->name);
    if (fcntl(volume->fd, F_SETFL, O_DIRECT) != 0)
        return error_input(err,
                           "the file system of %s has no direct I/O (O_DIRECT), which the hash "
                           "engine needs; use one that has, such as ext4 or XFS",
                           config->dir);
    *size_bytes = (uint64_t)status.st_size;
    return status.st_size > 0 || make_file(volume, config->dir, tuning, err);
}

static bool open_device(struct volume *volume, const struct guard *device, uint64_t *size_bytes,
                        struct error *err) {
    volume->name = xasprintf("/dev/%s", guard_identity(device)->name);
    *size_bytes = guard_identity(device)->size_bytes;
    return (volume->fd = fcntl(guard_descriptor(device), F_DUPFD_CLOEXEC, 0)) >= 0 ||
           error_system(err, "cannot open %s", volume->name);
}

static uint64_t blocks_within(const struct volume *volume, uint64_t bytes) {
    return bytes > MARGIN_BYTES ? (bytes - MARGIN_BYTES) / volume->block_bytes : 0;
}

/* A limit of 0 is none. */
static void lower_limit(struct volume *volume, uint64_t bytes) {
    if (bytes && blocks_within(volume, bytes) < volume->limit_blocks)
        volume->limit_blocks = blocks_within(volume, bytes);
}

bool volume_open(struct volume *volume, const struct store_config *config,
                 const struct tuning *tuning, struct error *err) {
    struct superblock *superblock = &volume->superblock;
    uint64_t size_bytes;
    volume->fd = -1;
    if (!(config->device ? open_device(volume, config->device, &size_bytes, err)
                         : open_file(volume, config, tuning, &size_bytes, err)) ||
        !superblock_read(volume->fd, volume->name, superblock, err))
        return false;
    volume->block_bytes = superblock->block_bytes;
    volume->store_id = superblock->store_id;
    if (tuning->block_bytes && tuning->block_bytes != volume->block_bytes)
        return error_input(err, "%s was made with block=%u, which cannot change", volume->name,
                           volume->block_bytes);
    if (superblock->mark_blocks > blocks_within(volume, size_bytes)) {
        if (!tuning->salvage)
            return error_set(err,
                             "%s is cut short, at %s; it was left as it is. The engine option "
                             "salvage=true keeps what remains",
                             volume->name, units_format(UNIT_BYTES, (double)size_bytes).text);
        superblock->mark_blocks = blocks_within(volume, size_bytes);
    }
    volume->limit_blocks = UINT64_MAX;
    lower_limit(volume, superblock->capacity_bytes);
    lower_limit(volume, tuning->size_bytes);
    lower_limit(volume, volume->is_file ? 0 : size_bytes - MARGIN_BYTES);
    return true;
}

void volume_close(struct volume *volume) {
    cleanup_close(&volume->fd);
    free(volume->name);
}

static uint64_t offset_of(const struct volume *volume, uint64_t block) {
    return MARGIN_BYTES + block * volume->block_bytes;
}

bool volume_read(struct volume *volume, uint64_t block, uint64_t blocks, void *bytes,
                 struct error *err) {
    uint64_t offset = offset_of(volume, block);
    for (size_t done = 0, length = blocks * volume->block_bytes; done < length;) {
        ssize_t moved = loop_pread(volume->fd, (char *)bytes + done, length - done, offset + done);
        if (moved == 0)
            return error_set(err, "%s ends before byte %" PRIu64, volume->name, offset + length);
        if (moved < 0 && errno != EINTR)
            return error_system(err, "cannot read %s at byte %" PRIu64, volume->name, offset);
        done += moved < 0 ? 0 : (size_t)moved;
    }
    return true;
}

bool volume_check_writable(const struct volume *volume, struct error *err) {
    if (!volume->write_errno)
        return true;
    errno = volume->write_errno;
    return error_system(err, "%s takes no more writes until it is reopened, as one failed",
                        volume->name);
}

static bool fail_for_good(struct volume *volume, struct error *err) {
    volume->write_errno = error_last_errno();
    return error_system(err, "cannot write to %s", volume->name);
}

bool volume_write(struct volume *volume, uint64_t block, uint64_t blocks, const void *bytes,
                  bool sync, struct error *err) {
    if (!volume_check_writable(volume, err))
        return false;
    uint64_t offset = offset_of(volume, block);
    for (size_t done = 0, length = blocks * volume->block_bytes; done < length;) {
        ssize_t moved = loop_pwrite(volume->fd, (const char *)bytes + done, length - done,
                                    offset + done, sync ? RWF_DSYNC : 0);
        if (moved == 0)
            errno = ENOSPC;
        if (moved <= 0 && errno != EINTR)
            return fail_for_good(volume, err);
        done += moved < 0 ? 0 : (size_t)moved;
    }
    return true;
}

bool volume_sync(struct volume *volume, struct error *err) {
    return volume_check_writable(volume, err) &&
           (loop_fdatasync(volume->fd) == 0 || fail_for_good(volume, err));
}

bool volume_save_superblock(struct volume *volume, struct error *err) {
    return volume_check_writable(volume, err) &&
           (superblock_write(volume->fd, volume->name, &volume->superblock, err) ||
            fail_for_good(volume, err));
}

/* Where there is no fallocate, the file is left sparse, and a full disk fails a write instead. */
static bool extend_file(const struct volume *volume, uint64_t blocks) {
    off_t start = (off_t)offset_of(volume, volume->superblock.mark_blocks);
    off_t length = (off_t)(blocks * volume->block_bytes);
    return fallocate(volume->fd, 0, start, length) == 0 ||
           (errno == EOPNOTSUPP && ftruncate(volume->fd, start + length) == 0);
}

bool volume_grow(struct volume *volume, uint64_t least, uint64_t wanted) {
    uint64_t mark = volume->superblock.mark_blocks;
    uint64_t room = volume->limit_blocks > mark ? volume->limit_blocks - mark : 0;
    uint64_t blocks = wanted < room ? wanted : room;
    if (blocks < least || volume->write_errno)
        return false;
    while (volume->is_file && !extend_file(volume, blocks)) {
        if (blocks == least)
            return false;
        blocks = blocks / 2 > least ? blocks / 2 : least;
    }
    /* The file's new length must be on the medium before a superblock that relies on it. */
    struct error err;
    if (volume->is_file && fdatasync(volume->fd) != 0)
        return fail_for_good(volume, &err);
    volume->superblock.mark_blocks += blocks;
    return volume_save_superblock(volume, &err);
}
