/* The levels that c.h names are not the library's own. RocksDB 9.1 put a new level in the middle
 * and left c.h as it was, so the constant that used to start the timers now leaves them at zero. A
 * build may also have no perf context at all. So operations with a known outcome are run at each
 * level in turn. */
#include "kvserver/rocksdb/perf.h"

#include <rocksdb/c.h>
#include <stdlib.h>

#include "common/memory.h"

/* Every release since 7.8 has this level. One with assertions aborts on a level that it lacks. */
#define MAX_LEVEL 5
#define REPEATS 4
#define VALUE_BYTES 1000
#define BLOB_BYTES 2000

const char *const perf_metadata_hits[] = {
    "block_cache_index_hit_count = ", "block_cache_filter_hit_count = ", NULL};
const char *const perf_metadata_reads[] = {
    "index_block_read_count = ", "filter_block_read_count = ",
    "compression_dict_block_read_count = ", NULL};

struct perf_trial {
    rocksdb_t *db;
    rocksdb_perfcontext_t *context;
    char *complaint; /* from the last call that failed */
};

static uint64_t metric(const struct perf_trial *trial, int which) {
    return rocksdb_perfcontext_metric(trial->context, which);
}

static void put(struct perf_trial *trial, const char *key, size_t value_bytes) {
    static const char value[BLOB_BYTES];
    rocksdb_writeoptions_t *options = rocksdb_writeoptions_create();
    rocksdb_perfcontext_reset(trial->context);
    rocksdb_put(trial->db, options, key, strlen(key), value, value_bytes, &trial->complaint);
    rocksdb_writeoptions_destroy(options);
}

static void get(struct perf_trial *trial, const char *key, bool fill_cache) {
    rocksdb_readoptions_t *options = rocksdb_readoptions_create();
    rocksdb_readoptions_set_fill_cache(options, fill_cache);
    rocksdb_perfcontext_reset(trial->context);
    size_t length;
    rocksdb_free(rocksdb_get(trial->db, options, key, strlen(key), &length, &trial->complaint));
    rocksdb_readoptions_destroy(options);
}

/* Gives the key a table file, and so a block, of its own. */
static void put_in_file(struct perf_trial *trial, const char *key, size_t value_bytes) {
    put(trial, key, value_bytes);
    rocksdb_flushoptions_t *options = rocksdb_flushoptions_create();
    rocksdb_flush(trial->db, options, &trial->complaint);
    rocksdb_flushoptions_destroy(options);
}

static bool counts_blocks(struct perf_trial *trial) {
    get(trial, "uncached", false);
    if (metric(trial, rocksdb_block_read_count) != 1 ||
        metric(trial, rocksdb_block_read_byte) < VALUE_BYTES ||
        metric(trial, rocksdb_block_cache_hit_count) != 0)
        return false;
    get(trial, "cached", true);
    return metric(trial, rocksdb_block_read_count) == 0 &&
           metric(trial, rocksdb_block_cache_hit_count) == 1;
}

static bool counts_blobs(struct perf_trial *trial) {
    get(trial, "blob", false);
    return metric(trial, rocksdb_blob_read_count) == 1 &&
           metric(trial, rocksdb_blob_read_byte) >= BLOB_BYTES;
}

/* A get that spent no time in table files is taken for a memtable hit, so a clock that is too
 * coarse to time every read fails this too. */
static bool times_operations(struct perf_trial *trial) {
    uint64_t read_ns = 0, log_ns = 0, memtable_ns = 0;
    for (int i = 0; i < REPEATS; i++) {
        get(trial, "uncached", false);
        if (metric(trial, rocksdb_get_from_output_files_time) == 0)
            return false;
        read_ns += metric(trial, rocksdb_block_read_time);
        put(trial, "memtable", VALUE_BYTES);
        log_ns += metric(trial, rocksdb_write_wal_time);
        memtable_ns += metric(trial, rocksdb_write_memtable_time);
    }
    get(trial, "memtable", false);
    return read_ns && log_ns && memtable_ns &&
           metric(trial, rocksdb_get_from_output_files_time) == 0;
}

static bool reports_all(const struct perf_trial *trial, const char *const *labels) {
    AUTO_FREE char *report = rocksdb_perfcontext_report(trial->context, false);
    while (*labels && strstr(report, *labels))
        labels++;
    return !*labels;
}

static struct perf_support try_levels(struct perf_trial *trial) {
    put_in_file(trial, "uncached", VALUE_BYTES);
    put_in_file(trial, "cached", VALUE_BYTES);
    put_in_file(trial, "blob", BLOB_BYTES);
    get(trial, "cached", true);
    struct perf_support support = {.level = rocksdb_disable};
    for (int level = rocksdb_disable + 1; level <= MAX_LEVEL && !support.timers; level++) {
        rocksdb_set_perf_level(level);
        bool blocks = counts_blocks(trial), timers = times_operations(trial);
        if (timers || (blocks && !support.blocks))
            support = (struct perf_support){
                .level = level, .blocks = blocks, .blobs = counts_blobs(trial), .timers = timers};
    }
    rocksdb_set_perf_level(rocksdb_disable);
    support.metadata =
        reports_all(trial, perf_metadata_hits) && reports_all(trial, perf_metadata_reads);
    return support;
}

struct perf_support perf_find_support(void) {
    rocksdb_env_t *memory = rocksdb_create_mem_env();
    rocksdb_options_t *options = rocksdb_options_create();
    rocksdb_options_set_env(options, memory);
    rocksdb_options_set_create_if_missing(options, true);
    rocksdb_options_set_compression(options, rocksdb_no_compression);
    rocksdb_options_set_disable_auto_compactions(options, true);
    rocksdb_options_set_max_file_opening_threads(options, 1);
    rocksdb_options_set_enable_blob_files(options, true);
    rocksdb_options_set_min_blob_size(options, BLOB_BYTES);

    struct perf_trial trial = {.context = rocksdb_perfcontext_create()};
    struct perf_support support = {0};
    trial.db = rocksdb_open(options, "/trial", &trial.complaint);
    if (trial.db) {
        support = try_levels(&trial);
        rocksdb_close(trial.db);
    }
    if (trial.complaint)
        support = (struct perf_support){.level = rocksdb_disable};
    free(trial.complaint);
    rocksdb_perfcontext_destroy(trial.context);
    rocksdb_options_destroy(options);
    rocksdb_env_destroy(memory);
    return support;
}
