/* Measures the `csd:` section: all of the host's trials, and then all of the drives'. Each is
 * recorded as it ends, and a resumed run passes over those that it finds. */
#include <math.h>

#include "common/clock.h"
#include "common/csd.pb-c.h"
#include "common/options.h"
#include "common/random.h"
#include "controller/analysis/put.h"
#include "controller/bep/measured.h"
#include "controller/run/stage_records.h"
#include "controller/studies/csd.h"
#include "reports/page/field.h"

#define NEIGHBOURS 2
#define MOST_CHUNK_BYTES 0x1p30

/* The host is one stage with several media; the drives are several stages with one each. */
struct side {
    const struct csd_settings *settings;
    struct run *run;
    json_t *trials;
    const char *name;
    struct step *const *steps;
    struct stage *stages;
    size_t stage_count;
    const struct function_choice *function; /* whose data the media hold, spread over `drives` */
    unsigned drives;
};

static bool is_host(const struct side *side) {
    return side->steps[0]->platform == side->settings->host;
}

static bool open_stages(struct side *side, struct error *err) {
    for (size_t i = 0; i < side->stage_count && !side->stages[i].run; i++) {
        struct stage *stage = &side->stages[i];
        const struct step *step = side->steps[i];
        if (!stage_open(side->run, step, stage, err) ||
            !stage_limit(stage, API__GROUP__STORE, &step->platform->emulate, err) ||
            !stage_prepare(stage, step->slots, 0, err))
            return false;
    }
    return true;
}

/* An eighth of the memory leaves room for the output, and for neighbours that take half. */
static Csd__Request make_request(const struct side *side, Csd__Request__Kind kind,
                                 const struct function_choice *function, unsigned drives) {
    double memory_bytes = stage_memory_bytes(side->stages);
    Csd__Request request = CSD__REQUEST__INIT;
    request.kind = kind;
    request.function = message_text(function ? function->name : NULL);
    request.parameters = function ? (char **)function->parameters : NULL;
    request.n_parameters = function ? function->parameter_count : 0;
    request.size_bytes = side->settings->size_bytes / drives;
    request.chunk_bytes = side->settings->chunk_bytes
                              ? side->settings->chunk_bytes
                              : (uint64_t)fmin(memory_bytes / 8, MOST_CHUNK_BYTES);
    request.threads = 1;
    request.cpus = fmax(side->steps[0]->platform->emulate.cpus, 0);
    request.passes = (uint32_t)side->settings->passes;
    request.neighbours = NEIGHBOURS;
    request.pressure_bytes = (uint64_t)fmin(memory_bytes / 2, MOST_CHUNK_BYTES);
    return request;
}

/* One job for the host, or one on each drive. Their replies end in NULL. */
static Csd__Times **perform(struct side *side, Csd__Request request, unsigned drives,
                            struct arena *arena, struct error *err) {
    size_t count = is_host(side) ? 1 : drives, media = drives / count;
    struct remote_job **jobs = arena_alloc(arena, count, sizeof *jobs);
    Csd__Times **replies = arena_alloc(arena, count + 1, sizeof *replies);
    request.seeds = arena_alloc(arena, request.n_seeds = media, sizeof *request.seeds);
    for (size_t i = 0; i < count; i++) {
        struct stage *stage = &side->stages[i];
        uint32_t *ids = arena_alloc(arena, media, sizeof *ids);
        for (size_t bay = 0; bay < media; bay++) {
            ids[bay] = stage->bays[bay].medium;
            request.seeds[bay] = random_derive(side->run->seed, i + bay);
        }
        Api__Job spec = API__JOB__INIT;
        spec.kind = API__JOB__KIND__TASK;
        spec.task = message_text("csd");
        spec.request = message_bytes(&request.base, arena);
        spec.medium = ids[0];
        spec.more_media = ids + 1;
        spec.n_more_media = media - 1;
        if (request.kind != CSD__REQUEST__KIND__GENERATE)
            spec.group = API__GROUP__STORE;
        if (!(jobs[i] = stage_start_job(stage, stage->rig, &spec, "the function", 0, err)))
            return NULL;
    }
    if (!remote_jobs_await(jobs, count, API__EVENT__KIND__DONE, err))
        return NULL;
    for (size_t i = 0; i < count; i++) {
        if (!(replies[i] = remote_job_result(jobs[i], &csd__times__descriptor, arena, err)))
            return NULL;
        if (request.kind != CSD__REQUEST__KIND__GENERATE && replies[i]->n_passes != request.passes)
            return error_set(err, "agent %s timed too few passes", jobs[i]->rig->name), NULL;
        remote_job_free(jobs[i]);
    }
    return replies;
}

