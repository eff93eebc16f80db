/* Opens and closes a hash store, and reads its counters. */
#include "kvserver/hash/hash.h"

#include <math.h>
#include <stdlib.h>
#include <sys/resource.h>

#include "common/clock.h"
#include "common/memory.h"
#include "kvserver/rocksdb/probe.h"

#define RUSAGE_BLOCK_BYTES 512

static bool read_tuning(const struct store_config *config, struct tuning *tuning,
                        struct error *err) {
    if (config->options || config->options_text)
        return error_input(err,
                           "RocksDB's options mean nothing to the hash engine; leave them out");
    return tuning_parse(config->engine_options, TUNING_HASH, tuning, err);
}

static bool read_local_tuning(const struct store_config *config, struct tuning *tuning,
                              struct error *err) {
    return read_tuning(config, tuning, err) && cores_check_allowed(&tuning->cores, "cores", err);
}

static bool hash_check(const struct store_config *config, struct error *err) {
    struct tuning tuning;
    return read_tuning(config, &tuning, err);
}

static bool hash_format(const struct store_config *config, uint64_t range_bytes,
                        struct error *err) {
    struct tuning tuning;
    return read_local_tuning(config, &tuning, err) &&
           volume_format(config->device, range_bytes, &tuning, err);
}

static uint64_t hash_record_bytes(const struct store_config *config, size_t key_bytes,
                                  size_t value_bytes) {
    struct tuning tuning;
    struct error unused;
    uint32_t block_bytes = read_tuning(config, &tuning, &unused) && tuning.block_bytes
                               ? (uint32_t)tuning.block_bytes
                               : TUNING_DEFAULT_BLOCK_BYTES;
    return (uint64_t)record_blocks(key_bytes, value_bytes, block_bytes) * block_bytes;
}

static uint64_t device_bytes_read(void) {
    struct rusage usage;
    getrusage(RUSAGE_SELF, &usage);
    return (uint64_t)usage.ru_inblock * RUSAGE_BLOCK_BYTES;
}

static bool mark_clean(struct hash_store *store, struct error *err) {
    struct superblock *superblock = &store->volume.superblock;
    struct index_totals totals = index_totals(store->index);
    superblock->clean = true;
    superblock->live_records = totals.records;
    superblock->live_digest = totals.digest;
    return volume_sync(&store->volume, err) && volume_save_superblock(&store->volume, err);
}

static void hash_close(struct store *base) {
    struct hash_store *store = (struct hash_store *)base;
    struct error err;
    background_stop(store->background);
    if (store->opened && !mark_clean(store, &err))
        log_warning("the store will next open as after a crash: %s", err.message);
    volume_close(&store->volume);
    space_release(&store->space);
    index_free(store->index);
    free(store);
}

static struct store *hash_open(const struct store_config *config, struct error *err) {
    struct hash_store *store = xcalloc(1, sizeof *store);
    store->base.engine = &hash_engine;
    store->sync = config->sync;
    store->volume.fd = -1;
    store->index = index_new();
    store->next_sequence = 1;
    pthread_mutex_init(&store->space_lock, NULL);
    store->opened = read_local_tuning(config, &store->tuning, err) &&
                    (store->background = background_start(&store->tuning, err)) &&
                    volume_open(&store->volume, config, &store->tuning, err) &&
                    hash_recover(store, &config->warner, err);
    if (!store->opened) {
        hash_close(&store->base);
        return NULL;
    }
    store->base.loops = background_loops(store->background);
    store->device_bytes_at_open = device_bytes_read();
    return &store->base;
}

static bool hash_settle_step(struct store *base, bool *settled, struct error *err) {
    struct hash_store *store = (struct hash_store *)base;
    *settled = loops_backlog(base->loops) == 0;
    return !*settled || volume_sync(&store->volume, err);
}

/* Some file systems accept O_DIRECT and serve from memory all the same, so ask the kernel. It
 * counts a read when it starts and we when it ends, so one under way never looks like a hit. */
static double count_paged_reads(struct hash_store *store) {
    double reads = (double)store->reads, bytes = (double)store->read_bytes;
    double fetched = (double)(device_bytes_read() - store->device_bytes_at_open);
    if (fetched < bytes)
        store->paged_reads = fmax(store->paged_reads, floor(reads * (1 - fetched / bytes)));
    return probe_sees_devices() ? store->paged_reads : NAN;
}

static bool hash_read_counters(struct store *base, double counters[STORE_COUNTERS],
                               struct error *err) {
    (void)err;
    struct hash_store *store = (struct hash_store *)base;
    counters[STORE_GETS] = (double)store->gets;
    counters[STORE_BLOCKS_PAGED] = count_paged_reads(store);
    counters[STORE_BLOCKS_ASKED] = (double)store->reads;
    counters[STORE_READ_WAIT_S] = clock_seconds(store->read_wait_ns);
    counters[STORE_SYNC_WAIT_S] = clock_seconds(store->write_wait_ns);
    counters[STORE_STALL_S] = clock_seconds(store->stall_ns);
    counters[STORE_BUSY_S] = clock_seconds(store->busy_ns);
    counters[STORE_LIVE_BYTES] =
        (double)index_totals(store->index).record_blocks * store->volume.block_bytes;
    counters[STORE_ALLOCATIONS] = (double)store->allocations;
    counters[STORE_SCATTERED_ALLOCATIONS] = (double)store->scattered_allocations;
    /* It has no memtable and no cache. */
    counters[STORE_MEMTABLE_HITS] = counters[STORE_BLOCKS_CACHED] = 0;
    store_read_process_counters(counters);
    background_read_counters(store->background, counters);
    return true;
}

const struct store_engine hash_engine = {
    .name = "hash",
    .marker = "hash.store",
    .check = hash_check,
    .format = hash_format,
    .record_bytes = hash_record_bytes,
    .open = hash_open,
    .close = hash_close,
    .settle_step = hash_settle_step,
    .read_counters = hash_read_counters,
    .session_open = hash_session_open,
    .session_close = hash_session_close,
    .get = hash_get,
    .put = hash_put,
    .remove = hash_remove,
    .scan = hash_scan,
};
