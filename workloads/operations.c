/* YCSB's operations, as its RocksDB binding does them, with every record that is read checked. */
#include <math.h>

#include "common/clock.h"
#include "workloads/worker.h"

/* Keys in messages are cut to this. */
#define SHOWN_KEY_BYTES 100

static void describe(const struct worker *worker, struct slice key, const char *what,
                     struct error *out) {
    char shown[SHOWN_KEY_BYTES + 1] = {0};
    for (size_t i = 0; i < key.length && i < SHOWN_KEY_BYTES; i++)
        shown[i] = key.data[i] >= ' ' && key.data[i] <= '~' ? key.data[i] : '?';
    error_fill(out, EXIT_FAILED, 0, "%s of %s: %s", operation_name(worker->entry.operation), shown,
               what);
}

/* Always false. */
static bool note_fault(struct worker *worker, enum outcome outcome, struct slice key,
                       const char *what) {
    const char *none = NULL;
    worker->entry.outcome = outcome;
    if (!atomic_load(&worker->crew->first_fault)) {
        describe(worker, key, what, &worker->fault);
        atomic_compare_exchange_strong(&worker->crew->first_fault, &none, worker->fault.message);
    }
    return false;
}

static bool deletes_records(const struct worker *worker) {
    return worker->workload->shares[OPERATION_DELETE] > 0;
}

static bool note_miss(struct worker *worker) {
    if (deletes_records(worker)) {
        worker->entry.outcome = OUTCOME_ABSENT;
        return false;
    }
    return note_fault(worker, OUTCOME_MISS, worker->key,
                      "the record is not in the store; was it loaded with the same recordcount, "
                      "insertorder and zeropadding?");
}

static bool note_failure(struct worker *worker) {
    struct error err;
    worker->entry.outcome = OUTCOME_FAILED;
    describe(worker, worker->key, store_session_error(worker->session), &err);
    worker_fail(worker, err.message);
    return false;
}

static bool accept_record(struct worker *worker, struct slice key, struct slice record) {
    struct error err;
    worker->entry.read_bytes += key.length + record.length;
    if (worker->crew->config.opaque ||
        record_check(&worker->workload->record, key, record, worker->record_room, &err))
        return true;
    error_prepend(&err, "the record is wrong");
    return note_fault(worker, OUTCOME_WRONG, key, err.message);
}

static bool fetch(struct worker *worker, struct slice *record) {
    enum store_status status = store_get(worker->session, worker->key, record);
    return status == STORE_OK ||
           (status == STORE_NOT_FOUND ? note_miss(worker) : note_failure(worker));
}

static bool get(struct worker *worker, struct slice *record) {
    return fetch(worker, record) && accept_record(worker, worker->key, *record);
}

/* The get of a read or a read-modify-write, whose check YCSB times as VERIFY. */
static bool get_and_verify(struct worker *worker) {
    struct slice record;
    if (!worker->workload->settings.data_integrity || !worker->crew->config.hooks.observe)
        return get(worker, &record);
    if (!fetch(worker, &record))
        return false;
    int64_t fetched_ns = clock_now_ns();
    bool right = accept_record(worker, worker->key, record);
    worker->entry.verify_ns = (uint32_t)fmin((double)(clock_now_ns() - fetched_ns), UINT32_MAX);
    return right;
}

static bool try_put(struct worker *worker, struct slice record) {
    if (store_put(worker->session, worker->key, record) != STORE_OK)
        return false;
    worker->entry.written_bytes += worker->key.length + record.length;
    return true;
}

static struct slice new_record(struct worker *worker, struct random *random) {
    return record_build(&worker->workload->record, worker->key, random, worker->record_room);
}

/* A write brings a deleted record back. Otherwise deletes would soon take the hot records for good,
 * and the workload would have no steady state. */
static bool revive(struct worker *worker) {
    bool absent = worker->entry.outcome == OUTCOME_ABSENT;
    if (absent)
        worker->entry.outcome = OUTCOME_DONE;
    return absent;
}

static void rewrite(struct worker *worker) {
    struct slice record;
    bool found = get(worker, &record);
    if (!found && !revive(worker))
        return;
    if (!found || worker->workload->settings.write_all_fields)
        record = new_record(worker, &worker->contents);
    else
        record = record_change_field(&worker->workload->record, worker->key, record,
                                     &worker->contents, worker->record_room);
    if (!try_put(worker, record))
        note_failure(worker);
}

