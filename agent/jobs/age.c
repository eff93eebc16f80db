/* A step is the work between two flushes. The state in which reads would find the store is constant
 * during a step, and is taken from the last reading before the flush that ends it. An engine that
 * has no memtable takes steps of a fixed share of its data. */
#include "agent/jobs/age.h"

#include <math.h>

#include "common/ageing.h"
#include "common/clock.h"
#include "common/interrupt.h"
#include "workloads/driver.h"

#define FIXED_STEPS_PER_DATA 32
#define MIN_FIXED_STEP_BYTES 0x1p18
#define READINGS_PER_STEP 32
#define MIN_READING_BYTES 0x1p14
#define POLL_NS (2 * NS_PER_MS)
#define FOLLOW_NS (20 * NS_PER_MS)

#define ENOUGH_GROWTH 0.25
/* Ageing gives up after this many times the data and this many steps, after this many bytes without
 * a flush, or at this many sorted runs, which only a store that does not compact has. */
#define MAX_REWRITES 16
#define MAX_STEPS 96
#define MAX_UNFLUSHED_BYTES 0x1p35
#define MAX_SORTED_RUNS 64

struct reading {
    int64_t at_ns;
    double writes, written_bytes;
    double counters[STORE_COUNTERS];
};

/* Only the one load thread uses this until the driver has stopped. */
struct ageing {
    struct worker *worker;
    struct store *store;
    struct driver *driver;
    double data_bytes, records;
    bool inserts;
    double wanted_bytes; /* 0 writes until the store is stationary */

    double writes, written_bytes, inserted;
    struct reading step_start, last;
    struct ageing_curve curve;
    enum ageing_state state;
    bool failed;
    struct error failure;
};

static bool read_when_idle(struct ageing *ageing, struct reading *reading, struct error *err) {
    while (interrupt_check(err) && store_read_counters(ageing->store, reading->counters, err)) {
        if (!(reading->counters[STORE_BACKGROUND_JOBS] > 0)) {
            reading->at_ns = clock_now_ns();
            reading->writes = ageing->writes;
            reading->written_bytes = ageing->written_bytes;
            return true;
        }
        worker_progress(ageing->worker, "compacting", NAN, NAN);
        clock_sleep(POLL_NS);
    }
    return false;
}

static void send_step(struct worker *worker, const struct ageing_step *step) {
    Api__Counter figures[AGEING_FIGURES], *list[AGEING_FIGURES];
    for (int i = 0; i < AGEING_FIGURES; i++) {
        api__counter__init(list[i] = &figures[i]);
        figures[i].name = message_text(ageing_figure_name(i));
        figures[i].value = step->figures[i];
    }
    Api__AgeingStep message = API__AGEING_STEP__INIT;
    message.seconds = step->seconds;
    message.writes = step->operations;
    message.written_bytes = step->written_bytes;
    message.figures = list;
    message.n_figures = AGEING_FIGURES;
    Api__Event event = API__EVENT__INIT;
    event.kind = API__EVENT__KIND__AGEING;
    event.ageing_step = &message;
    worker_send(worker, &event);
}

static void end_step(struct ageing *ageing, const struct reading *end) {
    const struct reading *start = &ageing->step_start;
    const double *now = end->counters, *then = start->counters;
    struct ageing_step *step =
        ageing_curve_add(&ageing->curve, clock_seconds(end->at_ns - start->at_ns),
                         end->writes - start->writes, end->written_bytes - start->written_bytes);
    step->figures[AGEING_SORTED_RUNS] = now[STORE_SORTED_RUNS];
    step->figures[AGEING_UPPER_BYTES] = now[STORE_UPPER_BYTES];
    step->figures[AGEING_LIVE_BYTES] = ageing->inserts ? NAN : now[STORE_LIVE_BYTES];
    step->figures[AGEING_WRITE_AMPLIFICATION] =
        (now[STORE_PROCESS_WRITTEN_BYTES] - then[STORE_PROCESS_WRITTEN_BYTES]) /
        step->written_bytes;
    step->figures[AGEING_SCATTERED_SHARE] =
        (now[STORE_SCATTERED_ALLOCATIONS] - then[STORE_SCATTERED_ALLOCATIONS]) /
        (now[STORE_ALLOCATIONS] - then[STORE_ALLOCATIONS]);
    send_step(ageing->worker, step);
    ageing->step_start = *end;
}

