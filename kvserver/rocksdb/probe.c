/* Two witnesses, both private to the calling thread, so compaction never shows in them: RocksDB's
 * perf context tells what an operation asked of the block cache and of files, and the kernel tells
 * what the thread asked of devices meanwhile.
 *
 * Reads are sampled, since asking the kernel takes two system calls. Writes are all timed: a stall
 * is rare and long, which a sample would miss or multiply. */
#include "kvserver/rocksdb/probe.h"

#include <math.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <unistd.h>

#include "common/clock.h"
#include "common/memory.h"
#include "kvserver/rocksdb/perf.h"

#define SECTOR_BYTES 512
#define FULL_BLOCK_SHARE 0.9 /* RocksDB ends a block within a tenth of block_size */

void probe_calibrate(struct tally_board *board, const struct rocks_options *options,
                     const struct warner *warner) {
    if (board->unprobed)
        return;
    struct perf_support support = perf_find_support();
    bool uses_blobs = rocksdb_options_get_enable_blob_files(options->for_table);
    board->perf_level = support.level;
    board->times_unknown = !support.timers;
    board->blocks_unknown = !support.blocks || (uses_blobs && !support.blobs) ||
                            (options->metadata_on_demand && !support.metadata);
    if (board->blocks_unknown)
        warner_warn(warner,
                    "the block counters of RocksDB %s do not respond, so the share of blocks that "
                    "caches serve is unknown",
                    store_rocksdb_version());
    if (board->times_unknown)
        warner_warn(warner,
                    "the timers of RocksDB %s do not respond, so memtable hits and the time spent "
                    "waiting for the medium are unknown",
                    store_rocksdb_version());
}

void probe_open(struct probe *probe, struct tally_board *board,
                const struct rocks_options *options) {
    probe->options = options;
    probe->perf = rocksdb_perfcontext_create();
    probe->direct = rocksdb_options_get_use_direct_reads(options->for_table);
    rocksdb_set_perf_level(rocksdb_disable);
    tally_join(&probe->tally, board);
}

void probe_close(struct probe *probe) {
    tally_leave(&probe->tally);
    rocksdb_perfcontext_destroy(probe->perf);
}

bool probe_sees_devices(void) {
    return access("/proc/self/io", F_OK) == 0;
}

static long sectors_read(void) {
    struct rusage usage;
    getrusage(RUSAGE_THREAD, &usage);
    return usage.ru_inblock;
}

static double metric(const struct probe *probe, int which) {
    return (double)rocksdb_perfcontext_metric(probe->perf, which);
}

static double metric_s(const struct probe *probe, int which) {
    return metric(probe, which) / NS_PER_S;
}

static void start_timing(struct probe *probe) {
    rocksdb_perfcontext_reset(probe->perf);
    rocksdb_set_perf_level(probe->tally.board->perf_level);
    probe->start_ns = clock_now_ns();
}

static double stop_timing(const struct probe *probe) {
    double busy_s = clock_seconds(clock_now_ns() - probe->start_ns);
    rocksdb_set_perf_level(rocksdb_disable);
    return busy_s;
}

void probe_begin_read(struct probe *probe) {
    probe->weight = probe->tally.board->unprobed ? 0 : tally_choose(&probe->tally);
    if (!probe->weight)
        return;
    probe->start_sectors = sectors_read();
    start_timing(probe);
}

double probe_paged_reads(double reads, double bytes, double device_bytes, bool direct) {
    if (device_bytes == 0)
        return reads;
    if (direct || reads <= 1)
        return 0;
    /* A block starts anywhere in a page, so a miss fetches a page more than the block, on average.
     * Dividing by the block's own size would let one miss hide one hit. */
    double miss_bytes = bytes / reads + (double)sysconf(_SC_PAGESIZE);
    return reads - fmin(reads, fmax(1, round(device_bytes / miss_bytes)));
}

struct reading {
    double busy_s, wait_s;
    double cached, reads; /* data blocks */
    double read_bytes, device_bytes;
};

static double sum_reported(const char *report, const char *const *labels) {
    double sum = 0;
    for (; *labels; labels++) {
        const char *found = strstr(report, *labels);
        sum += found ? strtod(found + strlen(*labels), NULL) : 0;
    }
    return sum;
}

/* The C API gives these counts only as text, so they are asked for only where they can matter. */
static void leave_out_metadata(const struct probe *probe, struct reading *reading) {
    AUTO_FREE char *report = rocksdb_perfcontext_report(probe->perf, true);
    reading->cached -= sum_reported(report, perf_metadata_hits);
    reading->reads -= sum_reported(report, perf_metadata_reads);
}

