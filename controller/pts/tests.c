#include "controller/pts/tests.h"

#include "precondition/precondition.h"

#define KIB 1024U
#define FILL PRECONDITION_FILL_BLOCK_BYTES

const struct pts_test pts_tests[] = {
    {.name = "prepare",
     .cycles = {{.fill_block_bytes = FILL}},
     .cycle_count = 1,
     .threads = 1,
     .depth = 32,
     .sequential = true},
    {.name = "iops",
     .metric = "iops",
     .cycles = {{.fill_block_bytes = FILL,
                 .mixes = {100, 95, 65, 50, 35, 5, 0},
                 .mix_count = 7,
                 .sizes = {1024 * KIB, 128 * KIB, 64 * KIB, 32 * KIB, 16 * KIB, 8 * KIB, 4 * KIB,
                           512},
                 .tracked = {{0, 4 * KIB}, {65, 64 * KIB}, {100, 1024 * KIB}}}},
     .cycle_count = 1},
    {.name = "throughput",
     .metric = "mb_per_s",
     .cycles = {{1024 * KIB, {100, 0}, 2, {1024 * KIB}, {{0, 1024 * KIB}}},
                {128 * KIB, {100, 0}, 2, {128 * KIB}, {{0, 128 * KIB}}}},
     .cycle_count = 2,
     .sequential = true,
     .threads = 1,
     .depth = 32},
    {.name = "latency",
     .metric = "mean_latency_ms",
     .cycles = {{FILL, {100, 65, 0}, 3, {8 * KIB, 4 * KIB, 512}, {{0, 4 * KIB}}}},
     .cycle_count = 1,
     .threads = 1,
     .depth = 1,
     .percentile_points = 20},
    {.name = "wsat",
     .metric = "iops",
     .cycles = {{0, {0}, 1, {4 * KIB}, {{0, 4 * KIB}}}},
     .cycle_count = 1,
     .saturates = true},
    {0},
};
