/* Writes a stream over extents of files, past the page cache wherever blocks are whole. */
#pragma once

#include <stdint.h>

#include "common/buffer.h"

/* A zeroed sink has no room. */
struct sink {
    struct sink_extent *extents;
    size_t count, current;
    uint64_t written;
    /* What is not written yet ends at the current extent's offset, and lies at the same place in
     * its block as it will in the file. */
    uint8_t *staging;
    size_t staged;
};

/* Takes over `fd`. A length of all ones has no end. */
void sink_add(struct sink *sink, int fd, const char *name, uint64_t offset, uint64_t length);
/* Empties every file. It comes after all have been opened, so that a refusal of one loses nothing.
 */
bool sink_truncate(struct sink *sink, struct error *err);
bool sink_write(struct sink *sink, const void *bytes, size_t size, struct error *err);
/* Returns once all that was written is on the medium. */
bool sink_sync(struct sink *sink, struct error *err);
void sink_release(struct sink *sink);