static struct reading take_reading(const struct probe *probe) {
    struct reading reading = {.busy_s = stop_timing(probe)};
    reading.device_bytes = (double)(sectors_read() - probe->start_sectors) * SECTOR_BYTES;
    reading.wait_s =
        metric_s(probe, rocksdb_block_read_time) + metric_s(probe, rocksdb_blob_read_time);
    reading.cached =
        metric(probe, rocksdb_block_cache_hit_count) + metric(probe, rocksdb_blob_cache_hit_count);
    reading.reads =
        metric(probe, rocksdb_block_read_count) + metric(probe, rocksdb_blob_read_count);
    reading.read_bytes =
        metric(probe, rocksdb_block_read_byte) + metric(probe, rocksdb_blob_read_byte);
    if (probe->options->metadata_on_demand)
        leave_out_metadata(probe, &reading);
    return reading;
}

static void count_reading(struct probe *probe, const struct reading *reading) {
    struct tally *tally = &probe->tally;
    double weight = probe->weight;
    double paged = probe_paged_reads(reading->reads, reading->read_bytes, reading->device_bytes,
                                     probe->direct);
    tally_add(tally, STORE_BLOCKS_ASKED, weight * (reading->cached + reading->reads));
    tally_add(tally, STORE_BLOCKS_CACHED, weight * reading->cached);
    tally_add(tally, STORE_BLOCKS_PAGED, weight * paged);
    tally_add(tally, STORE_BUSY_S, weight * reading->busy_s);
    tally_add(tally, STORE_READ_WAIT_S, weight * reading->wait_s);
}

void probe_end_get(struct probe *probe) {
    tally_add(&probe->tally, STORE_GETS, 1);
    if (!probe->weight)
        return;
    struct reading reading = take_reading(probe);
    count_reading(probe, &reading);
    tally_add(&probe->tally, TALLY_PROBED_GETS, probe->weight);
    if (metric(probe, rocksdb_get_from_output_files_time) == 0)
        tally_add(&probe->tally, STORE_MEMTABLE_HITS, probe->weight);
}

/* Under direct I/O a scan reads ahead into a buffer of its own, and RocksDB neither counts nor
 * times those reads. The records tell how many blocks there must have been, and the time to make
 * each block ready includes the wait for it. */
static void add_read_ahead(const struct probe *probe, struct reading *reading, double records,
                           double bytes) {
    double records_per_block =
        ceil(FULL_BLOCK_SHARE * (double)probe->options->block_bytes / fmax(1, bytes / records));
    double blocks = (records - metric(probe, rocksdb_next_on_memtable_count)) / records_per_block;
    if (reading->reads == 0)
        return;
    reading->reads = fmax(reading->reads, floor(blocks) - reading->cached);
    reading->wait_s = fmax(reading->wait_s, metric_s(probe, rocksdb_new_table_block_iter_nanos) -
                                                metric_s(probe, rocksdb_block_checksum_time) -
                                                metric_s(probe, rocksdb_block_decompress_time));
}

void probe_end_scan(struct probe *probe, size_t records, size_t bytes) {
    if (!probe->weight)
        return;
    struct reading reading = take_reading(probe);
    if (probe->direct && records)
        add_read_ahead(probe, &reading, (double)records, (double)bytes);
    count_reading(probe, &reading);
}

void probe_begin_write(struct probe *probe) {
    probe->weight = !probe->tally.board->unprobed;
    if (probe->weight)
        start_timing(probe);
}

void probe_end_write(struct probe *probe) {
    if (!probe->weight)
        return;
    double busy_s = stop_timing(probe);
    double stall_s = metric_s(probe, rocksdb_write_delay_time);
    double log_s = metric_s(probe, rocksdb_write_wal_time);
    double work_s = metric_s(probe, rocksdb_write_memtable_time);
    tally_add(&probe->tally, STORE_BUSY_S, busy_s);
    tally_add(&probe->tally, STORE_STALL_S, stall_s);
    tally_add(&probe->tally, STORE_SYNC_WAIT_S, log_s);
    tally_add(&probe->tally, TALLY_WRITE_WORK_S, work_s);
    tally_add(&probe->tally, TALLY_WRITE_QUEUE_S, fmax(0, busy_s - stall_s - log_s - work_s));
}
