/* Direct I/O to a guarded device, at a fixed number of requests in flight. */
#pragma once

#include "common/histogram.h"
#include "precondition/guard.h"
#include "precondition/progress.h"

struct io_job {
    const char *step;     /* its name in progress reports */
    uint64_t range_bytes; /* nothing beyond is touched; at least one block */
    unsigned block_bytes;
    unsigned read_percent;
    bool sequential; /* from start_bytes, round and round the range; one thread only */
    uint64_t start_bytes;
    bool zeros; /* instead of fresh random data */
    unsigned threads, depth;
    /* It ends after either; 0 is no limit. total_bytes is for one thread only. */
    int64_t duration_ns;
    uint64_t total_bytes;
    uint64_t seed;
    struct histogram *latency; /* unless NULL, every request is added to it */
};

/* Every request sent is counted, and the time runs until the last of them ended. */
struct io_result {
    const char *engine; /* "io_uring", or what stood in for it */
    uint64_t reads, writes;
    uint64_t read_bytes, written_bytes;
    int64_t elapsed_ns;
    uint64_t next_bytes; /* where a sequential job would go on */
};

/* A failed or short request, an interrupt, and a minute in which no request ends are errors. */
bool io_run(struct guard *guard, const struct io_job *job,
            const struct precondition_progress *progress, struct io_result *result,
            struct error *err);
