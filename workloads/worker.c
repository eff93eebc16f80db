#include "workloads/worker.h"

#include <math.h>
#include <stdlib.h>

#include "common/clock.h"

enum stream { STREAM_CHOICES, STREAM_CONTENTS };

struct worker *worker_new(struct crew *crew, unsigned number) {
    const struct workload *workload = crew->config.workload;
    uint64_t seed = random_derive(crew->phase_seed, number);
    struct worker *worker = xcalloc(1, sizeof *worker);
    worker->crew = crew;
    worker->workload = workload;
    worker->number = number;
    worker->choices.state = random_derive(seed, STREAM_CHOICES);
    worker->contents.state = random_derive(seed, STREAM_CONTENTS);
    worker->chooser =
        chooser_make(&workload->requests, insert_window_written(&crew->inserts), &crew->sequence);
    /* The spare line keeps two threads' rooms from sharing one. */
    worker->key_room = xcalloc(1, key_most_bytes(&workload->keys) + CACHE_LINE_BYTES);
    worker->key_end = worker->key_room + key_most_bytes(&workload->keys);
    worker->record_room = xcalloc(1, record_room_bytes(&workload->record) + CACHE_LINE_BYTES);
    return worker;
}

void worker_free(struct worker *worker) {
    free(worker->key_room);
    free(worker->record_room);
    free(worker);
}

void worker_fail(struct worker *worker, const char *message) {
    const char *none = NULL;
    error_fill(&worker->failure, EXIT_FAILED, 0, "%s", message);
    atomic_compare_exchange_strong(&worker->crew->first_failure, &none, worker->failure.message);
    gate_stop(&worker->crew->gate);
}

static int64_t due_ns(const struct crew *crew, uint64_t turn) {
    double offset_ns = (double)turn * (double)NS_PER_S / crew->config.rate;
    return crew->start_ns + (int64_t)fmin(offset_ns, 0x1p62);
}

/* An operation begins when the one before it ended, unless it waited for its turn. So a closed
 * loop reads the clock once for each, and latency includes making the key and checking the record.
 */
static void work(struct worker *worker) {
    struct crew *crew = worker->crew;
    bool loading = crew->config.phase == DRIVER_LOAD, throttled = crew->config.rate > 0;
    int64_t began_ns = clock_now_ns();
    while (gate_is_open(&crew->gate)) {
        uint64_t turn = 0;
        if (crew->operations || throttled)
            turn = atomic_fetch_add_explicit(&crew->turns, 1, memory_order_relaxed);
        if (crew->operations && turn >= crew->operations)
            return;
        if (throttled && due_ns(crew, turn) > began_ns) {
            if (!gate_sleep_until(&crew->gate, due_ns(crew, turn)))
                return;
            began_ns = clock_now_ns();
        }
        if (loading)
            operation_load(worker, turn);
        else
            operation_run(worker);
        int64_t ended_ns = clock_now_ns();
        ledger_add(&worker->ledger, &crew->epoch, &worker->entry, (uint64_t)(ended_ns - began_ns));
        began_ns = ended_ns;
    }
}

void *worker_run(void *argument) {
    struct worker *worker = argument;
    struct crew *crew = worker->crew;
    struct error err;
    worker->session = store_session_open(crew->config.store, &err);
    if (!worker->session)
        worker_fail(worker, err.message);
    sem_post(&crew->ready);
    if (gate_await_opening(&crew->gate) && gate_sleep_until(&crew->gate, crew->start_ns))
        work(worker);
    if (worker->session)
        store_session_close(worker->session);
    atomic_fetch_add(&crew->ended, 1);
    return NULL;
}
