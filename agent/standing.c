#include "agent/standing.h"

#include "common/clock.h"
#include "common/log.h"
#include "common/offload.pb-c.h"

#define RESTART_NS (2 * NS_PER_S)
#define STOP_GRACE_NS (10 * NS_PER_S)
#define LOOK_NS (5 * NS_PER_MS)

Api__Runtime *standing_describe(const struct agent_config *config, struct arena *arena) {
    Api__Runtime *runtime = message_new(&api__runtime__descriptor, arena);
    runtime->slots = (uint32_t)config->offload.slots;
    runtime->timeout_ns = config->offload.timeout_ns;
    runtime->memory_bytes = config->offload.memory_bytes;
    runtime->functions_dir = message_text(config->functions_dir);
    runtime->directories = arena_alloc(arena, config->media_count, sizeof *runtime->directories);
    for (size_t i = 0; i < config->media_count; i++) {
        if (!config->media[i].directory)
            continue;
        Api__Property *directory = runtime->directories[runtime->n_directories++] =
            message_new(&api__property__descriptor, arena);
        directory->name = message_text(config->media[i].name);
        directory->value = message_text(config->media[i].directory);
    }
    return runtime;
}

static bool launch(struct standing *standing, const char *listen, struct error *err) {
    const struct offload_config *offload = &standing->config->offload;
    CLEANUP(arena_release) struct arena arena = {0};
    Offload__Request request = OFFLOAD__REQUEST__INIT;
    request.kind = OFFLOAD__REQUEST__KIND__SERVE;
    Api__Job job = API__JOB__INIT;
    job.kind = API__JOB__KIND__TASK;
    job.task = message_text("offload");
    job.request = message_bytes(&request.base, &arena);
    Api__Order order = API__ORDER__INIT;
    order.job = &job;
    order.listen = message_text(listen);
    Api__Runtime *runtime = order.runtime = standing_describe(standing->config, &arena);
    runtime->callers = arena_alloc(&arena, offload->caller_count, sizeof *runtime->callers);
    for (size_t i = 0; i < offload->caller_count; i++) {
        Api__Runtime__Caller *caller = runtime->callers[runtime->n_callers++] =
            message_new(&api__runtime__caller__descriptor, &arena);
        caller->secret = message_text(offload->callers[i].secret);
        caller->account = message_text(offload->callers[i].account);
    }
    return (standing->job = job_start(&order, NULL, err)) != NULL;
}

/* False, with the reason, when the job has ended. */
static bool listen_to(struct standing *standing, struct error *err) {
    CLEANUP(event_queue_clear) struct event_queue queue = {0};
    bool running = job_tend(standing->job, &queue);
    for (size_t i = 0; i < queue.count; i++)
        if (queue.events[i]->kind == API__EVENT__KIND__READY)
            string_copy(standing->address, sizeof standing->address, queue.events[i]->text);
    if (running)
        return true;
    const Api__Event *last = queue.events[queue.count - 1];
    error_fill(err, last->bad_input ? EXIT_BAD_INPUT : EXIT_FAILED, 0, "the offload runtime: %s",
               *last->text ? last->text : "something stopped it");
    job_free(standing->job);
    standing->job = NULL;
    standing->restart_ns = clock_now_ns() + RESTART_NS;
    return false;
}

bool standing_start(struct standing *standing, const struct agent_config *config,
                    struct error *err) {
    *standing = (struct standing){.config = config};
    if (!config->offload.listen)
        return true;
    bool ok = launch(standing, config->offload.listen, err);
    while (ok && (ok = listen_to(standing, err)) && !*standing->address)
        clock_sleep(LOOK_NS);
    return ok;
}

void standing_tend(struct standing *standing) {
    struct error err;
    bool due = *standing->address && clock_now_ns() >= standing->restart_ns;
    if (standing->job ? !listen_to(standing, &err)
                      : due && !launch(standing, standing->address, &err))
        log_warning("%s", err.message);
}

void standing_stop(struct standing *standing) {
    if (standing->job)
        job_stop(standing->job, STOP_GRACE_NS);
    while (standing->job && listen_to(standing, &(struct error){0}))
        clock_sleep(LOOK_NS);
}
