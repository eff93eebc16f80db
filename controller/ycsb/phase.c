#include "controller/ycsb/phase.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "common/clock.h"
#include "common/interrupt.h"
#include "controller/ycsb/basic.h"
#include "controller/ycsb/binding.h"
#include "controller/ycsb/status.h"
#include "workloads/history.h"

#define POLL_NS (20 * NS_PER_MS)
/* How long the operations under way may take to end, once the time is up. */
#define GRACE_NS (3 * NS_PER_S)
/* A load that ends further behind its schedule than both of these did not meet its target. */
#define BACKLOG_SHARE 0.01
#define BACKLOG_NS (100 * NS_PER_MS)

struct phase {
    const struct client *client;
    struct driver_config config;
    struct driver *driver;
    struct basic *basic;
    struct series_setting setting;
    struct sections *sections;
    struct collector *collector;
    struct status_clock status;
    int64_t cut_ns; /* when the time limit or an interrupt ended it; else 0 */
    bool complete;
    bool failed;
    struct error failure; /* the first */
};

static void fail(struct phase *phase, const struct error *err) {
    if (!phase->failed)
        phase->failure = *err;
    phase->failed = true;
}

static int64_t to_ns(double seconds) {
    return (int64_t)(seconds * (double)NS_PER_S);
}

/* The line is printed after the lock is given up: a slow terminal must not hold up the load. */
static struct totals end_interval(struct phase *phase) {
    CLEANUP(buffer_release) struct buffer summary = {0};
    struct error err;
    struct totals totals = collector_lock(phase->collector);
    int64_t now_ns = clock_now_ns();
    if (!sections_end_interval(phase->sections, now_ns, &summary, &err))
        fail(phase, &err);
    collector_unlock(phase->collector);
    if (phase->client->status)
        status_print(&phase->status, &totals, now_ns, buffer_text(&summary));
    return totals;
}

static void follow(struct phase *phase) {
    const struct client *client = phase->client;
    int64_t start_ns = phase->setting.start_ns, interval_ns = to_ns(client->status_interval_s);
    int64_t limit_ns =
        client->time_limit_s > 0 ? start_ns + to_ns(client->time_limit_s) : INT64_MAX;
    int64_t status_ns = client->status ? start_ns + interval_ns : INT64_MAX;
    phase->complete = true;
    while (!driver_finished(phase->driver)) {
        int64_t now_ns = clock_now_ns(), next_ns = status_ns < limit_ns ? status_ns : limit_ns;
        if (now_ns >= limit_ns || interrupt_requested() || ferror(stdout)) {
            driver_halt(phase->driver);
            phase->cut_ns = now_ns < limit_ns ? now_ns : limit_ns;
            phase->complete =
                now_ns >= limit_ns || (!phase->status.planned && limit_ns == INT64_MAX);
            return;
        }
        if (now_ns >= status_ns) {
            end_interval(phase);
            status_ns += ((now_ns - status_ns) / interval_ns + 1) * interval_ns;
        } else {
            clock_sleep_until(next_ns < now_ns + POLL_NS ? next_ns : now_ns + POLL_NS);
        }
    }
}

static bool await_threads(struct phase *phase) {
    int64_t deadline_ns = clock_now_ns() + GRACE_NS;
    while (!driver_finished(phase->driver) && clock_now_ns() < deadline_ns)
        clock_sleep(NS_PER_MS);
    return driver_finished(phase->driver);
}

/* A store that has failed is not asked again: the next run finds the inserts by looking. */
static void update_history(const struct phase *phase) {
    const struct driver_config *config = &phase->config;
    if (!config->store || (phase->failed && !interrupt_requested()))
        return;
    if (config->phase == DRIVER_RUN)
        history_note_run(config, driver_inserted(phase->driver));
    else if (phase->complete)
        history_note_load(config);
}

