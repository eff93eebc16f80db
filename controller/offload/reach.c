#include "controller/offload/reach.h"

#include <errno.h>
#include <pthread.h>
#include <stdlib.h>

#include "common/file.h"
#include "common/interrupt.h"
#include "common/random.h"
#include "common/token.h"

#define SECRET_BYTES 33
#define LOOK_NS (200 * NS_PER_MS)

Api__Job offload_job(const Offload__Request *request, struct arena *arena) {
    Api__Job job = API__JOB__INIT;
    job.kind = API__JOB__KIND__TASK;
    job.task = message_text("offload");
    job.request = message_bytes(&request->base, arena);
    return job;
}

/* The file itself need not exist: the drive says so, or makes it. */
static bool offer(const char **path, const char **folder, struct arena *arena, struct error *err) {
    char *whole = arena_own(arena, realpath(*path, NULL));
    AUTO_FREE char *beside = file_path_beside(whole ? whole : *path, ".");
    if (!(*folder = arena_own(arena, realpath(beside, NULL))))
        return error_fill(err, EXIT_BAD_INPUT, errno, "cannot find %s", *path), false;
    *path = whole ? whole : arena_printf(arena, "%s/%s", *folder, basename(*path));
    return true;
}

bool reach_open(struct reach *reach, struct offload_arguments *arguments, const char **paths,
                size_t count, struct error *err) {
    struct arena *arena = &arguments->arena;
    interrupt_catch();
    if (arguments->runtime) {
        reach->drive = (struct drive_address){arguments->runtime,
                                              token_read(arguments->secret_file, arena, err)};
        return reach->drive.secret != NULL;
    }
    const char **folders = arena_alloc(arena, count, sizeof *folders);
    arguments->agent.directories = folders;
    for (size_t i = 0; reach_is_local(arguments) && i < count; i++)
        if (!offer(&paths[i], &folders[arguments->agent.directory_count++], arena, err))
            return false;
    Offload__Request request = OFFLOAD__REQUEST__INIT;
    request.kind = OFFLOAD__REQUEST__KIND__SERVE;
    Api__Job spec = offload_job(&request, arena);
    random_secret(spec.secret = arena_alloc(arena, SECRET_BYTES, 1), SECRET_BYTES);
    reach->fleet = fleet_new(&fleet_default_timeouts);
    struct rig *rig = fleet_reach(reach->fleet, &arguments->agent, err);
    if (!rig || !fleet_open(reach->fleet, "mbwuctl offload", 0, err))
        return false;
    struct remote_job *job = remote_job_start(rig, &spec, "the offload runtime", err);
    if (!job || !remote_jobs_await(&job, 1, API__EVENT__KIND__READY, err))
        return false;
    reach->drive = (struct drive_address){job->address, spec.secret};
    return true;
}

void reach_close(struct reach *reach) {
    fleet_free(reach->fleet);
    reach->fleet = NULL;
}

struct errand {
    bool (*work)(void *context, struct error *err);
    void *context;
    bool ok;
    struct error err;
};

static void *run_errand(void *context) {
    struct errand *errand = context;
    errand->ok = errand->work(errand->context, &errand->err);
    return NULL;
}

/* Work that is given up may be anywhere, even in a function that hangs, so the process ends around
 * it. Its cells end with it, and the agent has been told to clean up by then. */
bool reach_work(struct reach *reach, bool (*work)(void *context, struct error *err), void *context,
                struct error *err) {
    struct errand errand = {work, .context = context};
    pthread_t thread;
    if (pthread_create(&thread, NULL, run_errand, &errand) != 0)
        return error_set(err, "cannot start a thread");
    for (;;) {
        struct timespec deadline = clock_timespec(clock_wall_ns() + LOOK_NS);
        if (pthread_timedjoin_np(thread, NULL, &deadline) == 0)
            return *err = errand.err, errand.ok;
        if (interrupt_check(err) && (!reach->fleet || fleet_poll(reach->fleet, err)))
            continue;
        if (reach->fleet)
            fleet_close(reach->fleet, &(struct error){0});
        quick_exit(error_report(err));
    }
}
