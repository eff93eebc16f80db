/* What the files of the RocksDB engine share. */
#pragma once

#include "kvserver/engine.h"
#include "kvserver/rocksdb/options.h"
#include "kvserver/rocksdb/tally.h"
#include "kvserver/tuning.h"

struct rocks_store {
    struct store base;
    struct rocks_options options;
    json_t *in_force; /* the options as RocksDB has them, or NULL if they could not be read back */
    struct tuning tuning;
    rocksdb_t *db;
    rocksdb_column_family_handle_t *table;
    rocksdb_readoptions_t *reading;
    rocksdb_writeoptions_t *writing;
    struct tally_board board;

    char *dir;
    bool on_medium; /* it is open in `dir`, and not just as a trial in memory */
    char **family_names;
    rocksdb_column_family_handle_t **families;
    size_t family_count;

    pthread_mutex_t background_lock; /* for all that follows */
    double compaction_write_bytes;
    uint64_t idle_version;
    int64_t idle_since_ns;
};

/* Takes over a message from RocksDB. True if there is none. */
bool rocks_succeeded(char *complaint, struct error *err);

/* Checks the cores against this machine. Unless listed, requests get all but the background's. */
bool rocks_choose_cores(struct tuning *tuning, struct error *err);
/* RocksDB's threads serve every store of the process. */
bool rocks_pin_background(const struct tuning *tuning, struct error *err);

bool rocks_settle_step(struct store *store, bool *settled, struct error *err);
void rocks_compact(struct store *base);
bool rocks_read_counters(struct store *store, double counters[STORE_COUNTERS], struct error *err);

struct store_session *rocks_session_open(struct store *store, struct error *err);
void rocks_session_close(struct store_session *base);
enum store_status rocks_get(struct store_session *base, struct slice key, struct slice *value);
enum store_status rocks_put(struct store_session *base, struct slice key, struct slice value);
enum store_status rocks_remove(struct store_session *base, struct slice key);
enum store_status rocks_scan(struct store_session *base, struct slice start, size_t limit,
                             store_visitor *visit, void *context);
