#include "controller/run/fabric.h"

#include "common/random.h"

#define NAME_SIZE 25
#define SECRET_SIZE 33

bool fabric_open(struct stage *stage, struct error *err) {
    unsigned slots = stage->step->slots;
    if (stage->step->setup != SETUP_DISAGGREGATED)
        return true;
    stage->target = stage->run->survey->rigs[stage->step->platform->target];
    stage->exports = arena_alloc(&stage->arena, slots, sizeof *stage->exports);
    stage->attachments = arena_alloc(&stage->arena, slots, sizeof *stage->attachments);
    for (unsigned i = 0; i < slots; i++) {
        Api__MediumRequest request = API__MEDIUM_REQUEST__INIT;
        request.id = stage->bays[i].medium = ++stage->run->fleet->last_id;
        request.remote = true;
        if (!rig_tell(stage->rig, "medium/claim", &request.base, err))
            return false;
    }
    return stage_limit(stage, API__GROUP__TARGET, &(struct emulated_platform){0}, err);
}

/* Waits for the jobs, and keeps what each has added to its bay's export. */
static bool await_ends(struct stage *stage, struct remote_job **jobs, unsigned count,
                       struct error *err) {
    if (!remote_jobs_await(jobs, count, API__EVENT__KIND__READY, err))
        return false;
    for (unsigned i = 0; i < count; i++) {
        stage->bays[i].export =
            remote_job_result(jobs[i], &api__export__descriptor, &stage->arena, err);
        if (!stage->bays[i].export)
            return false;
    }
    return true;
}

bool fabric_connect(struct stage *stage, unsigned count, struct error *err) {
    char secret[SECRET_SIZE], name[NAME_SIZE];
    if (!stage->target)
        return true;
    progress_describe(&stage->run->progress, "attaching the media");
    random_secret(secret, sizeof secret);
    Api__Job spec = API__JOB__INIT;
    Api__Export export = API__EXPORT__INIT;
    export.fabric = message_text(fabric_names[stage->step->platform->fabric]);
    export.name = name;
    spec.secret = secret;
    spec.kind = API__JOB__KIND__EXPORT;
    spec.group = API__GROUP__TARGET;
    spec.export = &export;
    for (unsigned i = 0; i < count; i++) {
        random_secret(name, sizeof name);
        spec.medium = stage->bays[i].drive->request.id;
        if (!(stage->exports[i] =
                  stage_start_job(stage, stage->target, &spec, "the export", i, err)))
            return false;
    }
    if (!await_ends(stage, stage->exports, count, err))
        return false;
    /* An initiator's work is the platform's, and counts against its limits. */
    spec.kind = API__JOB__KIND__ATTACH;
    spec.group = API__GROUP__STORE;
    for (unsigned i = 0; i < count; i++) {
        spec.medium = stage->bays[i].medium;
        spec.export = stage->bays[i].export;
        stage->attachments[i] = stage_start_job(stage, stage->rig, &spec, "the attachment", i, err);
        if (!stage->attachments[i])
            return false;
    }
    return await_ends(stage, stage->attachments, count, err);
}

bool fabric_disconnect(struct stage *stage, struct error *err) {
    return !stage->target || (remote_jobs_stop(stage->attachments, stage->step->slots, err) &&
                              remote_jobs_stop(stage->exports, stage->step->slots, err));
}

bool fabric_close(struct stage *stage, struct error *err) {
    if (!stage->target)
        return true;
    if (!fabric_disconnect(stage, err))
        return false;
    AUTO_FREE struct remote_job **jobs = xcalloc(stage->step->slots, sizeof *jobs);
    for (unsigned i = 0; i < stage->step->slots; i++)
        if (!(jobs[i] = stage_start_release(stage, stage->rig, stage->bays[i].medium, i, err)))
            return false;
    return stage_finish_jobs(jobs, stage->step->slots, err);
}
