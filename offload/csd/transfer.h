/* Direct reads and writes between memory and several drives, all busy at once. */
#pragma once

#include "offload/pages/reader.h"

/* A read from `reader` or, without one, a write to `fd`. A write's offset, memory and size are
 * multiples of READER_ALIGNMENT. */
struct move {
    const struct reader *reader;
    int fd;
    uint64_t offset;
    uint8_t *memory;
    size_t size;
};

/* A zeroed one has nothing to do. */
struct transfer {
    struct piece *pieces;
    size_t count;
    size_t drive, drive_pieces, drive_count;
};

static inline size_t transfer_round_up(size_t size) {
    return (size + READER_ALIGNMENT - 1) / READER_ALIGNMENT * READER_ALIGNMENT;
}

/* Add one drive's moves before the next drive's. */
void transfer_add(struct transfer *transfer, size_t drive, struct move move);
/* Does the moves, adds the time that they took to `elapsed_ns`, and leaves the transfer empty. */
bool transfer_run(struct transfer *transfer, int64_t *elapsed_ns, struct error *err);

/* Makes a file without a name in the folder, for direct writes. -1 on failure. */
int transfer_scratch_file(const char *folder, struct error *err);
/* Aligned memory whose pages are present already, so that no timed step pays for them. For free. */
void *transfer_allocate(size_t size) __attribute__((returns_nonnull));
