/* Measures the `offload:` section, a function at a time. Each trial is recorded as it ends, and a
 * resumed run passes over those that it finds. */
#include <inttypes.h>
#include <math.h>
#include <xxhash.h>

#include "common/random.h"
#include "controller/analysis/put.h"
#include "controller/offload/analysis.h"
#include "controller/offload/outcome.h"
#include "controller/offload/reach.h"
#include "controller/run/stage.h"
#include "controller/studies/offload.h"
#include "offload/link/tuning.h"

#define MOST_RESULT_BYTES 2000

struct bench {
    const struct offload_settings *settings;
    struct run *run;
    struct step *const *steps;
    json_t *trials;
    struct stage drive, host;
    const struct function_choice *function;
    struct remote_job *runtime; /* NULL until the function's data is on the drive */
    char secret[33];
};

/* The host has no media to cap. */
static bool open_stages(struct bench *bench, struct error *err) {
    const struct offload_settings *settings = bench->settings;
    return bench->drive.run ||
           (stage_open(bench->run, bench->steps[0], &bench->drive, err) &&
            stage_open(bench->run, bench->steps[1], &bench->host, err) &&
            stage_limit(&bench->drive, API__GROUP__STORE, &settings->drive->emulate, err) &&
            stage_limit(&bench->host, API__GROUP__CLIENT, &settings->host->emulate, err) &&
            stage_prepare(&bench->drive, 1, 0, err));
}

static Offload__Request make_request(const struct bench *bench, Offload__Request__Kind kind) {
    Offload__Request request = function_request(bench->function, kind);
    request.size_bytes = bench->settings->size_bytes;
    request.seed = bench->run->seed;
    request.passes = (uint32_t)bench->settings->passes;
    return request;
}

static struct remote_job *start_on_drive(struct bench *bench, Offload__Request__Kind kind,
                                         struct error *err) {
    CLEANUP(arena_release) struct arena arena = {0};
    Offload__Request request = make_request(bench, kind);
    Api__Job spec = offload_job(&request, &arena);
    bool serving = kind == OFFLOAD__REQUEST__KIND__SERVE;
    spec.medium = bench->drive.bays->medium;
    spec.secret = bench->secret;
    spec.group = serving ? API__GROUP__STORE : API__GROUP__NO_GROUP;
    return stage_start_job(&bench->drive, bench->drive.rig, &spec,
                           serving ? "the runtime" : "the data", 0, err);
}

static bool make_ready(struct bench *bench, struct error *err) {
    if (bench->runtime)
        return true;
    if (!open_stages(bench, err))
        return false;
    int64_t start_ns = run_now_ns(bench->run);
    progress_describe(&bench->run->progress, "making the data of %s", bench->function->name);
    struct remote_job *making = start_on_drive(bench, OFFLOAD__REQUEST__KIND__GENERATE, err);
    return making && stage_finish_jobs(&making, 1, err) &&
           run_end_phase(bench->run, "load", bench->steps[0], start_ns, err) &&
           (bench->runtime = start_on_drive(bench, OFFLOAD__REQUEST__KIND__SERVE, err)) &&
           remote_jobs_await(&bench->runtime, 1, API__EVENT__KIND__READY, err);
}

static void put_runs(json_t *trial, const Offload__Outcomes *outcomes) {
    json_t *runs = json_array();
    for (size_t i = 0; i < outcomes->n_runs; i++) {
        const Offload__Outcome *outcome = outcomes->runs[i];
        size_t length = strlen(outcome->result);
        AUTO_FREE char *digest =
            xasprintf("%016" PRIx64, (uint64_t)XXH3_64bits_withSeed(outcome->result, length,
                                                                    outcome->output_checksum));
        json_t *item = append_object(runs);
        outcome_put(item, outcome);
        put_text(item, "digest", digest);
        put_text(trial, "result", length <= MOST_RESULT_BYTES ? outcome->result : NULL);
    }
    put(trial, "runs", runs);
}

