/* The tests of the SNIA Solid State Storage Performance Test Specification, as data. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

/* One mix at one block size. */
struct pts_load {
    unsigned read_percent;
    unsigned block_bytes;
};

/* A cycle purges, fills, and repeats a round of every mix at every size until that is steady.
 * Lists of sizes end in 0. */
struct pts_cycle {
    unsigned fill_block_bytes; /* 0 for no fill */
    unsigned mixes[7];         /* percent reads */
    size_t mix_count;
    unsigned sizes[9];
    struct pts_load tracked[4]; /* these must all be steady at once */
};

struct pts_test {
    const char *name;
    const char *metric; /* the figure that is tracked, by its key in the results */
    struct pts_cycle cycles[2];
    size_t cycle_count;
    bool sequential;
    unsigned threads, depth;    /* 0: the profile's */
    unsigned percentile_points; /* afterwards, 4 KiB writes for this many points' time */
    bool saturates;             /* only every 31st round is tracked; see PTS_SATURATION_FILLS */
};

#define PTS_SATURATION_STRIDE 31
/* Write saturation also ends once this many times the capacity is written. */
#define PTS_SATURATION_FILLS 4

/* Ends in one whose name is NULL. */
extern const struct pts_test pts_tests[];
