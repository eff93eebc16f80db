#include "workloads/worker.h"

#include <math.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/prctl.h>

#include "common/clock.h"
#include "workloads/generators/portable_math.h"
#include "workloads/layout.h"

#define MOST_TURNS_TAKEN 64
#define TICKS_PER_GAP 65536.0 /* of a Poisson schedule, on average */

enum stream { STREAM_CHOICES, STREAM_CONTENTS };

struct worker *worker_new(struct crew *crew, unsigned number) {
    const struct workload *workload = crew->config.workload;
    uint64_t seed = random_derive(crew->client_seed, number);
    /* Most of a ledger is never touched, and fresh pages take no memory until they are. */
    struct worker *worker =
        mmap(NULL, sizeof *worker, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (worker == MAP_FAILED)
        return NULL;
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
    worker->layout = &layout_whole;
    if (crew->config.store && store_keeps_fields(crew->config.store)) {
        worker->layout = &layout_fields;
        worker->field_names = xcalloc(workload->record.field_count, sizeof *worker->field_names);
        worker->field_values = xcalloc(workload->record.field_count, sizeof *worker->field_values);
    }
    return worker;
}

void worker_free(struct worker *worker) {
    if (!worker)
        return;
    free(worker->key_room);
    free(worker->record_room);
    free(worker->field_names);
    free(worker->field_values);
    buffer_release(&worker->fields);
    munmap(worker, sizeof *worker);
}

void worker_fail(struct worker *worker, const char *message) {
    const char *none = NULL;
    error_fill(&worker->failure, EXIT_FAILED, 0, "%s", message);
    atomic_compare_exchange_strong(&worker->crew->first_failure, &none, worker->failure.message);
    gate_stop(&worker->crew->gate);
}

void worker_use_key(struct worker *worker, uint64_t index) {
    const char *start = key_write(&worker->workload->keys, index, worker->key_end);
    worker->key = (struct slice){start, (size_t)(worker->key_end - start)};
}

void worker_use_run_key(struct worker *worker, uint64_t index) {
    uint64_t loaded = worker->workload->settings.record_count;
    if (index >= loaded)
        index = workload_insert_index(worker->workload, index - loaded);
    worker_use_key(worker, index);
}

void worker_choose_key(struct worker *worker) {
    uint64_t records = insert_window_written(&worker->crew->inserts);
    worker_use_run_key(worker, chooser_next(&worker->chooser, &worker->choices, records));
}

/* While the end is far off, a closed-loop run takes turns by the handful, so that its threads
 * seldom write to the same cache line. */
static bool take_turns(struct worker *worker) {
    struct crew *crew = worker->crew;
    bool singly = crew->config.rate > 0 || crew->config.phase == DRIVER_LOAD;
    if (!singly && !crew->operations) {
        worker->turns_end = UINT64_MAX;
        return true;
    }
    uint64_t handful = (uint64_t)MOST_TURNS_TAKEN * crew->config.threads;
    uint64_t taken = atomic_load_explicit(&crew->turns, memory_order_relaxed);
    uint64_t count = singly || taken + 4 * handful > crew->operations ? 1 : MOST_TURNS_TAKEN;
    worker->turn = atomic_fetch_add_explicit(&crew->turns, count, memory_order_relaxed);
    worker->turns_end = worker->turn + count;
    if (crew->operations && worker->turns_end > crew->operations)
        worker->turns_end = crew->operations;
    return worker->turn < worker->turns_end;
}

static int64_t due_ns(struct crew *crew, uint64_t turn) {
    double gaps = (double)turn;
    if (crew->config.workload->settings.arrivals == ARRIVALS_POISSON) {
        struct random random = {random_derive(~crew->client_seed, turn)};
        uint64_t ticks = (uint64_t)(0.5 - portable_log(1 - random_unit(&random)) * TICKS_PER_GAP);
        gaps = (double)atomic_fetch_add_explicit(&crew->arrived, ticks, memory_order_relaxed) /
               TICKS_PER_GAP;
    }
    return crew->start_ns + (int64_t)fmin(gaps * (double)NS_PER_S / crew->config.rate, 0x1p62);
}

static bool await_turn(struct crew *crew, int64_t deadline_ns) {
    while (crew->config.spin && gate_is_open(&crew->gate) && clock_now_ns() < deadline_ns)
        continue;
    return gate_sleep_until(&crew->gate, deadline_ns);
}

/* Without a branch on the draw, which no processor could predict. */
static enum operation choose_operation(struct worker *worker) {
    double unit = random_unit(&worker->choices);
    unsigned operation = 0;
    for (int kind = 0; kind < OPERATION_KINDS - 1; kind++)
        operation += unit >= worker->workload->share_limits[kind];
    return operation;
}

static enum operation choose_write(struct worker *worker) {
    static const enum operation writes[] = {OPERATION_UPDATE, OPERATION_INSERT,
                                            OPERATION_READ_MODIFY_WRITE, OPERATION_DELETE};
    const double *shares = worker->workload->shares;
    double total = 0;
    for (size_t i = 0; i < COUNT_OF(writes); i++)
        total += shares[writes[i]];
    double left = total * random_unit(&worker->choices);
    size_t chosen = 0;
    while (chosen + 1 < COUNT_OF(writes) && left >= shares[writes[chosen]])
        left -= shares[writes[chosen++]];
    return writes[chosen];
}

/* By the thread's own CPU clock, so that time without a CPU does not count. */
static void spin(int64_t cpu_ns) {
    int64_t end_ns = clock_read_ns(CLOCK_THREAD_CPUTIME_ID) + cpu_ns;
    while (clock_read_ns(CLOCK_THREAD_CPUTIME_ID) < end_ns)
        continue;
}

static void operate(struct worker *worker, uint64_t turn) {
    const struct crew *crew = worker->crew;
    int64_t extra_cpu_ns = atomic_load_explicit(&crew->extra_cpu_ns, memory_order_relaxed);
    if (extra_cpu_ns)
        spin(extra_cpu_ns);
    if (crew->config.phase == DRIVER_AGE) {
        worker->entry.operation = choose_write(worker);
        operation_age(worker);
    } else if (crew->config.phase == DRIVER_LOAD) {
        worker->entry.operation = OPERATION_INSERT;
        (worker->session ? operation_load : storeless_load)(worker, crew->first_loaded + turn);
    } else {
        worker->entry.operation = choose_operation(worker);
        (worker->session ? operation_run : storeless_run)(worker);
    }
}

/* An operation begins when the one before it ended, unless it waited for its turn. So a closed
 * loop reads the clock once for each, and latency includes making the key and checking the record.
 */
static void work(struct worker *worker) {
    struct crew *crew = worker->crew;
    const struct driver_hooks *hooks = &crew->config.hooks;
    bool throttled = crew->config.rate > 0;
    int64_t now_ns = clock_now_ns();
    while (gate_is_open(&crew->gate) && (worker->turn < worker->turns_end || take_turns(worker))) {
        uint64_t turn = worker->turn++;
        int64_t turn_ns = throttled ? due_ns(crew, turn) : now_ns;
        if (turn_ns > now_ns) {
            if (!await_turn(crew, turn_ns))
                return;
            now_ns = clock_now_ns();
        }
        worker->entry = (struct driver_sample){.due_ns = turn_ns, .began_ns = now_ns};
        operate(worker, turn);
        worker->entry.ended_ns = now_ns = clock_now_ns();
        if (!hooks->observe)
            ledger_add(&worker->ledger, &crew->epoch, &worker->entry, throttled);
        else if (hooks->observe(hooks->observer, worker->number, &worker->entry))
            now_ns = clock_now_ns();
    }
}

void *worker_run(void *argument) {
    struct worker *worker = argument;
    struct crew *crew = worker->crew;
    struct error err;
    /* The kernel would otherwise add up to 50 µs to each sleep, and so to intended latency. */
    if (crew->config.rate > 0)
        prctl(PR_SET_TIMERSLACK, 1UL, 0UL, 0UL, 0UL);
    if (crew->config.store && !(worker->session = store_session_open(crew->config.store, &err)))
        worker_fail(worker, err.message);
    sem_post(&crew->ready);
    if (gate_await_opening(&crew->gate) && gate_sleep_until(&crew->gate, crew->start_ns))
        work(worker);
    int64_t done_ns = clock_now_ns();
    store_session_close(worker->session);
    worker->closing_ns = clock_now_ns() - done_ns;
    atomic_fetch_add(&crew->ended, 1);
    return NULL;
}
