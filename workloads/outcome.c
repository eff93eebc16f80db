#include "workloads/outcome.h"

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

bool outcome_note_fault(struct worker *worker, enum outcome outcome, struct slice key,
                        const char *what) {
    const char *none = NULL;
    worker->entry.outcome = outcome;
    if (!atomic_load(&worker->crew->first_fault)) {
        describe(worker, key, what, &worker->fault);
        atomic_compare_exchange_strong(&worker->crew->first_fault, &none, worker->fault.message);
    }
    return false;
}

bool outcome_note_miss(struct worker *worker) {
    if (worker_deletes_records(worker)) {
        worker->entry.outcome = OUTCOME_ABSENT;
        return false;
    }
    return outcome_note_fault(
        worker, OUTCOME_MISS, worker->key,
        "the record is not in the store; was it loaded with the same recordcount, "
        "insertorder and zeropadding?");
}

bool outcome_note_failure(struct worker *worker) {
    struct error err;
    worker->entry.outcome = OUTCOME_FAILED;
    describe(worker, worker->key, store_session_error(worker->session), &err);
    worker_fail(worker, err.message);
    return false;
}

bool outcome_note_wrong(struct worker *worker, struct slice key, const char *reason) {
    struct error err;
    error_set(&err, "the record is wrong: %s", reason);
    return outcome_note_fault(worker, OUTCOME_WRONG, key, err.message);
}

bool outcome_revive(struct worker *worker) {
    bool absent = worker->entry.outcome == OUTCOME_ABSENT;
    if (absent)
        worker->entry.outcome = OUTCOME_DONE;
    return absent;
}