/* As in YCSB, the last thread's CLEANUP includes closing the store. */
static void close_store(struct phase *phase) {
    int64_t began_ns = clock_now_ns();
    store_close(phase->config.store);
    int64_t ended_ns = clock_now_ns();
    for (unsigned i = 0; i < phase->config.threads; i++)
        sections_add_cleanup(phase->sections, began_ns,
                             driver_closing_ns(phase->driver, i) +
                                 (i + 1 == phase->config.threads ? ended_ns - began_ns : 0));
}

/* With a target, the last operation's turn lasts as long as the others', or a short run would seem
 * to beat the target. */
static int64_t measure_window_ns(const struct phase *phase, const struct totals *totals) {
    double end_ns = fmax((double)(totals->last_end_ns - phase->setting.start_ns), 0);
    if (phase->cut_ns)
        end_ns = fmax(end_ns, (double)(phase->cut_ns - phase->setting.start_ns));
    else if (phase->client->target > 0 && totals->finished)
        end_ns = fmax(end_ns, (double)(totals->last_due_ns - phase->setting.start_ns) +
                                  (double)NS_PER_S / phase->client->target);
    return (int64_t)fmin(end_ns, 0x1p62);
}

static uint64_t count_faults(const struct totals *totals) {
    return totals->finished - totals->outcomes[OUTCOME_DONE] - totals->outcomes[OUTCOME_ABSENT];
}

static void export_overall(const struct phase *phase, const struct totals *totals,
                           struct exporter *exporter) {
    int64_t window_ns = measure_window_ns(phase, totals);
    exporter_put_whole(exporter, "OVERALL", "RunTime(ms)", (window_ns + NS_PER_MS - 1) / NS_PER_MS);
    exporter_put_real(exporter, "OVERALL", "Throughput(ops/sec)",
                      (double)totals->outcomes[OUTCOME_DONE] / clock_seconds(window_ns));
    /* Nothing here collects garbage, but scripts look for these. */
    exporter_put_whole(exporter, "TOTAL_GCs", "Count", 0);
    exporter_put_whole(exporter, "TOTAL_GC_TIME", "Time(ms)", 0);
    exporter_put_real(exporter, "TOTAL_GC_TIME_%", "Time(%)", 0);
    status_export(&phase->status, exporter);
}

static void export_own(const struct phase *phase, const struct totals *totals,
                       struct exporter *exporter) {
    exporter_put_whole(exporter, "MBWU", "Seed", (int64_t)phase->client->seed);
    exporter_put_whole(exporter, "MBWU", "Complete", phase->complete);
    exporter_put_whole(exporter, "MBWU", "Valid", phase->complete && count_faults(totals) == 0);
    if (phase->client->target > 0) {
        exporter_put_real(exporter, "MBWU", "Target(ops/sec)", phase->client->target);
        exporter_put_whole(exporter, "MBWU", "Backlog(ms)", totals->backlog_ns / NS_PER_MS);
    }
}

static void export_results(struct phase *phase, const struct totals *totals) {
    struct exporter exporter = {.kind = phase->client->exporter};
    struct error err;
    basic_print_counts(phase->basic);
    export_overall(phase, totals, &exporter);
    if (!sections_export(phase->sections, &exporter, &err))
        fail(phase, &err);
    export_own(phase, totals, &exporter);
    exporter_finish(&exporter);
    if (!series_write_file(phase->client->export_path, true, &exporter.text, &err)) {
        fail(phase, &err);
        if (phase->client->export_path)
            fputs(exporter.text.data, stdout);
    }
    buffer_release(&exporter.text);
}

static int judge(const struct phase *phase, const struct totals *totals) {
    double window_s = clock_seconds(measure_window_ns(phase, totals));
    double backlog_s = clock_seconds(totals->backlog_ns);
    if (totals->backlog_ns > BACKLOG_NS && backlog_s > BACKLOG_SHARE * window_s)
        log_warning("the target was not met: %.0f of %g ops/sec were achieved, and the load ended "
                    "%.1f s behind its schedule; intended latency is that backlog, so lower the "
                    "target or add threads",
                    (double)totals->finished / window_s, phase->client->target, backlog_s);
    if (phase->failed)
        return error_report(&phase->failure);
    if (count_faults(totals) == 0)
        return EXIT_DONE;
    log_error("the result is not valid: %" PRIu64 " of %" PRIu64 " operations did not succeed, and "
              "are left out of the throughput. The first was the %s",
              count_faults(totals), totals->finished, driver_first_fault(phase->driver));
    return EXIT_INVALID_RESULT;
}

