#include "kvserver/hash/superblock.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>
#include <xxhash.h>

#include "common/random.h"

#define MAGIC "mbwuhash"
#define VERSION 1
#define COPIES 2
#define MAX_MARK_BLOCKS (UINT64_C(1) << 44)

union copy {
    struct superblock fields;
    _Alignas(SUPERBLOCK_BYTES) char bytes[SUPERBLOCK_BYTES];
};

static uint64_t checksum(const union copy *copy) {
    size_t start = offsetof(struct superblock, version);
    return XXH3_64bits(copy->bytes + start, sizeof copy->bytes - start);
}

struct superblock superblock_new(uint32_t block_bytes, uint64_t capacity_bytes) {
    struct superblock superblock = {.version = VERSION,
                                    .block_bytes = block_bytes,
                                    .store_id = random_fresh_seed(),
                                    .capacity_bytes = capacity_bytes,
                                    .clean = true};
    memcpy(superblock.magic, MAGIC, sizeof superblock.magic);
    return superblock;
}

static bool makes_sense(const struct superblock *superblock) {
    return superblock->version == VERSION && superblock->mark_blocks <= MAX_MARK_BLOCKS &&
           (superblock->block_bytes == 512 || superblock->block_bytes == 4096);
}

bool superblock_read(int fd, const char *name, struct superblock *superblock, struct error *err) {
    bool marked = false, found = false;
    int read_errno = 0;
    for (off_t i = 0; i < COPIES; i++) {
        union copy copy = {.bytes = {0}};
        if (pread(fd, copy.bytes, sizeof copy, i * SUPERBLOCK_BYTES) < 0)
            read_errno = errno;
        if (memcmp(copy.fields.magic, MAGIC, sizeof copy.fields.magic) != 0)
            continue;
        marked = true;
        if (copy.fields.checksum != checksum(&copy))
            continue;
        if (copy.fields.version > VERSION)
            return error_input(err,
                               "%s has format version %u, and this program reads only %d; use a "
                               "newer mbwu",
                               name, copy.fields.version, VERSION);
        if (makes_sense(&copy.fields) &&
            (!found || copy.fields.generation > superblock->generation)) {
            *superblock = copy.fields;
            found = true;
        }
    }
    if (found)
        return true;
    if ((errno = read_errno) != 0)
        return error_system(err, "cannot read %s", name);
    return marked ? error_set(err, "both superblocks of %s are damaged; it was left as it is", name)
                  : error_input(err, "%s holds no hash store; it was left as it is", name);
}

bool superblock_write(int fd, const char *name, struct superblock *superblock, struct error *err) {
    for (int i = 0; i < COPIES; i++) {
        union copy copy = {.bytes = {0}};
        superblock->generation++;
        copy.fields = *superblock;
        copy.fields.checksum = checksum(&copy);
        off_t offset = (off_t)((superblock->generation - 1) % COPIES) * SUPERBLOCK_BYTES;
        errno = ENOSPC;
        if (pwrite(fd, copy.bytes, sizeof copy, offset) != sizeof copy || fdatasync(fd) != 0)
            return error_system(err, "cannot write the superblock of %s", name);
    }
    return true;
}
