/* Flush and compaction, as RocksDB's properties show them. */
#include <math.h>
#include <stdlib.h>
#include <sys/param.h>

#include "common/clock.h"
#include "common/memory.h"
#include "kvserver/rocksdb/probe.h"
#include "kvserver/rocksdb/rocks.h"

#define GIB 0x1p30
#define MAX_LEVELS 256
/* Universal and FIFO compaction can report work as due and never find any to do. */
#define NEVER_STARTS_NS (5 * NS_PER_S)

/* NAN if RocksDB does not know it. */
static double property(const struct rocks_store *store, const char *name) {
    uint64_t value;
    return rocksdb_property_int_cf(store->db, store->table, name, &value) == 0 ? (double)value
                                                                               : NAN;
}

static bool flush(struct rocks_store *store, bool wait, struct error *err) {
    rocksdb_flushoptions_t *options = rocksdb_flushoptions_create();
    rocksdb_flushoptions_set_wait(options, wait);
    char *complaint = NULL;
    rocksdb_flush_cf(store->db, options, store->table, &complaint);
    rocksdb_flushoptions_destroy(options);
    return rocks_succeeded(complaint, err) || error_context(err, "cannot flush %s", store->dir);
}

static bool has_failed(const struct rocks_store *store) {
    uint64_t errors = 0; /* all are charged to the default column family */
    return rocksdb_property_int(store->db, "rocksdb.background-errors", &errors) == 0 && errors > 0;
}

/* RocksDB gives the cause of a background error only to a call that it then refuses. */
static bool check_background(struct rocks_store *store, struct error *err) {
    if (!has_failed(store))
        return true;
    return flush(store, true, err) &&
           error_set(err,
                     "a compaction failed in %s, most likely for lack of space; with the option "
                     "info_log_level=INFO_LEVEL, the file LOG there gives the cause",
                     store->dir);
}

static bool idle_for_long(struct rocks_store *store, uint64_t version) {
    pthread_mutex_lock(&store->background_lock);
    if (store->idle_version != version)
        store->idle_since_ns = clock_now_ns();
    store->idle_version = version;
    bool idle = clock_now_ns() - store->idle_since_ns > NEVER_STARTS_NS;
    pthread_mutex_unlock(&store->background_lock);
    return idle;
}

bool rocks_settle_step(struct store *base, bool *settled, struct error *err) {
    struct rocks_store *store = (struct rocks_store *)base;
    *settled = false;
    double version = property(store, "rocksdb.current-super-version-number");
    if (!check_background(store, err))
        return false;
    bool due = property(store, "rocksdb.compaction-pending") > 0 &&
               !rocksdb_options_get_disable_auto_compactions(store->options.for_table);
    if (property(store, "rocksdb.num-running-flushes") > 0 ||
        property(store, "rocksdb.num-running-compactions") > 0 ||
        (due && !idle_for_long(store, (uint64_t)version)))
        return true;
    /* Not earlier: a flush that would stall writers waits for compaction, whatever it is told. */
    if (property(store, "rocksdb.num-entries-active-mem-table") > 0 ||
        property(store, "rocksdb.num-immutable-mem-table") > 0)
        return flush(store, false, err);
    /* A job that ended between two of those readings may have made more work due. */
    *settled = version == property(store, "rocksdb.current-super-version-number");
    return true;
}

/* A failure becomes a background error, which settling reports. */
void rocks_compact(struct store *base) {
    struct rocks_store *store = (struct rocks_store *)base;
    if (!rocksdb_options_get_disable_auto_compactions(store->options.for_table))
        rocksdb_compact_range_cf(store->db, store->table, NULL, 0, NULL, 0);
}

static double number_after(const char *text, const char *label) {
    const char *found = text ? strstr(text, label) : NULL;
    return found ? strtod(found + strlen(label), NULL) : NAN;
}

/* From the text of RocksDB's own summary, in steps of 0.001 GiB for flushes and 0.01 GiB for
 * compaction. Exact figures need its Statistics object, which slows every operation. */
static void read_traffic(struct rocks_store *store, double counters[STORE_COUNTERS]) {
    AUTO_FREE char *text =
        rocksdb_property_value_cf(store->db, store->table, "rocksdb.cfstats-no-file-histogram");
    const char *line = text ? strstr(text, "Cumulative compaction: ") : NULL;
    double flushed_gib = number_after(text, "Flush(GB): cumulative ");
    counters[STORE_FLUSH_BYTES] = round(flushed_gib * GIB);
    counters[STORE_COMPACTION_READ_BYTES] = round(number_after(line, "MB/s write, ") * GIB);

    /* What it calls written includes the flushes. The two roundings can differ by 0.55 of a step,
     * which must neither pass for compaction nor make the total fall. */
    double steps = floor((number_after(line, ": ") - flushed_gib) * 100 + 0.44);
    pthread_mutex_lock(&store->background_lock);
    store->compaction_write_bytes = fmax(store->compaction_write_bytes, round(steps / 100 * GIB));
    counters[STORE_COMPACTION_WRITE_BYTES] = isnan(steps) ? NAN : store->compaction_write_bytes;
    pthread_mutex_unlock(&store->background_lock);
}

/* Each file of level 0 is a sorted run, and so is each deeper level. The other column families are
 * empty. */
static void read_tree_shape(const struct rocks_store *store, double counters[STORE_COUNTERS]) {
    const rocksdb_livefiles_t *files = rocksdb_livefiles(store->db);
    double level_bytes[MAX_LEVELS] = {0}, total_bytes = 0, largest_bytes = 0, runs = 0;
    for (int i = 0; i < rocksdb_livefiles_count(files); i++) {
        int level = MIN(rocksdb_livefiles_level(files, i), MAX_LEVELS - 1);
        double bytes = (double)rocksdb_livefiles_size(files, i);
        runs += level == 0 || level_bytes[level] == 0;
        level_bytes[level] += bytes;
        total_bytes += bytes;
        largest_bytes = fmax(largest_bytes, level == 0 ? bytes : level_bytes[level]);
    }
    rocksdb_livefiles_destroy(files);
    counters[STORE_SORTED_RUNS] = runs;
    counters[STORE_UPPER_BYTES] = total_bytes - largest_bytes;
}

bool rocks_read_counters(struct store *base, double counters[STORE_COUNTERS], struct error *err) {
    (void)err;
    struct rocks_store *store = (struct rocks_store *)base;
    tally_board_read(&store->board, counters);
    if (!probe_sees_devices())
        counters[STORE_BLOCKS_PAGED] = NAN;
    read_traffic(store, counters);
    store_read_process_counters(counters);
    counters[STORE_PENDING_COMPACTION_BYTES] =
        property(store, "rocksdb.estimate-pending-compaction-bytes");
    counters[STORE_LIVE_BYTES] = property(store, "rocksdb.live-sst-files-size") +
                                 property(store, "rocksdb.live-blob-file-size");
    counters[STORE_MEMTABLE_BYTES] = property(store, "rocksdb.cur-size-all-mem-tables");
    /* Later releases call a flush pending until it ends. A job that has failed is retried without
     * end, so after a failure there is no count that anyone could wait on. */
    double flushes = fmax(property(store, "rocksdb.mem-table-flush-pending"),
                          property(store, "rocksdb.num-running-flushes"));
    counters[STORE_BACKGROUND_JOBS] =
        has_failed(store) ? NAN : flushes + property(store, "rocksdb.num-running-compactions");
    read_tree_shape(store, counters);
    return true;
}
