/* A key-value store: RocksDB or the hash engine in this process, or any RESP server over TCP. */
#pragma once

#include <stddef.h>
#include <stdint.h>

#include "common/error.h"
#include "common/log.h"

struct slice {
    const char *data;
    size_t length;
};

enum store_status { STORE_OK, STORE_NOT_FOUND, STORE_FAILED };

struct guard;
struct loops;

struct store_config {
    const char *engine; /* NULL gives "rocksdb" */
    const char *dir;
    const char *table;        /* the column family; NULL gives "usertable", as in YCSB */
    const char *options_text; /* the contents of an OPTIONS file, or NULL */
    const char *options;      /* an option string that is applied over it, or NULL */
    bool caching_off;         /* direct I/O, and no data blocks in the block cache */
    bool sync;
    bool must_exist;
    bool unprobed; /* spares RocksDB the counting of blocks and times, which are then unknown */
    struct warner warner;
    const char *options_name; /* where options_text came from, for messages; may be NULL */

    const char *engine_options; /* "policy=bts;cores=0-3", or NULL; see kvserver/tuning.h */
    /* For the hash engine, in place of `dir`. The store takes its own hold on the device, so the
     * guard may be closed once it is open. */
    const struct guard *device;
};

/* Running totals since the store was opened, but for the levels at the end. */
enum store_counter {
    STORE_GETS,
    STORE_MEMTABLE_HITS, /* gets that needed no table file */
    STORE_BLOCKS_ASKED,  /* data blocks that gets and scans asked for */
    STORE_BLOCKS_CACHED, /* of those, served by the block cache */
    STORE_BLOCKS_PAGED,  /* of those, read from a file without reaching a device */
    STORE_BUSY_S,        /* time inside store calls, added over threads */
    STORE_READ_WAIT_S,   /* of that, inside file reads */
    STORE_STALL_S,       /* of that, writers held back by flush, compaction or a sweep */
    STORE_SYNC_WAIT_S,   /* of that, writing and syncing the log, or the hash engine's records */
    STORE_FLUSH_BYTES,
    STORE_COMPACTION_READ_BYTES,
    STORE_COMPACTION_WRITE_BYTES,
    STORE_PROCESS_CPU_S,      /* of the process that holds the store */
    STORE_PROCESS_CPU_WAIT_S, /* that its threads were ready to run but had no CPU */
    STORE_BACKGROUND_TASKS,   /* values that deduplication has been through */
    STORE_BACKGROUND_S,       /* the time that those took */
    STORE_MIGRATIONS,         /* tasks sent to another core than their request's */
    STORE_OVERFLOWS,          /* tasks that a put did itself, as the queue was full */
    STORE_CHUNKS,
    STORE_DUPLICATE_CHUNKS,
    STORE_FORGOTTEN_CHUNKS,      /* pushed out of the table, so that a repeat would be missed */
    STORE_INPUT_BYTES,           /* that an offloaded function has been through */
    STORE_PROCESS_READ_BYTES,    /* that the process fetched from block devices */
    STORE_PROCESS_WRITTEN_BYTES, /* that it sent to them, or left in the page cache for them */
    STORE_BUSIEST_THREAD_S,      /* CPU time of whichever thread took most since the last reading */
    STORE_ALLOCATIONS,           /* of blocks, by an engine that places its own records */
    STORE_SCATTERED_ALLOCATIONS, /* of those, the ones that did not follow the one before */
    STORE_FIRST_LEVEL,
    STORE_PENDING_COMPACTION_BYTES = STORE_FIRST_LEVEL,
    STORE_LIVE_BYTES,      /* table files on the medium, or the hash engine's current records */
    STORE_BACKLOG_TASKS,   /* values that wait for deduplication */
    STORE_EVENT_LOOPS,     /* that serve its connections, and so the most cores that it can use */
    STORE_SORTED_RUNS,     /* level 0 files, and deeper levels that are not empty */
    STORE_UPPER_BYTES,     /* of the table files outside the largest sorted run */
    STORE_MEMTABLE_BYTES,  /* which fall at each flush */
    STORE_BACKGROUND_JOBS, /* flushes and compactions under way */
    STORE_COUNTERS
};

/* The enumerator in lower case, without STORE_: "blocks_asked". */
const char *store_counter_name(enum store_counter counter);

struct store;
struct store_session;

struct store *store_open(const struct store_config *config, struct error *err);
/* `address` is HOST:PORT, or USER@HOST:PORT for a user of the server's access control lists. A
 * cluster's redirects are followed. `secret` may be NULL. A reply that takes longer than
 * `timeout_ns` fails its call. */
struct store *store_connect(const char *address, const char *secret, int64_t timeout_ns,
                            struct error *err);
/* Close every session first. */
void store_close(struct store *store);

/* Checks the options and gives their warnings without touching `dir`, which may be NULL. */
bool store_check_config(const struct store_config *config, struct error *err);
/* Erases `config->device`, and makes an empty store in its first `range_bytes`. */
bool store_format(const struct store_config *config, uint64_t range_bytes, struct error *err);
/* What one record takes up on the medium, before any compression. */
uint64_t store_record_bytes(const struct store_config *config, size_t key_bytes,
                            size_t value_bytes);
/* The event loops that a server should run its sessions on, or NULL for a thread each. */
struct loops *store_loops(const struct store *store);
/* The version of the RocksDB that is linked, such as "7.8.3". */
const char *store_rocksdb_version(void);

/* Flushes, and waits until no background work runs or is due. An interrupt ends the wait. */
bool store_settle(struct store *store, struct error *err);
/* One step of that, which does not wait. Repeat it until `settled`. */
bool store_settle_step(struct store *store, bool *settled, struct error *err);
/* Settles, and merges everything into one sorted run, where the store has such things. How many
 * runs a load leaves depends on a race between flush and compaction, and each costs a get one more
 * read. */
bool store_compact(struct store *store, struct error *err);
/* Any thread, while sessions work. A counter that the store cannot give is NAN. */
bool store_read_counters(struct store *store, double counters[STORE_COUNTERS], struct error *err);

/* A session is opened, used and closed by one thread or fiber. Opening keeps a thread to the
 * store's cores, if its options name any. */
struct store_session *store_session_open(struct store *store, struct error *err);
void store_session_close(struct store_session *session);
/* Why the session's last call gave STORE_FAILED. */
const char *store_session_error(const struct store_session *session);

/* `value` holds until the session's next get or scan, or the end of its next put. */
enum store_status store_get(struct store_session *session, struct slice key, struct slice *value);
enum store_status store_put(struct store_session *session, struct slice key, struct slice value);
/* Blind, as in YCSB: a missing key is STORE_OK. */
enum store_status store_delete(struct store_session *session, struct slice key);

typedef void store_visitor(void *context, struct slice key, struct slice value);
/* Visits up to `limit` records from `start` on, in byte order. */
enum store_status store_scan(struct store_session *session, struct slice start, size_t limit,
                             store_visitor *visit, void *context);
