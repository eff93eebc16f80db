/* The file or device under a store, as numbered blocks, with direct I/O. */
#pragma once

#include "kvserver/hash/record.h"
#include "kvserver/hash/superblock.h"
#include "kvserver/tuning.h"

struct volume {
    int fd;
    char *name;
    bool is_file;
    uint32_t block_bytes;
    uint64_t store_id;
    uint64_t limit_blocks; /* that the mark may rise to */
    struct superblock superblock;
    _Atomic int write_errno; /* of the first write that failed */
};

/* Memory that direct I/O can use. A zeroed one is empty. */
struct io_buffer {
    void *data;
    size_t capacity;
};

/* Its contents are lost. */
void *io_buffer_reserve(struct io_buffer *buffer, size_t bytes);
void io_buffer_release(struct io_buffer *buffer);

/* Makes an empty store in the first `range_bytes` of the device. */
bool volume_format(const struct guard *device, uint64_t range_bytes, const struct tuning *tuning,
                   struct error *err);
/* Writes only to make a new file. Close the volume even if this fails. */
bool volume_open(struct volume *volume, const struct store_config *config,
                 const struct tuning *tuning, struct error *err);
void volume_close(struct volume *volume);

/* These three may yield, and any thread may call them. After one write or sync has failed, what
 * the medium holds is unknown, so all later ones are refused. */
bool volume_read(struct volume *volume, uint64_t block, uint64_t blocks, void *bytes,
                 struct error *err);
bool volume_write(struct volume *volume, uint64_t block, uint64_t blocks, const void *bytes,
                  bool sync, struct error *err);
bool volume_sync(struct volume *volume, struct error *err);
bool volume_check_writable(const struct volume *volume, struct error *err);

/* These two never yield, and are for one thread at a time. */
bool volume_save_superblock(struct volume *volume, struct error *err);
/* Raises the mark by `wanted` blocks, or by as few as `least`. False if there is no room, or if
 * the volume is no longer writable. */
bool volume_grow(struct volume *volume, uint64_t least, uint64_t wanted);

static inline struct record_place volume_place(const struct volume *volume, uint64_t block) {
    return (struct record_place){volume->store_id, block, volume->block_bytes};
}