static bool place_data(struct side *side, const struct function_choice *function, unsigned drives,
                       struct error *err) {
    if (side->function == function && side->drives == drives)
        return true;
    CLEANUP(arena_release) struct arena arena = {0};
    int64_t start_ns = run_now_ns(side->run);
    side->function = function;
    side->drives = drives;
    progress_describe(&side->run->progress, "%s: making the data of %s",
                      side->steps[0]->platform->name, function->name);
    return perform(side, make_request(side, CSD__REQUEST__KIND__GENERATE, function, drives), drives,
                   &arena, err) &&
           run_end_phase(side->run, "load", side->steps[0], start_ns, err);
}

static int64_t whole_ns(const Csd__Pass *pass) {
    return pass->first_ns + pass->second_ns;
}

/* An array's pass ends when its slowest drive's does. */
static void put_replies(json_t *trial, Csd__Times *const *replies) {
    json_t *passes = json_array(), *answers = json_array();
    double input_bytes = 0;
    bool direct = true;
    for (size_t i = 0; i < replies[0]->n_passes; i++) {
        const Csd__Pass *slowest = replies[0]->passes[i];
        for (Csd__Times *const *reply = replies; *reply; reply++)
            if (whole_ns((*reply)->passes[i]) > whole_ns(slowest))
                slowest = (*reply)->passes[i];
        json_array_append_new(passes, json_pack("[ff]", clock_seconds(slowest->first_ns),
                                                clock_seconds(slowest->second_ns)));
    }
    for (Csd__Times *const *reply = replies; *reply; reply++) {
        for (size_t i = 0; i < (*reply)->n_answers; i++)
            json_array_append_new(answers,
                                  json_pack("[oI]", field_new_text((*reply)->answers[i]->result),
                                            (json_int_t)(*reply)->answers[i]->checksum));
        input_bytes += (double)(*reply)->input_bytes;
        direct &= (*reply)->direct;
    }
    put(trial, "passes", passes);
    put(trial, "answers", answers);
    put_number(trial, "input_bytes", input_bytes);
    put(trial, "direct", json_boolean(direct));
    put(trial, "code", field_new_text(replies[0]->code));
}

/* Without a function it measures the bandwidth. */
static bool measure(struct side *side, const struct function_choice *function, unsigned drives,
                    unsigned threads, const char *pressure, struct error *err) {
    struct trial_key key = {function ? function->name : NULL, side->name, drives, threads,
                            pressure};
    if (measured_find(side->trials, key))
        return true;
    if (!open_stages(side, err) || (function && !place_data(side, function, drives, err)))
        return false;
    CLEANUP(arena_release) struct arena arena = {0};
    Csd__Request request =
        make_request(side, function ? CSD__REQUEST__KIND__TIME : CSD__REQUEST__KIND__BANDWIDTH,
                     function, drives);
    request.threads = threads;
    request.pressure = message_text(pressure);
    progress_describe(&side->run->progress, "%s: %s, drives %u, threads %u%s%s",
                      side->steps[0]->platform->name, function ? function->name : "bandwidth",
                      drives, threads, pressure ? ", pressure on " : "", pressure ? pressure : "");
    int64_t start_ns = run_now_ns(side->run);
    Csd__Times **replies = perform(side, request, drives, &arena, err);
    if (!replies)
        return false;
    json_t *trial = measured_add(side->trials, key);
    put_replies(trial, replies);
    put_number(trial, "chunk_bytes", (double)request.chunk_bytes);
    put_number(trial, "neighbours", pressure ? request.neighbours : NAN);
    put_number(trial, "pressure_bytes", pressure ? (double)request.pressure_bytes : NAN);
    return records_set_fact(side->run->records, MEASURED_TRIALS, json_incref(side->trials), err) &&
           run_end_phase(side->run, "measure", side->steps[0], start_ns, err);
}

