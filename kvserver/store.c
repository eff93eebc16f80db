#include "kvserver/store.h"

#include <math.h>
#include <stdlib.h>
#include <unistd.h>

#include "common/clock.h"
#include "common/file.h"
#include "common/interrupt.h"
#include "common/memory.h"
#include "common/run_queue.h"
#include "kvserver/engine.h"

#define SETTLE_POLL_NS (20 * NS_PER_MS)

/* The first is the default. The remote store is not here: store_connect opens it. */
static const struct store_engine *const engines[] = {&rocks_engine, &hash_engine};

const char *store_counter_name(enum store_counter counter) {
    static const char *const names[STORE_COUNTERS] = {
        [STORE_GETS] = "gets",
        [STORE_MEMTABLE_HITS] = "memtable_hits",
        [STORE_BLOCKS_ASKED] = "blocks_asked",
        [STORE_BLOCKS_CACHED] = "blocks_cached",
        [STORE_BLOCKS_PAGED] = "blocks_paged",
        [STORE_BUSY_S] = "busy_s",
        [STORE_READ_WAIT_S] = "read_wait_s",
        [STORE_STALL_S] = "stall_s",
        [STORE_SYNC_WAIT_S] = "sync_wait_s",
        [STORE_FLUSH_BYTES] = "flush_bytes",
        [STORE_COMPACTION_READ_BYTES] = "compaction_read_bytes",
        [STORE_COMPACTION_WRITE_BYTES] = "compaction_write_bytes",
        [STORE_PROCESS_CPU_S] = "process_cpu_s",
        [STORE_PROCESS_CPU_WAIT_S] = "process_cpu_wait_s",
        [STORE_BACKGROUND_TASKS] = "background_tasks",
        [STORE_BACKGROUND_S] = "background_s",
        [STORE_MIGRATIONS] = "migrations",
        [STORE_OVERFLOWS] = "overflows",
        [STORE_CHUNKS] = "chunks",
        [STORE_DUPLICATE_CHUNKS] = "duplicate_chunks",
        [STORE_FORGOTTEN_CHUNKS] = "forgotten_chunks",
        [STORE_INPUT_BYTES] = "input_bytes",
        [STORE_PROCESS_READ_BYTES] = "process_read_bytes",
        [STORE_PROCESS_WRITTEN_BYTES] = "process_written_bytes",
        [STORE_BUSIEST_THREAD_S] = "busiest_thread_s",
        [STORE_ALLOCATIONS] = "allocations",
        [STORE_SCATTERED_ALLOCATIONS] = "scattered_allocations",
        [STORE_PENDING_COMPACTION_BYTES] = "pending_compaction_bytes",
        [STORE_LIVE_BYTES] = "live_bytes",
        [STORE_BACKLOG_TASKS] = "backlog_tasks",
        [STORE_EVENT_LOOPS] = "event_loops",
        [STORE_SORTED_RUNS] = "sorted_runs",
        [STORE_UPPER_BYTES] = "upper_bytes",
        [STORE_MEMTABLE_BYTES] = "memtable_bytes",
        [STORE_BACKGROUND_JOBS] = "background_jobs",
    };
    return names[counter];
}

static const struct store_engine *find_engine(const char *name, struct error *err) {
    for (size_t i = 0; i < COUNT_OF(engines); i++)
        if (!name || string_equal(name, engines[i]->name))
            return engines[i];
    error_input(err, "there is no engine '%s'; use rocksdb or hash", name);
    return NULL;
}

bool store_check_config(const struct store_config *config, struct error *err) {
    const struct store_engine *engine = find_engine(config->engine, err);
    return engine && engine->check(config, err);
}

