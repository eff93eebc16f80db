#include "controller/run/run.h"

#include "common/clock.h"
#include "common/interrupt.h"
#include "common/random.h"
#include "controller/remote/jobs.h"
#include "controller/run/sweep.h"
#include "controller/studies/study.h"

/* A resumed run's clock goes on after a gap, so that no chart joins across the stop. */
#define RESUME_GAP_NS (10 * NS_PER_S)
/* RocksDB may hold a lone writer back for as long as its largest compaction takes. */
#define LOAD_STALL_FACTOR 30

int64_t run_now_ns(const struct run *run) {
    return clock_now_ns() - run->origin_ns;
}

int64_t run_time_ns(const struct run *run, const struct rig *rig, int64_t agent_ns) {
    return agent_ns - rig->offset_ns - run->origin_ns;
}

bool run_time_clocks(struct run *run, struct error *err) {
    bool ok = fleet_time_clocks(run->fleet, err);
    for (size_t i = 0; ok && i < run->fleet->rig_count; i++) {
        const struct rig *rig = run->fleet->rigs[i];
        struct clock_record clock = {rig->name, run_now_ns(run), rig->uncertainty_ns,
                                     rig->wall_offset_ns};
        ok = records_add_clock(run->records, &clock, err);
    }
    return ok;
}

bool run_end_phase(struct run *run, const char *name, const struct step *step, int64_t start_ns,
                   struct error *err) {
    struct phase_record phase = {name, step ? step->platform->name : NULL, step ? step->name : NULL,
                                 start_ns, run_now_ns(run)};
    return records_add_phase(run->records, &phase, err);
}

uint64_t run_seed(const struct run *run, const struct step *step, enum run_stream stream) {
    uint64_t number = 0;
    while (run->survey->plan.steps[number] != step)
        number++;
    return random_derive(random_derive(run->seed, stream), number);
}

static bool keep_samples(void *context, const struct rig *rig, Api__Sample *const *samples,
                         size_t count, struct error *err) {
    struct run *run = context;
    AUTO_FREE struct sample_record *rows = xcalloc(count, sizeof *rows);
    for (size_t i = 0; i < count; i++)
        rows[i] = (struct sample_record){samples[i]->series, samples[i]->counter,
                                         run_time_ns(run, rig, samples[i]->at_ns),
                                         samples[i]->value, message_text_or_null(samples[i]->note)};
    return records_add_samples(run->records, rig->name, rows, count, err);
}

/* A job's heartbeat goes on while its I/O is stuck, so the work itself has to be watched. */
static bool check_for_stalls(const struct fleet *fleet, struct error *err) {
    for (size_t i = 0; i < fleet->job_count; i++) {
        const struct remote_job *job = fleet->jobs[i];
        bool loading = string_equal(job->step, "load") || string_equal(job->step, "ageing");
        int64_t limit_ns = fleet->timeouts.stall_ns * (loading ? LOAD_STALL_FACTOR : 1);
        if ((loading || string_equal(job->step, "measure")) &&
            clock_now_ns() - job->moved_ns > limit_ns)
            return error_set(err,
                             "agent %s: %s has finished no operation for %.3g s, so its store or "
                             "medium is stuck; if it is only slow, raise timeouts.stall",
                             job->rig->name, job->label, clock_seconds(limit_ns));
    }
    return true;
}

static bool after_poll(void *context, struct error *err) {
    struct run *run = context;
    progress_show(&run->progress, run->fleet);
    return check_for_stalls(run->fleet, err);
}

static void keep_warning(void *context, const char *message) {
    struct run *run = context;
    struct error at_the_next_record;
    log_warning("%s", message);
    records_add_note(run->records, message, &at_the_next_record);
}

