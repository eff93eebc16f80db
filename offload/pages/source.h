/* One input of a function: extents of files, one after another. */
#pragma once

#include "offload/pages/stored.h"

#define SOURCE_TO_END UINT64_MAX

struct piece {
    struct reader *reader;
    uint64_t offset, size;
    struct stored_header stored; /* of a whole file in page-aligned storage */
};

/* A zeroed source is empty. */
struct source {
    struct piece *pieces; /* none is empty */
    size_t count;
    uint64_t size;
    bool cached; /* a file is read from memory */
};

/* Takes over the reader, which may be NULL after a failure. */
bool source_add(struct source *source, struct reader *reader, uint64_t offset, uint64_t length,
                struct error *err);
void source_release(struct source *source);

/* Puts the place of that byte of the source before the error's message, as "FILE, line 7 (byte
 * 812)". Counting lines reads the file again. Always false. */
bool source_blame(const struct source *source, uint64_t offset, size_t record_bytes,
                  struct error *err);