static bool check_place(const struct store_engine *engine, const struct store_config *config,
                        struct error *err) {
    if (config->device)
        return engine->format ||
               error_input(err, "the %s engine needs a folder, not a device", engine->name);
    if (!config->dir || !*config->dir)
        return error_input(err, "a store needs a folder; name one");
    for (size_t i = 0; i < COUNT_OF(engines); i++) {
        AUTO_FREE char *marker = xasprintf("%s/%s", config->dir, engines[i]->marker);
        if (engines[i] != engine && access(marker, F_OK) == 0)
            return error_input(err,
                               "%s holds a store of the %s engine; use that, or another folder",
                               config->dir, engines[i]->name);
    }
    return true;
}

bool store_format(const struct store_config *config, uint64_t range_bytes, struct error *err) {
    const struct store_engine *engine = find_engine(config->engine, err);
    return engine && check_place(engine, config, err) && engine->format(config, range_bytes, err);
}

uint64_t store_record_bytes(const struct store_config *config, size_t key_bytes,
                            size_t value_bytes) {
    struct error unused;
    const struct store_engine *engine = find_engine(config->engine, &unused);
    return engine && engine->record_bytes ? engine->record_bytes(config, key_bytes, value_bytes)
                                          : key_bytes + value_bytes;
}

struct store *store_open(const struct store_config *config, struct error *err) {
    const struct store_engine *engine = find_engine(config->engine, err);
    return engine && check_place(engine, config, err) ? engine->open(config, err) : NULL;
}

struct loops *store_loops(const struct store *store) {
    return store->loops;
}

void store_close(struct store *store) {
    if (store)
        store->engine->close(store);
}

bool store_settle_step(struct store *store, bool *settled, struct error *err) {
    return store->engine->settle_step(store, settled, err);
}

bool store_settle(struct store *store, struct error *err) {
    bool settled = false;
    while (interrupt_check(err) && store_settle_step(store, &settled, err)) {
        if (settled)
            return true;
        clock_sleep(SETTLE_POLL_NS);
    }
    return false;
}

bool store_compact(struct store *store, struct error *err) {
    if (!store_settle(store, err))
        return false;
    if (store->engine->compact)
        store->engine->compact(store);
    return store_settle(store, err);
}

static double io_figure(const char *text, const char *label) {
    const char *found = text ? strstr(text, label) : NULL;
    return found ? strtod(found + strlen(label), NULL) : NAN;
}

void store_read_process_counters(double counters[STORE_COUNTERS]) {
    counters[STORE_PROCESS_CPU_S] = clock_seconds(clock_read_ns(CLOCK_PROCESS_CPUTIME_ID));
    struct run_queue_times times = run_queue_read();
    counters[STORE_PROCESS_CPU_WAIT_S] = times.wait_s;
    counters[STORE_BUSIEST_THREAD_S] = times.busiest_thread_s;
    AUTO_FREE char *io = file_read_value("/proc/self/io");
    counters[STORE_PROCESS_READ_BYTES] = io_figure(io, "\nread_bytes: ");
    counters[STORE_PROCESS_WRITTEN_BYTES] = io_figure(io, "\nwrite_bytes: ");
}

bool store_read_counters(struct store *store, double counters[STORE_COUNTERS], struct error *err) {
    for (size_t i = 0; i < STORE_COUNTERS; i++)
        counters[i] = NAN;
    return !store->engine->read_counters || store->engine->read_counters(store, counters, err);
}

struct store_session *store_session_open(struct store *store, struct error *err) {
    struct store_session *session = store->engine->session_open(store, err);
    if (session)
        session->engine = store->engine;
    return session;
}

void store_session_close(struct store_session *session) {
    if (session)
        session->engine->session_close(session);
}

const char *store_session_error(const struct store_session *session) {
    return session->failure.message;
}

enum store_status store_get(struct store_session *session, struct slice key, struct slice *value) {
    return session->engine->get(session, key, value);
}

enum store_status store_put(struct store_session *session, struct slice key, struct slice value) {
    return session->engine->put(session, key, value);
}

enum store_status store_delete(struct store_session *session, struct slice key) {
    return session->engine->remove(session, key);
}

enum store_status store_scan(struct store_session *session, struct slice start, size_t limit,
                             store_visitor *visit, void *context) {
    return session->engine->scan(session, start, limit, visit, context);
}
