/* What a store says of itself, in two copies at the start of its file or device. */
#pragma once

#include <stdint.h>

#include "common/error.h"

#define SUPERBLOCK_BYTES 4096

/* Every version keeps the first three fields. */
struct superblock {
    char magic[8];
    uint64_t checksum; /* of the rest of the copy's 4,096 bytes */
    uint32_t version;
    uint32_t block_bytes;
    uint64_t generation;
    uint64_t store_id;
    uint64_t capacity_bytes; /* where the records must end; 0 for a file */
    uint64_t mark_blocks;    /* no record was ever written beyond this many blocks */
    uint64_t clean;          /* closed in order; only then do the next two hold */
    uint64_t live_records, live_digest;
};

/* Of an empty store with a new id. */
struct superblock superblock_new(uint32_t block_bytes, uint64_t capacity_bytes);
/* The newer sound copy. `name` is for messages. */
bool superblock_read(int fd, const char *name, struct superblock *superblock, struct error *err);
/* Writes and syncs one copy and then the other, so a crash or a bad sector spoils only one. It
 * never yields. */
bool superblock_write(int fd, const char *name, struct superblock *superblock, struct error *err);