static bool measure(struct bench *bench, const char *placement, double link, double cpus,
                    struct error *err) {
    struct offload_key key = offload_key(bench->function->name, placement, link, cpus);
    if (offload_find_trial(bench->trials, key))
        return true;
    if (!make_ready(bench, err))
        return false;
    CLEANUP(arena_release) struct arena arena = {0};
    Offload__Tuning tuning = bench->settings->tuning;
    tuning.link_bytes_per_s = key.link;
    tuning.drive_cpus = key.cpus;
    Offload__Request request = make_request(bench, OFFLOAD__REQUEST__KIND__RUN);
    request.placement = message_text(placement);
    request.tuning = &tuning;
    Api__Job spec = offload_job(&request, &arena);
    spec.server = bench->runtime->address;
    spec.secret = bench->secret;
    spec.group = API__GROUP__CLIENT;
    progress_describe(&bench->run->progress, "%s, trial %zu: %s", key.function,
                      json_array_size(bench->trials) + 1, placement);
    int64_t start_ns = run_now_ns(bench->run);
    struct remote_job *job = remote_job_start(bench->host.rig, &spec, key.function, err);
    const Offload__Outcomes *outcomes =
        job && remote_jobs_await(&job, 1, API__EVENT__KIND__DONE, err)
            ? remote_job_result(job, &offload__outcomes__descriptor, &arena, err)
            : NULL;
    if (!outcomes)
        return false;
    remote_job_free(job);
    put_runs(offload_add_trial(bench->trials, key), outcomes);
    return records_set_fact(bench->run->records, OFFLOAD_TRIALS, json_incref(bench->trials), err) &&
           run_end_phase(bench->run, "measure", bench->steps[0], start_ns, err);
}

static bool measure_function(struct bench *bench, struct error *err) {
    const struct offload_settings *settings = bench->settings;
    double link = settings->links.values[0], cpus = settings->drive_cpus.values[0];
    bool ok = measure(bench, "medium", link, cpus, err) && measure(bench, "host", link, cpus, err);
    for (size_t i = 0; ok && i < settings->placement_count; i++)
        ok = measure(bench, settings->placements[i], link, cpus, err);
    for (size_t i = 0; ok && (i == 0 || i < settings->links.count); i++) {
        double each = settings->links.values[i];
        ok = measure(bench, "link", each, cpus, err) && measure(bench, "host", each, cpus, err) &&
             measure(bench, "dynamic", each, cpus, err);
    }
    for (size_t i = 0; ok && i < settings->drive_cpus.count; i++)
        ok = measure(bench, "dynamic", link, settings->drive_cpus.values[i], err);
    return ok && remote_jobs_stop(&bench->runtime, 1, err);
}

static json_t *sweep_json(const struct offload_sweep *sweep) {
    json_t *list = json_array();
    for (size_t i = 0; i == 0 || i < sweep->count; i++)
        json_array_append_new(list, json_real(sweep->values[i]));
    return list;
}

static json_t *describe_study(const struct offload_settings *settings) {
    json_t *study = json_object(), *functions = json_array(), *placements = json_array();
    Offload__Tuning tuning;
    tuning_settle(&settings->tuning, &tuning, &(struct error){0});
    for (size_t i = 0; i < settings->functions.count; i++)
        say(functions, "%s", settings->functions.items[i].name);
    say(placements, "host");
    for (size_t i = 0; i < settings->placement_count; i++)
        say(placements, "%s", settings->placements[i]);
    say(placements, "dynamic");
    put_text(study, "host", settings->host->name);
    put_text(study, "drive", settings->drive->name);
    put(study, "emulated",
        json_boolean(settings->links.count || settings->drive_cpus.count ||
                     study_is_emulated(settings->drive) || settings->host->emulate.cpus > 0));
    put_whole(study, "page_bytes", tuning.page_bytes);
    put_whole(study, "queue", tuning.queue);
    put_whole(study, "host_threads", tuning.host_threads);
    put(study, "functions", functions);
    put(study, "placements", placements);
    put(study, "links", sweep_json(&settings->links));
    put(study, "drive_cpus", sweep_json(&settings->drive_cpus));
    return study;
}

bool offload_run(const void *context, struct step *const *steps, struct run *run,
                 struct error *err) {
    const struct offload_settings *settings = context;
    json_auto_t *trials = records_get_fact(run->records, OFFLOAD_TRIALS);
    trials = trials ? trials : json_array();
    struct bench bench = {settings, run, steps, .trials = trials};
    random_secret(bench.secret, sizeof bench.secret);
    bool ok = records_set_fact(run->records, OFFLOAD_STUDY, describe_study(settings), err);
    for (size_t i = 0; ok && i < settings->functions.count; i++) {
        bench.function = &settings->functions.items[i];
        ok = measure_function(&bench, err);
    }
    ok = ok && (!bench.drive.run || stage_close(&bench.drive, err));
    stage_release(&bench.drive);
    stage_release(&bench.host);
    return ok;
}
