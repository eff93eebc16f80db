/* Finds out by trial how to switch on RocksDB's perf context, and which parts of it work. */
#pragma once

#include <stdbool.h>

struct perf_support {
    int level;     /* for rocksdb_set_perf_level: the cheapest that gives the most */
    bool blocks;   /* it counts the blocks that come from files and from the block cache */
    bool blobs;    /* it counts the blobs that come from files */
    bool metadata; /* its report gives all of perf_metadata_hits and perf_metadata_reads */
    bool timers;   /* it times every read of a table file, and the steps of a write */
};

/* The labels, in the text of a report, of the counts of blocks that are not data. NULL ends each.
 */
extern const char *const perf_metadata_hits[], *const perf_metadata_reads[];

/* Uses a small database in memory. If that cannot be made, nothing is supported. */
struct perf_support perf_find_support(void);
