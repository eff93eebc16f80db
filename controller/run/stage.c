#include "controller/run/stage.h"

#include <math.h>

#include "common/random.h"
#include "controller/run/fabric.h"
#include "controller/run/stage_records.h"

static bool hear_opened(void *stage, const char *description, struct error *err) {
    return stage_record_store(stage, description, err);
}

struct remote_job *stage_start_job(struct stage *stage, struct rig *rig, Api__Job *spec,
                                   const char *what, unsigned index, struct error *err) {
    const char *const *servers = stage->step->platform->servers;
    AUTO_FREE char *label = xasprintf("%s of %s '%s'", what, servers ? "server" : "medium",
                                      servers ? servers[index] : stage->bays[index].drive->name);
    struct remote_job *job = remote_job_start(rig, spec, label, err);
    if (job) {
        job->opened = hear_opened;
        job->owner = stage;
    }
    return job;
}

struct rig *stage_generator(const struct stage *stage, size_t index) {
    const struct platform *platform = stage->step->platform;
    size_t client = platform->clients[index % platform->client_count];
    return stage->client ? stage->run->survey->rigs[client] : stage->rig;
}

/* A study's tasks use files, and so does the host of an exported medium. */
bool stage_is_raw(const struct stage *stage, unsigned index) {
    const struct step *step = stage->step;
    return platform_has_hash_engine(step->platform) && !step->study &&
           step->setup != SETUP_DISAGGREGATED &&
           !string_equal(stage->bays[index].drive->info->kind, "directory");
}

Api__Store *stage_store(const struct stage *stage, unsigned index, struct arena *arena) {
    Api__Store *store = message_new(&api__store__descriptor, arena);
    store->engine = message_text(stage->step->platform->engine);
    store->engine_options = message_text(stage->step->platform->engine_options);
    store->raw = stage_is_raw(stage, index);
    return store;
}

bool stage_finish_jobs(struct remote_job **jobs, size_t count, struct error *err) {
    if (!remote_jobs_await(jobs, count, API__EVENT__KIND__DONE, err))
        return false;
    for (size_t i = 0; i < count; i++)
        remote_job_free(jobs[i]);
    return true;
}

bool stage_open(struct run *run, const struct step *step, struct stage *stage, struct error *err) {
    const struct platform *platform = step->platform;
    *stage = (struct stage){.run = run, .step = step, .rig = run->survey->rigs[platform->agent]};
    if (step->setup != SETUP_INTEGRATED)
        stage->client = run->survey->rigs[platform->clients[0]];
    stage->bays = arena_alloc(&stage->arena, step->slots, sizeof *stage->bays);
    for (unsigned i = 0; !platform->servers && i < step->slots; i++) {
        struct drive *drive = stage->bays[i].drive = survey_drive(run->survey, step, i);
        if (drive->emulator && !drive_claim(drive, err))
            return false;
        stage->bays[i].medium = drive->request.id;
    }
    return fabric_open(stage, err) && stage_record_sweep(stage, err);
}

struct preparation {
    struct stage *stage;
    struct bay *bay;
};

static bool hear_prepared(void *context, struct remote_job *job, const Api__Event *event,
                          struct error *err) {
    (void)job, (void)err;
    const struct preparation *preparation = context;
    if (event->kind == API__EVENT__KIND__PREPARED && event->prepared)
        preparation->bay->prepared =
            message_copy(&event->prepared->base, &preparation->stage->arena);
    return true;
}

bool stage_prepare(struct stage *stage, unsigned count, unsigned repeat, struct error *err) {
    struct run *run = stage->run;
    enum precondition_profile profile = run->campaign->precondition;
    if (stage->step->platform->servers)
        return true;
    if (!fabric_disconnect(stage, err))
        return false;
    AUTO_FREE struct remote_job **jobs = xcalloc(count, sizeof *jobs);
    struct preparation *preparations = arena_alloc(&stage->arena, count, sizeof *preparations);
    uint64_t seed = random_derive(run_seed(run, stage->step, STREAM_FILL), repeat);
    int64_t start_ns = run_now_ns(run);
    progress_describe(&run->progress, "preparing the media");
    for (unsigned i = 0; i < count; i++) {
        const struct drive *drive = stage->bays[i].drive;
        Api__Job spec = API__JOB__INIT;
        spec.kind = API__JOB__KIND__PREPARE;
        spec.medium = drive->request.id;
        spec.precondition = message_text(precondition_profile_names[profile]);
        spec.store = stage_store(stage, i, &stage->arena);
        spec.seed = random_derive(seed, i);
        if (!(jobs[i] = stage_start_job(stage, drive->rig, &spec, "the preparation", i, err)))
            return false;
        preparations[i] = (struct preparation){stage, &stage->bays[i]};
        jobs[i]->hear = hear_prepared;
        jobs[i]->context = &preparations[i];
    }
    return stage_finish_jobs(jobs, count, err) &&
           (profile == PRECONDITION_NONE ||
            run_end_phase(run, "precondition", stage->step, start_ns, err)) &&
           fabric_connect(stage, count, err) && stage_record_sweep(stage, err) &&
           stage_record_media(stage, count, err);
}

bool stage_limit(struct stage *stage, Api__Group group, const struct emulated_platform *limits,
                 struct error *err) {
    const struct emulated_media *emulated = &step_outfit(stage->step)->media.emulated;
    Api__Limits request = API__LIMITS__INIT;
    request.group = group;
    request.cpus = limits->cpus;
    request.memory_bytes = limits->memory_bytes;
    request.caps = arena_alloc(&stage->arena, stage->step->slots, sizeof *request.caps);
    bool on_target = group == API__GROUP__TARGET;
    bool capped = (emulated->iops || emulated->bytes_per_second) && (on_target || !stage->target);
    for (unsigned i = 0; capped && i < stage->step->slots; i++) {
        Api__Cap *cap = request.caps[request.n_caps++] =
            message_new(&api__cap__descriptor, &stage->arena);
        cap->medium = stage->bays[i].drive->request.id;
        cap->iops = emulated->iops;
        cap->bytes_per_second = emulated->bytes_per_second;
    }
    return rig_tell(on_target ? stage->target : stage->rig, "limits/set", &request.base, err);
}

struct remote_job *stage_start_release(struct stage *stage, struct rig *rig, uint32_t medium,
                                       unsigned index, struct error *err) {
    Api__Job spec = API__JOB__INIT;
    spec.kind = API__JOB__KIND__RELEASE;
    spec.medium = medium;
    return stage_start_job(stage, rig, &spec, "the release", index, err);
}

bool stage_close(struct stage *stage, struct error *err) {
    if (!fabric_close(stage, err))
        return false;
    AUTO_FREE struct remote_job **jobs = xcalloc(stage->step->slots, sizeof *jobs);
    for (unsigned i = 0; i < stage->step->slots; i++) {
        const struct drive *drive = stage->bays[i].drive;
        if (drive && drive->emulator &&
            !(jobs[i] = stage_start_release(stage, drive->rig, drive->request.id, i, err)))
            return false;
    }
    return stage_finish_jobs(jobs, stage->step->slots, err);
}

void stage_release(struct stage *stage) {
    arena_release(&stage->arena);
}
