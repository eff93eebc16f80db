/* A run of one series' samples, packed without loss. docs/records.md gives the bytes. */
#pragma once

#include "common/buffer.h"
#include "controller/records/read.h"

/* A zeroed chunk is empty. */
struct chunk {
    struct buffer bytes;
    size_t count;
    int64_t first_ns, last_ns;
    uint64_t step_ns, bits; /* the last sample's distance from the one before, and its value */
    size_t note_at;         /* where in `bytes` the last note is; 0 if none */
};

void chunk_append(struct chunk *chunk, int64_t at_ns, double value, const char *note);
/* Leaves it empty. */
void chunk_release(struct chunk *chunk);

/* False if the bytes are damaged. */
bool chunk_visit(const void *bytes, size_t length, sample_visitor *visit, void *context);
