#include "precondition/purge/witness.h"

#include <stdlib.h>
#include <unistd.h>

#include "common/memory.h"
#include "common/random.h"
#include "precondition/io/noise.h"

#define SAMPLES 16
#define DIRECT_ALIGNMENT 4096

struct witness {
    int fd;
    size_t sector_bytes;
    uint64_t stride_bytes;
    char *memory;
    char *sectors; /* aligned within `memory`: the samples, then room for one more */
    bool holds_data[SAMPLES];
};

static char *sector_at(const struct witness *witness, size_t index) {
    return witness->sectors + index * witness->sector_bytes;
}

static bool read_sample(const struct witness *witness, size_t index, char *to) {
    return pread(witness->fd, to, witness->sector_bytes, (off_t)(index * witness->stride_bytes)) ==
           (ssize_t)witness->sector_bytes;
}

/* An erased sector reads as zeros, ones or a short pattern of the maker's. */
static bool is_blank(const char *sector, size_t bytes) {
    return memcmp(sector, sector + 16, bytes - 16) == 0;
}

struct witness *witness_take(int fd, const struct device_identity *device) {
    struct witness *witness = xcalloc(1, sizeof *witness);
    size_t bytes = witness->sector_bytes = device->sector_bytes;
    witness->fd = fd;
    witness->stride_bytes = device->size_bytes / bytes / SAMPLES * bytes;
    witness->memory = xcalloc(1, (SAMPLES + 1) * bytes + DIRECT_ALIGNMENT);
    witness->sectors = witness->memory + -(uintptr_t)witness->memory % DIRECT_ALIGNMENT;
    for (size_t i = 0; i < SAMPLES; i++)
        witness->holds_data[i] = read_sample(witness, i, sector_at(witness, i)) &&
                                 !is_blank(sector_at(witness, i), bytes);
    return witness;
}

bool witness_plant(struct witness *witness, struct error *err) {
    struct noise noise;
    noise_seed(&noise, random_fresh_seed());
    noise_fill(&noise, witness->sectors, witness->sector_bytes);
    witness->holds_data[0] = true;
    return (pwrite(witness->fd, witness->sectors, witness->sector_bytes, 0) > 0 &&
            fdatasync(witness->fd) == 0) ||
           error_system(err, "cannot write the first sector");
}

bool witness_survives(struct witness *witness) {
    char *now = sector_at(witness, SAMPLES);
    for (size_t i = 0; i < SAMPLES; i++)
        if (witness->holds_data[i] && read_sample(witness, i, now) &&
            memcmp(now, sector_at(witness, i), witness->sector_bytes) == 0)
            return true;
    return false;
}

void witness_free(struct witness *witness) {
    if (witness)
        free(witness->memory);
    free(witness);
}
