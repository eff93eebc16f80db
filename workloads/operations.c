/* YCSB's operations: each chooses its key, and takes its steps in the store's layout. */
#include "common/clock.h"
#include "workloads/layout.h"
#include "workloads/outcome.h"

static void run_read(struct worker *worker) {
    worker_choose_key(worker);
    worker->layout->read(worker);
}

static void run_update(struct worker *worker) {
    worker_choose_key(worker);
    worker->layout->update(worker);
}

static void run_read_modify_write(struct worker *worker) {
    worker_choose_key(worker);
    worker->entry.read_nothing = !worker->layout->read(worker);
    if (worker->entry.read_nothing && !outcome_revive(worker))
        return;
    if (worker->crew->config.hooks.observe)
        worker->entry.read_ended_ns = clock_now_ns();
    worker->layout->update(worker);
}

static void run_delete(struct worker *worker) {
    worker_choose_key(worker);
    if (store_delete(worker->session, worker->key) == STORE_OK)
        worker->entry.written_bytes += worker->key.length;
    else
        outcome_note_failure(worker);
}

static void run_insert(struct worker *worker) {
    worker_use_run_key(worker, insert_window_claim(&worker->crew->inserts, worker->number));
    if (worker->layout->insert(worker, &worker->contents))
        insert_window_finish(&worker->crew->inserts, worker->number);
    else
        outcome_note_failure(worker);
}

static void run_scan(struct worker *worker) {
    worker_choose_key(worker);
    worker->layout->scan(worker, lengths_draw(&worker->workload->scan_lengths, &worker->choices));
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
    if (!worker->layout->insert(worker, &worker->contents))
        outcome_note_failure(worker);
}

static bool wait_to_retry(struct worker *worker) {
    double pause_s = worker->workload->settings.load_retry_interval_s *
                     (0.8 + 0.4 * random_unit(&worker->choices));
    return gate_sleep_until(&worker->crew->gate,
                            clock_now_ns() + (int64_t)(pause_s * (double)NS_PER_S));
}

void operation_load(struct worker *worker, uint64_t index) {
    const struct settings *settings = &worker->workload->settings;
    worker_use_key(worker, index);
    for (uint64_t retries = 0;; retries++) {
        struct random random = worker_load_stream(worker, index);
        if (worker->layout->insert(worker, &random))
            return;
        if (retries < settings->load_retries && wait_to_retry(worker))
            continue;
        if (settings->load_keeps_going)
            outcome_note_fault(worker, OUTCOME_FAILED, worker->key,
                               store_session_error(worker->session));
        else
            outcome_note_failure(worker);
        return;
    }
}