static bool begin(struct run *run, struct error *err) {
    const struct campaign *campaign = run->campaign;
    struct fleet *fleet = run->fleet;
    bool ok = records_set_fact(run->records, "status", json_string("running"), err) &&
              records_set_fact(run->records, "error", json_null(), err);
    for (size_t i = 0; ok && i < campaign->warning_count; i++)
        ok = records_add_note(run->records, campaign->warnings[i], err);
    for (size_t i = 0; ok && i < fleet->rig_count; i++)
        ok = records_set_agent(run->records, fleet->rigs[i]->name, fleet->rigs[i]->inventory, err);
    fleet->listener = (struct fleet_listener){run, keep_samples, after_poll};
    fleet->warner = (struct warner){keep_warning, run};
    AUTO_FREE char *purpose = xasprintf("the campaign '%.80s'", campaign->name);
    return ok && fleet_open(fleet, purpose, campaign->measure.sample_ns, err) &&
           run_time_clocks(run, err);
}

/* From the start, so that a drive that someone else takes meanwhile costs no days of work. */
static bool claim_configured_media(struct run *run, struct error *err) {
    for (size_t i = 0; i < run->survey->drive_count; i++) {
        struct drive *drive = run->survey->drives[i];
        if (!drive->emulator && !drive_claim(drive, err))
            return false;
    }
    return true;
}

static bool measure_idle(struct run *run, struct error *err) {
    const struct measure *measure = &run->campaign->measure;
    if (run->survey->idle_s == 0)
        return true;
    progress_describe(&run->progress, "the meters' idle baseline");
    /* The phase has samples on both sides. */
    if (!fleet_poll_until(run->fleet, clock_now_ns() + 2 * measure->sample_ns, err))
        return false;
    int64_t start_ns = run_now_ns(run);
    return fleet_poll_until(run->fleet, clock_now_ns() + measure->idle_ns, err) &&
           run_end_phase(run, "idle", NULL, start_ns, err) &&
           fleet_poll_until(run->fleet, clock_now_ns() + measure->sample_ns, err);
}

static bool run_study(struct run *run, struct step *const *steps, struct error *err) {
    const struct study_choice *choice = steps[0]->study;
    AUTO_FREE char *key = xasprintf("finished/%s", choice->study->key);
    json_auto_t *finished = records_get_fact(run->records, key);
    return finished || (choice->study->run(choice->settings, steps, run, err) &&
                        records_set_fact(run->records, key, json_true(), err));
}

static bool take_steps(struct run *run, struct error *err) {
    const struct plan *plan = &run->survey->plan;
    for (size_t first = 0, count; first < plan->step_count; first += count) {
        struct step *const *steps = plan->steps + first;
        for (count = 1; steps[0]->study && first + count < plan->step_count &&
                        steps[count]->study == steps[0]->study;)
            count++;
        progress_begin(&run->progress, plan, first, count);
        if (!(steps[0]->study ? run_study(run, steps, err) : sweep_run(run, steps[0], err)))
            return error_context(err, "%s", run->progress.title);
        progress_end(&run->progress);
    }
    /* The samples that close the last window are still on their way. */
    return fleet_poll_until(run->fleet, clock_now_ns() + run->campaign->measure.sample_ns, err);
}

static bool finish(struct run *run, bool ok, struct error *err) {
    struct error later;
    bool interrupted = !ok && interrupt_requested();
    log_status_clear();
    if (!ok)
        log_info("Stopping, and cleaning up.");
    if (!fleet_close(run->fleet, &later))
        keep_warning(run, later.message);
    run->fleet->listener = (struct fleet_listener){0};
    run->fleet->warner = (struct warner){0};
    if (interrupted)
        error_set(err, "interrupted");
    else if (!ok)
        records_set_fact(run->records, "error", json_string(err->message), &later);
    const char *status = ok ? "complete" : interrupted ? "interrupted" : "failed";
    return records_set_fact(run->records, "status", json_string(status), ok ? err : &later) && ok;
}

bool run_campaign(struct survey *survey, struct records *records, uint64_t seed,
                  struct error *err) {
    struct run run = {survey->campaign, survey, survey->fleet, records, .seed = seed};
    int64_t end_ns;
    if (!records_end_ns(records, &end_ns, err))
        return false;
    run.origin_ns = clock_now_ns() - (end_ns ? end_ns + RESUME_GAP_NS : 0);
    bool ok = begin(&run, err) && claim_configured_media(&run, err) &&
              (end_ns || measure_idle(&run, err)) && take_steps(&run, err);
    return finish(&run, ok, err);
}