/* One thread comes first, since the model needs it. Then the list; or doublings up to the CPUs. */
static unsigned next_threads(const struct side *side, unsigned last) {
    const struct counts *listed = &side->settings->threads;
    const struct platform *platform = side->steps[0]->platform;
    for (size_t i = 0; i < listed->count; i++)
        if (listed->values[i] > last)
            return listed->values[i];
    double cpus = field_number(side->run->survey->rigs[platform->agent]->inventory, "cpus");
    cpus =
        fmin(platform->emulate.cpus > 0 ? ceil(platform->emulate.cpus) : INFINITY, fmax(cpus, 1));
    return !listed->count && last < cpus ? (unsigned)fmin(2.0 * last, cpus) : 0;
}

static bool measure_function(struct side *side, const struct function_choice *function,
                             struct error *err) {
    const struct csd_settings *settings = side->settings;
    for (unsigned threads = 1; threads; threads = next_threads(side, threads))
        if (!measure(side, function, 1, threads, NULL, err))
            return false;
    for (size_t kind = 0; is_host(side) && kind < CSD_PRESSURES; kind++)
        if (settings->pressures[kind] &&
            !measure(side, function, 1, 1, csd_pressure_names[kind], err))
            return false;
    const json_t *best = measured_fastest(side->trials, function->name, side->name);
    unsigned threads =
        (unsigned)(is_host(side) ? (double)settings->cores : field_number(best, "threads"));
    for (size_t i = 0; i < settings->arrays.count; i++)
        if (!measure(side, function, settings->arrays.values[i], threads, NULL, err))
            return false;
    return true;
}

static bool measure_side(struct side side, struct error *err) {
    AUTO_FREE struct stage *stages = side.stages = xcalloc(side.stage_count, sizeof *stages);
    bool ok = measure(&side, NULL, 1, 1, NULL, err);
    for (size_t i = 0; ok && i < side.settings->functions.count; i++)
        ok = measure_function(&side, &side.settings->functions.items[i], err);
    for (size_t i = 0; i < side.stage_count; i++) {
        ok = ok && (!stages[i].run || stage_close(&stages[i], err));
        stage_release(&stages[i]);
    }
    return ok;
}

static json_t *describe_study(const struct csd_settings *settings) {
    const struct platform *host = settings->host, *drive = settings->drives[0];
    json_t *study = json_object(), *functions = json_array();
    for (size_t i = 0; i < settings->functions.count; i++)
        json_array_append_new(functions, json_string(settings->functions.items[i].name));
    put(study, "functions", functions);
    put_text(study, "host", host->name);
    put_text(study, "csd", drive->name);
    put(study, "emulated", json_boolean(study_is_emulated(host) || study_is_emulated(drive)));
    put_number(study, "host_cost", settings->prices.host);
    put_number(study, "ssd_cost", settings->prices.ssd);
    put_number(study, "csd_cost", settings->prices.csd);
    put_number(study, "cores", (double)settings->cores);
    put(study, "plan", settings->plan ? node_to_json(settings->plan) : NULL);
    return study;
}

bool csd_run(const void *context, struct step *const *steps, struct run *run, struct error *err) {
    const struct csd_settings *settings = context;
    json_auto_t *trials = records_get_fact(run->records, MEASURED_TRIALS);
    trials = trials ? trials : json_array();
    struct side host = {settings, run, trials, "host", steps, .stage_count = 1};
    struct side drives = {settings, run, trials, "csd", steps + 1, .stage_count = steps[0]->slots};
    return records_set_fact(run->records, MEASURED_STUDY, describe_study(settings), err) &&
           measure_side(host, err) && measure_side(drives, err);
}