static enum ageing_state judge(const struct ageing *ageing) {
    struct ageing_proof proof = ageing_prove(&ageing->curve, AGEING_MIN_WRITE_STEPS);
    if (proof.stationary)
        return AGEING_STATIONARY;
    if (isnan(ageing->last.counters[STORE_LIVE_BYTES]))
        return ageing->written_bytes >= ageing->data_bytes ? AGEING_UNSEEN : AGEING_NOT_STATIONARY;
    bool grown = ageing->inserted >= ENOUGH_GROWTH * ageing->records &&
                 ageing->curve.count >= AGEING_MIN_WRITE_STEPS && proof.cycle;
    return grown ? AGEING_GROWN : AGEING_NOT_STATIONARY;
}

static bool is_finished(const struct ageing *ageing) {
    if (ageing->wanted_bytes > 0)
        return ageing->written_bytes >= ageing->wanted_bytes;
    return ageing->state != AGEING_NOT_STATIONARY ||
           ageing->last.counters[STORE_SORTED_RUNS] > MAX_SORTED_RUNS ||
           ageing->written_bytes - ageing->step_start.written_bytes > MAX_UNFLUSHED_BYTES ||
           (ageing->written_bytes >= MAX_REWRITES * ageing->data_bytes &&
            ageing->curve.count >= MAX_STEPS);
}

static void take_reading(struct ageing *ageing, const struct reading *now) {
    struct reading before = ageing->last;
    size_t steps = ageing->curve.count;
    double fixed_bytes = fmax(ageing->data_bytes / FIXED_STEPS_PER_DATA, MIN_FIXED_STEP_BYTES);
    ageing->last = *now;
    if (now->counters[STORE_MEMTABLE_BYTES] < before.counters[STORE_MEMTABLE_BYTES] &&
        before.written_bytes > ageing->step_start.written_bytes)
        end_step(ageing, &before);
    else if (isnan(now->counters[STORE_MEMTABLE_BYTES]) &&
             now->written_bytes - ageing->step_start.written_bytes >= fixed_bytes)
        end_step(ageing, now);
    if (ageing->curve.count > steps)
        ageing->state = judge(ageing);
    worker_progress(ageing->worker, "ageing", NAN,
                    (now->writes - before.writes) / clock_seconds(now->at_ns - before.at_ns));
}

static bool after_write(void *context, unsigned thread, const struct driver_sample *sample) {
    (void)thread;
    struct ageing *ageing = context;
    ageing->written_bytes += (double)sample->written_bytes;
    ageing->inserted += sample->operation == OPERATION_INSERT;
    ageing->writes++;
    double step_bytes =
        ageing->curve.count ? ageing->curve.steps[0].written_bytes : ageing->written_bytes;
    if (ageing->written_bytes - ageing->last.written_bytes <
        fmax(step_bytes / READINGS_PER_STEP, MIN_READING_BYTES))
        return false;
    struct reading now;
    ageing->failed = !read_when_idle(ageing, &now, &ageing->failure);
    if (!ageing->failed)
        take_reading(ageing, &now);
    if (ageing->failed || is_finished(ageing))
        driver_halt(ageing->driver);
    return true;
}

bool age_store(struct worker *worker, const Api__Job *job, const struct workload *workload,
               struct store *store, Api__Loaded *loaded, struct error *err) {
    struct workload_summary summary = workload_summarize(workload);
    if (!workload_writes(&summary))
        return error_input(err, "a workload that does not write cannot age a store");
    struct ageing ageing = {.worker = worker,
                            .store = store,
                            .data_bytes = (double)summary.records * summary.record_bytes,
                            .records = (double)summary.records,
                            .inserts = summary.insert_share > 0,
                            .wanted_bytes = (double)job->age->bytes,
                            .curve.reads_per_write = workload_reads_per_write(&summary),
                            .state = AGEING_NOT_STATIONARY};
    struct driver_config config = {.workload = workload,
                                   .store = store,
                                   .phase = DRIVER_AGE,
                                   .threads = 1,
                                   .seed = job->seed,
                                   .rate = job->rate,
                                   .hooks = {.observe = after_write, .observer = &ageing}};
    if (!read_when_idle(&ageing, &ageing.last, err) || !(ageing.driver = driver_new(&config, err)))
        return false;
    ageing.step_start = ageing.last;
    loaded->ageing_start_ns = ageing.last.at_ns;
    driver_start(ageing.driver, ageing.last.at_ns);
    while (!driver_finished(ageing.driver) && !interrupt_requested())
        clock_sleep(FOLLOW_NS);
    bool ok = driver_stop(ageing.driver, err) && interrupt_check(err);
    if (ok && ageing.failed) {
        *err = ageing.failure;
        ok = false;
    }
    loaded->inserted = driver_inserted(ageing.driver);
    loaded->ageing_state = message_text(ageing_state_name(ageing.state));
    driver_free(ageing.driver);
    ageing_curve_release(&ageing.curve);
    return ok || error_context(err, "while ageing the store");
}
