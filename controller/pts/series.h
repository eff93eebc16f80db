/* What was measured at each load, round by round, and what follows from it. No I/O here. */
#pragma once

#include <jansson.h>
#include <stdint.h>

#include "common/steady.h"
#include "controller/pts/tests.h"

struct pts_sample {
    uint64_t reads, writes, bytes;
    double seconds;
    double mean_latency_ms, max_latency_ms;
};

struct pts_series {
    struct pts_load load;
    bool tracked;
    struct pts_sample *samples;
    size_t count;
    uint64_t next_bytes; /* where a sequential load goes on in the next round */
};

/* The rounds that the result is the mean of: `count` of them from `first`, `stride` apart. */
struct pts_window {
    enum steady_state state;
    size_t first, count, stride;
};

/* Over the first `rounds` rounds, which every series must have. The state is the worst of the
 * tracked series'. Until write saturation is steady, its window is the last five rounds. */
struct pts_window pts_series_judge(const struct pts_test *test, const struct pts_series *series,
                                   size_t series_count, size_t rounds);

/* A new object: the load, its first `rounds` rounds, and each figure over the window. */
json_t *pts_series_to_json(const struct pts_test *test, const struct pts_series *series,
                           size_t rounds, const struct pts_window *window);
