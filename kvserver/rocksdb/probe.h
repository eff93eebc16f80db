/* Finds out where one operation's blocks came from and where its time went. */
#pragma once

#include "kvserver/rocksdb/options.h"
#include "kvserver/rocksdb/tally.h"

/* One thread's. Between a begin and its end, that thread does nothing but the operation. */
struct probe {
    struct tally tally;
    const struct rocks_options *options;
    rocksdb_perfcontext_t *perf;
    bool direct;

    uint32_t weight; /* of the operation under way; 0 if it is not probed */
    int64_t start_ns;
    long start_sectors;
};

/* Tries RocksDB's counters and timers. Those that do not respond become unknown on the board, with
 * a warning. Call it before any probe is opened. */
void probe_calibrate(struct tally_board *board, const struct rocks_options *options,
                     const struct warner *warner);

void probe_open(struct probe *probe, struct tally_board *board,
                const struct rocks_options *options);
void probe_close(struct probe *probe);

void probe_begin_read(struct probe *probe);
void probe_end_get(struct probe *probe);
void probe_end_scan(struct probe *probe, size_t records, size_t bytes);

void probe_begin_write(struct probe *probe);
void probe_end_write(struct probe *probe);

/* False on a kernel built without I/O accounting, where every read would look like a cache hit. */
bool probe_sees_devices(void);

/* How many of one operation's `reads`, `bytes` in all, were served without a device, given that it
 * fetched `device_bytes`. */
double probe_paged_reads(double reads, double bytes, double device_bytes, bool direct);
