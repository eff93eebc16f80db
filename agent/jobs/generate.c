/* Puts load on one store, a point at a time: ARM, GO, then rounds until HALT. The store stays open
 * between points, so its caches stay as a running system's would. */
#include <math.h>
#include <sched.h>

#include "agent/jobs/experiment.h"
#include "agent/jobs/function_store.h"
#include "agent/jobs/round.h"
#include "common/clock.h"
#include "common/interrupt.h"

#define LIVE_NS NS_PER_S

struct generator {
    struct worker *worker;
    const Api__Order *order;
    struct store *store;
    const struct workload *workload;
    bool of_function;
    struct driver *driver;
    struct experiment *experiment; /* of the point under way, or NULL */
    struct driver_tally tally;
    struct round round;
};

static void collect(struct generator *generator, int64_t *last_ns) {
    struct driver_tally *tally = &generator->tally;
    driver_collect(generator->driver, tally);
    round_add(&generator->round, tally);
    /* Misses count here, because this figure also tells the controller that nothing is stuck. */
    double finished = (double)(tally->operations + tally->absent + tally->misses + tally->errors);
    if (tally->at_ns > *last_ns)
        worker_progress(generator->worker, "measure", NAN,
                        finished / clock_seconds(tally->at_ns - *last_ns));
    *last_ns = tally->at_ns;
}

/* `index` is negative for the warm-up, which is not sent. `next` is that of the round to come. */
static bool end_round(struct generator *generator, int64_t index, int64_t next, struct error *err) {
    CLEANUP(arena_release) struct arena arena = {0};
    Api__Event event = API__EVENT__INIT;
    event.kind = API__EVENT__KIND__ROUND;
    event.round = round_turn(&generator->round, generator->store, &arena, err);
    if (event.round)
        experiment_turn(generator->experiment, event.round, next, &arena);
    if (event.round && index >= 0) {
        event.round->index = (uint32_t)index;
        worker_send(generator->worker, &event);
    }
    return event.round != NULL;
}

/* Round i ends at first_ns + (i + 1) * round_ns. After waking late, a round that would be under
 * half its length is joined to the next. */
static bool run_rounds(struct generator *generator, Api__Command go, struct error *err) {
    int64_t first_ns = go.start_ns + go.warmup_ns, last_ns = go.start_ns, index = -1;
    driver_start(generator->driver, go.start_ns);
    for (;;) {
        int64_t end_ns = first_ns + (index + 1) * go.round_ns;
        bool ends_round = end_ns - last_ns < LIVE_NS * 3 / 2;
        if (worker_wait(generator->worker, ends_round ? end_ns : last_ns + LIVE_NS) ||
            interrupt_requested() || driver_finished(generator->driver))
            return true;
        collect(generator, &last_ns);
        if (last_ns < end_ns)
            continue;
        int64_t next = (last_ns - first_ns + go.round_ns / 2) / go.round_ns;
        if (!end_round(generator, index, next, err))
            return false;
        index = next;
    }
}

/* On a saturated machine the thread that keeps time would wake late. It does next to no work, so
 * putting it first costs the load nothing. Without the right to, it stays as it is. */
static bool run_rounds_promptly(struct generator *generator, Api__Command go, struct error *err) {
    struct sched_param first = {.sched_priority = 1}, usual = {0};
    bool raised = sched_getscheduler(0) == SCHED_OTHER &&
                  sched_setscheduler(0, SCHED_FIFO | SCHED_RESET_ON_FORK, &first) == 0;
    bool ok = run_rounds(generator, go, err);
    if (raised)
        sched_setscheduler(0, SCHED_OTHER, &usual);
    return ok;
}

static bool run_point(struct generator *generator, const Api__Command *arm, struct error *err) {
    struct driver_config config = {.workload = generator->workload,
                                   .store = generator->store,
                                   .phase = DRIVER_RUN,
                                   .threads = arm->threads,
                                   .seed = arm->seed,
                                   .rate = arm->rate,
                                   .inserted = arm->inserted,
                                   .opaque = generator->of_function};
    generator->driver = driver_new(&config, err);
    if (!generator->driver)
        return false;
    /* An empty warm-up, so that the first use of all this memory does not delay the start. */
    driver_collect(generator->driver, &generator->tally);
    round_add(&generator->round, &generator->tally);
    if (!end_round(generator, -1, 0, err))
        return driver_free(generator->driver), false;
    generator->experiment = experiment_start(generator->worker, generator->order, arm->experiment,
                                             generator->driver, arm->threads);
    worker_say(generator->worker, API__EVENT__KIND__ARMED, NULL);
    const Api__Command *go = worker_wait(generator->worker, INT64_MAX);
    bool ok = !go || go->kind != API__COMMAND__KIND__GO || run_rounds_promptly(generator, *go, err);
    experiment_stop(generator->experiment);
    generator->experiment = NULL;
    struct error later;
    ok = driver_stop(generator->driver, ok ? err : &later) && ok;
    worker_progress(generator->worker, "waiting", NAN, NAN);
    if (ok) {
        Api__Event halted = API__EVENT__INIT;
        halted.kind = API__EVENT__KIND__HALTED;
        halted.text = message_text(driver_first_fault(generator->driver));
        halted.inserted = driver_inserted(generator->driver);
        worker_send(generator->worker, &halted);
    }
    driver_free(generator->driver);
    return ok;
}

static bool obey(struct generator *generator, struct error *err) {
    worker_say(generator->worker, API__EVENT__KIND__READY, NULL);
    for (const Api__Command *command; (command = worker_wait(generator->worker, INT64_MAX));)
        if (command->kind == API__COMMAND__KIND__ARM && !run_point(generator, command, err))
            return false;
    return true;
}

bool work_generate(struct worker *worker, const Api__Order *order, struct error *err) {
    const Api__Job *job = order->job;
    struct workload *workload = worker_make_workload(job, err);
    if (!workload)
        return false;
    AUTO_FREE struct generator *generator = xcalloc(1, sizeof *generator);
    generator->worker = worker;
    generator->order = order;
    generator->workload = workload;
    generator->of_function = job_is_of_function(job);
    generator->store = generator->of_function && !*job->server
                           ? function_store_open(worker, order, err)
                           : worker_open_store(worker, order, err);
    bool ok = generator->store && obey(generator, err);
    store_close(generator->store);
    workload_free(workload);
    return ok;
}
