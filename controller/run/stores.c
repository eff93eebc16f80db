#include "controller/run/stores.h"

#include "common/random.h"

bool stores_open(struct run *run, const struct step *step, struct stores *stores,
                 struct error *err) {
    const struct platform *platform = step->platform;
    struct stage *stage = &stores->stage;
    *stores = (struct stores){0};
    if (!stage_open(run, step, stage, err))
        return false;
    stores->servers = arena_alloc(&stage->arena, step->slots, sizeof *stores->servers);
    stores->generators = arena_alloc(&stage->arena, step->slots, sizeof *stores->generators);
    stores->inserted = arena_alloc(&stage->arena, step->slots, sizeof *stores->inserted);
    random_secret(stores->secret, sizeof stores->secret);
    Api__Limits client = API__LIMITS__INIT;
    client.group = API__GROUP__CLIENT;
    client.cpus = platform->client_emulate.cpus;
    client.memory_bytes = platform->client_emulate.memory_bytes;
    for (size_t i = 0; i < step_clients(step); i++)
        if (!rig_tell(stage_generator(stage, i), "limits/set", &client.base, err))
            return false;
    return platform->servers || stage_limit(stage, API__GROUP__STORE, &platform->emulate, err);
}

/* Every medium of every platform gets the same data, since a function's speed depends on it. */
static ProtobufCBinaryData pack_function(const struct run *run, struct arena *arena) {
    Offload__Request request =
        function_request(&run->campaign->function, OFFLOAD__REQUEST__KIND__GENERATE);
    Offload__Tuning tuning = OFFLOAD__TUNING__INIT;
    tuning.page_bytes = (uint32_t)run->campaign->page_bytes;
    request.tuning = &tuning;
    request.size_bytes = run->campaign->function_bytes;
    request.seed = run->seed;
    return message_bytes(&request.base, arena);
}

/* A job on the store of one medium, with the workload. */
static Api__Job *make_job(const struct stores *stores, Api__Job__Kind kind, unsigned index,
                          struct arena *arena) {
    const struct step *step = stores->stage.step;
    const struct campaign *campaign = stores->stage.run->campaign;
    Api__Job *job = message_new(&api__job__descriptor, arena);
    job->kind = kind;
    job->medium = stores->stage.bays[index].medium;
    if (step->platform->servers) {
        job->server = message_text(step->platform->servers[index]);
        job->secret = message_text(step->platform->server_secret);
    }
    Api__Store *store = job->store = stage_store(&stores->stage, index, arena);
    store->table = message_text(campaign->summary.table);
    if (!platform_has_hash_engine(step->platform)) {
        store->options = message_text(campaign->options);
        store->options_text = message_text(campaign->options_text);
    }
    store->caching_off = step->caching_off;
    if (campaign->function.name)
        store->function = pack_function(stores->stage.run, arena);
    job->n_workload = properties_count(campaign->properties);
    job->workload = arena_alloc(arena, job->n_workload, sizeof *job->workload);
    for (size_t i = 0; i < job->n_workload; i++) {
        const struct property *property = properties_at(campaign->properties, i);
        job->workload[i] = message_new(&api__property__descriptor, arena);
        job->workload[i]->name = message_text(property->name);
        job->workload[i]->value = message_text(property->value);
    }
    return job;
}

static bool stop_from(struct stores *stores, unsigned first, struct error *err) {
    size_t count = stores->stage.step->slots - first;
    return remote_jobs_stop(stores->generators + first, count, err) &&
           remote_jobs_stop(stores->servers + first, count, err);
}

/* Loading is not measured, so it runs outside an emulation's limits. */
bool stores_load(struct stores *stores, unsigned count, unsigned repeat, struct error *err) {
    struct stage *stage = &stores->stage;
    struct run *run = stage->run;
    if (!stop_from(stores, 0, err) || !stage_prepare(stage, count, repeat, err))
        return false;
    CLEANUP(arena_release) struct arena arena = {0};
    struct remote_job **jobs = arena_alloc(&arena, count, sizeof *jobs);
    uint64_t seed = random_derive(run_seed(run, stage->step, STREAM_LOAD), repeat);
    int64_t start_ns = run_now_ns(run);
    progress_describe(&run->progress, "loading the stores");
    for (unsigned i = 0; i < count; i++) {
        Api__Job *spec = make_job(stores, API__JOB__KIND__LOAD, i, &arena);
        spec->seed = random_derive(seed, i);
        spec->rate = run->campaign->measure.load_rate;
        stores->inserted[i] = 0;
        if (!(jobs[i] = stage_start_job(stage, stage->rig, spec, "the load", i, err)))
            return false;
    }
    stores->loaded = count;
    stores->fresh = true;
    return stage_finish_jobs(jobs, count, err) &&
           run_end_phase(run, "load", stage->step, start_ns, err);
}

static bool start_servers(struct stores *stores, unsigned count, struct error *err) {
    struct stage *stage = &stores->stage;
    CLEANUP(arena_release) struct arena arena = {0};
    for (unsigned i = 0; i < count; i++) {
        if (stores->generators[i])
            continue;
        Api__Job *spec = make_job(stores, API__JOB__KIND__SERVE, i, &arena);
        spec->group = API__GROUP__STORE;
        spec->secret = stores->secret;
        if (!(stores->servers[i] = stage_start_job(stage, stage->rig, spec, "the server", i, err)))
            return false;
    }
    return remote_jobs_await(stores->servers, count, API__EVENT__KIND__READY, err);
}

static bool start_generators(struct stores *stores, unsigned count, struct error *err) {
    struct stage *stage = &stores->stage;
    CLEANUP(arena_release) struct arena arena = {0};
    struct remote_job **started = arena_alloc(&arena, count, sizeof *started);
    for (unsigned i = 0; i < count; i++) {
        if (stores->generators[i])
            continue;
        Api__Job *spec = make_job(stores, API__JOB__KIND__GENERATE, i, &arena);
        spec->group = stage->client ? API__GROUP__CLIENT : API__GROUP__STORE;
        if (stores->servers[i]) {
            spec->medium = 0;
            spec->server = stores->servers[i]->address;
            spec->secret = stores->secret;
        }
        started[i] = stores->generators[i] =
            stage_start_job(stage, stage_generator(stage, i), spec,
                            stage->client ? "the load generator" : "the store", i, err);
        if (!started[i])
            return false;
    }
    return remote_jobs_await(started, count, API__EVENT__KIND__READY, err);
}

bool stores_start(struct stores *stores, unsigned count, struct error *err) {
    const struct stage *stage = &stores->stage;
    bool served = stage->client && !stage->step->platform->servers;
    progress_describe(&stage->run->progress, "opening the stores");
    return stop_from(stores, count, err) && (!served || start_servers(stores, count, err)) &&
           start_generators(stores, count, err);
}

bool stores_close(struct stores *stores, struct error *err) {
    progress_describe(&stores->stage.run->progress, "closing the stores");
    return stop_from(stores, 0, err) && stage_close(&stores->stage, err);
}

void stores_release(struct stores *stores) {
    stage_release(&stores->stage);
}