static int conclude(struct phase *phase) {
    struct error err;
    bool stuck = !await_threads(phase);
    if (stuck) {
        AUTO_FREE char *where = binding_describe(phase->client);
        error_fill(&err, EXIT_FAILED, 0,
                   "%s has not answered %g s after the end; the results are incomplete", where,
                   clock_seconds(GRACE_NS));
    }
    if (stuck || !driver_stop(phase->driver, &err)) {
        phase->complete = false;
        fail(phase, &err);
    }
    if (!phase->complete && !interrupt_check(&err))
        fail(phase, &err);
    if (!stuck) {
        update_history(phase);
        close_store(phase);
    }
    struct totals totals = end_interval(phase);
    collector_lock(phase->collector);
    export_results(phase, &totals);
    collector_unlock(phase->collector);
    int status = judge(phase, &totals);
    if (stuck) {
        fflush(stdout);
        _exit(status);
    }
    return status;
}

static void announce(const struct phase *phase, const struct workload_summary *workload) {
    const struct client *client = phase->client;
    AUTO_FREE char *loop =
        client->target > 0
            ? xasprintf("open loop at %g ops/sec, %s arrivals", client->target, workload->arrivals)
            : xstrdup("closed loop, so latency is service time only");
    log_info("Seed %" PRIu64 "; %s%s%s.", client->seed,
             client->phase == DRIVER_RUN ? workload->distribution : "",
             client->phase == DRIVER_RUN ? " requests; " : "", loop);
    if (!phase->status.planned && client->time_limit_s == 0)
        log_info("With no operationcount or maxexecutiontime, this runs until it is interrupted.");
    log_info("Starting test.");
}

static int drive(struct phase *phase, const struct workload_summary *workload) {
    struct error err;
    bool has_history = phase->config.store && phase->config.phase == DRIVER_RUN;
    if ((has_history && !history_recall(&phase->config, &err)) ||
        !(phase->driver = driver_new(&phase->config, &err))) {
        store_close(phase->config.store);
        return error_report(&err);
    }
    announce(phase, workload);
    if (phase->client->status)
        status_print(&phase->status, &(struct totals){0}, 0, "");
    phase->setting.wall_start_ns = clock_wall_ns();
    phase->setting.start_ns = phase->status.start_ns = phase->status.last_ns = clock_now_ns();
    driver_start(phase->driver, phase->setting.start_ns);
    follow(phase);
    int status = conclude(phase);
    driver_free(phase->driver);
    return status;
}

int phase_perform(const struct client *client, const struct workload *workload) {
    struct workload_summary summary = workload_summarize(workload);
    struct phase phase = {.client = client,
                          .config = {.workload = workload,
                                     .phase = client->phase,
                                     .threads = (unsigned)client->threads,
                                     .seed = client->seed,
                                     .rate = client->target,
                                     .operations = client->operations,
                                     .load_share = true,
                                     .spin = client->spin},
                          .setting.client = client,
                          .status.client = client};
    struct error err;
    phase.status.planned = driver_planned_operations(&phase.config);
    if (phase.status.planned && phase.status.planned < client->threads)
        phase.config.threads = (unsigned)phase.status.planned;
    if (client->binding == BINDING_BASIC)
        phase.basic = basic_new(client, summary.table);
    else if (!(phase.config.store = binding_open(client, &summary, &err)))
        return error_report(&err);
    phase.sections = sections_new(&phase.setting, summary.checks_data && phase.config.store);
    phase.collector = collector_new(phase.sections, phase.config.threads);
    phase.config.hooks = (struct driver_hooks){collector_observe, phase.collector,
                                               phase.basic ? basic_listen : NULL, phase.basic};
    int status = drive(&phase, &summary);
    collector_free(phase.collector);
    sections_free(phase.sections);
    basic_free(phase.basic);
    return status;
}
