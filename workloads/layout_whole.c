/* An update reads the record and writes all of it back, and every record that is read is checked.
 */
#include <math.h>

#include "common/clock.h"
#include "workloads/layout.h"
#include "workloads/outcome.h"

static bool accept_record(struct worker *worker, struct slice key, struct slice record) {
    struct error err;
    worker->entry.read_bytes += key.length + record.length;
    if (worker->crew->config.opaque ||
        record_check(&worker->workload->record, key, record, worker->record_room, &err))
        return true;
    return outcome_note_wrong(worker, key, err.message);
}

static bool fetch(struct worker *worker, struct slice *record) {
    enum store_status status = store_get(worker->session, worker->key, record);
    return status == STORE_OK ||
           (status == STORE_NOT_FOUND ? outcome_note_miss(worker) : outcome_note_failure(worker));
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

static void rewrite(struct worker *worker) {
    struct slice record;
    bool found = get(worker, &record);
    if (!found && !outcome_revive(worker))
        return;
    if (!found || worker->workload->settings.write_all_fields)
        record = new_record(worker, &worker->contents);
    else
        record = record_change_field(&worker->workload->record, worker->key, record,
                                     &worker->contents, worker->record_room);
    if (!try_put(worker, record))
        outcome_note_failure(worker);
}

static bool put_new(struct worker *worker, struct random *random) {
    return try_put(worker, new_record(worker, random));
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
            worker_deletes_records(scan->worker) ||
            (key.length == start.length && memcmp(key.data, start.data, key.length) == 0);
    scan->worker->entry.scanned_records++;
    accept_record(scan->worker, key, value);
}

/* YCSB takes any result for a success. But unless the first key may have been deleted, a scan that
 * does not find it is running on other data than the workload thinks. */
static void scan_records(struct worker *worker, size_t limit) {
    struct scan scan = {worker, false};
    if (store_scan(worker->session, worker->key, limit, visit_record, &scan) == STORE_FAILED)
        outcome_note_failure(worker);
    else if (!scan.found_start && worker->entry.outcome == OUTCOME_DONE)
        outcome_note_miss(worker);
}

const struct layout layout_whole = {
    .read = get_and_verify, .update = rewrite, .insert = put_new, .scan = scan_records};