static void run_read(struct worker *worker) {
    worker_choose_key(worker);
    get_and_verify(worker);
}

static void run_update(struct worker *worker) {
    worker_choose_key(worker);
    rewrite(worker);
}

static void run_read_modify_write(struct worker *worker) {
    worker_choose_key(worker);
    worker->entry.read_nothing = !get_and_verify(worker);
    if (worker->entry.read_nothing && !revive(worker))
        return;
    if (worker->crew->config.hooks.observe)
        worker->entry.read_ended_ns = clock_now_ns();
    rewrite(worker);
}

static void run_delete(struct worker *worker) {
    worker_choose_key(worker);
    if (store_delete(worker->session, worker->key) == STORE_OK)
        worker->entry.written_bytes += worker->key.length;
    else
        note_failure(worker);
}

static void run_insert(struct worker *worker) {
    worker_use_run_key(worker, insert_window_claim(&worker->crew->inserts, worker->number));
    if (try_put(worker, new_record(worker, &worker->contents)))
        insert_window_finish(&worker->crew->inserts, worker->number);
    else
        note_failure(worker);
}

struct scan {
    struct worker *worker;
    bool found_start;
};

static void visit_record(void *context, struct slice key, struct slice value) {
    struct scan *scan = context;
    struct slice start = scan->worker->key;
    if (!scan->found_start)
        scan->found_start =
            deletes_records(scan->worker) ||
            (key.length == start.length && memcmp(key.data, start.data, key.length) == 0);
    scan->worker->entry.scanned_records++;
    accept_record(scan->worker, key, value);
}

/* YCSB takes any result for a success. But unless the first key may have been deleted, a scan that
 * does not find it is running on other data than the workload thinks. */
static void run_scan(struct worker *worker) {
    struct scan scan = {worker, false};
    worker_choose_key(worker);
    size_t limit = lengths_draw(&worker->workload->scan_lengths, &worker->choices);
    if (store_scan(worker->session, worker->key, limit, visit_record, &scan) == STORE_FAILED)
        note_failure(worker);
    else if (!scan.found_start && worker->entry.outcome == OUTCOME_DONE)
        note_miss(worker);
}

static const struct {
    const char *name;
    void (*run)(struct worker *worker);
} operations[OPERATION_KINDS] = {
    [OPERATION_READ] = {"read", run_read},
    [OPERATION_UPDATE] = {"update", run_update},
    [OPERATION_INSERT] = {"insert", run_insert},
    [OPERATION_SCAN] = {"scan", run_scan},
    [OPERATION_READ_MODIFY_WRITE] = {"read-modify-write", run_read_modify_write},
    [OPERATION_DELETE] = {"delete", run_delete},
};

const char *operation_name(enum operation operation) {
    return operations[operation].name;
}

void operation_run(struct worker *worker) {
    operations[worker->entry.operation].run(worker);
}

void operation_age(struct worker *worker) {
    enum operation operation = worker->entry.operation;
    if (operation == OPERATION_INSERT || operation == OPERATION_DELETE) {
        operation_run(worker);
        return;
    }
    worker_choose_key(worker);
    if (!try_put(worker, new_record(worker, &worker->contents)))
        note_failure(worker);
}

static bool wait_to_retry(struct worker *worker) {
    double pause_s = worker->workload->settings.load_retry_interval_s *
                     (0.8 + 0.4 * random_unit(&worker->choices));
    return gate_sleep_until(&worker->crew->gate,
                            clock_now_ns() + (int64_t)(pause_s * (double)NS_PER_S));
}

void operation_load(struct worker *worker, uint64_t index) {
    const struct settings *settings = &worker->workload->settings;
    struct random random = worker_load_stream(worker, index);
    worker_use_key(worker, index);
    struct slice record = new_record(worker, &random);
    for (uint64_t retries = 0; !try_put(worker, record); retries++) {
        if (retries < settings->load_retries && wait_to_retry(worker))
            continue;
        if (settings->load_keeps_going)
            note_fault(worker, OUTCOME_FAILED, worker->key, store_session_error(worker->session));
        else
            note_failure(worker);
        return;
    }
}
