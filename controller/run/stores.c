#include "controller/run/stores.h"

#include <math.h>

#include "common/random.h"
#include "common/units.h"
#include "controller/run/stage_records.h"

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

/* One store's load, and its ageing by writes alone. */
struct load {
    struct run *run;
    struct arena *arena;
    struct ageing_curve curve;
    double written_bytes;
    const Api__Loaded *result; /* NULL for a function's data, and from an agent that ages nothing */
};

static void add_ageing_step(struct load *load, const Api__AgeingStep *message) {
    struct ageing_step *step =
        ageing_curve_add(&load->curve, message->seconds, message->writes, message->written_bytes);
    for (size_t i = 0; i < message->n_figures; i++)
        for (int figure = 0; figure < AGEING_FIGURES; figure++)
            if (string_equal(message->figures[i]->name, ageing_figure_name(figure)))
                step->figures[figure] = message->figures[i]->value;
    load->written_bytes += message->written_bytes;
    progress_describe(&load->run->progress, "ageing the stores by writes alone, %s so far",
                      units_format(UNIT_BYTES, load->written_bytes).text);
}

static bool hear_load(void *context, struct remote_job *job, const Api__Event *event,
                      struct error *err) {
    (void)job, (void)err;
    struct load *load = context;
    if (event->kind == API__EVENT__KIND__AGEING && event->ageing_step)
        add_ageing_step(load, event->ageing_step);
    else if (event->kind == API__EVENT__KIND__RESULT)
        load->result = message_unpack(&api__loaded__descriptor, event->result.data,
                                      event->result.len, load->arena);
    return true;
}

static enum ageing_state state_of(const struct load *load) {
    return ageing_state_named(load->result ? load->result->ageing_state : NULL);
}

/* The workload's operations in one cycle. An engine without a tree has no cycle if one step is
 * already like the next. */
static double cycle_operations(const struct load *load) {
    struct ageing_proof proof = ageing_prove(&load->curve, AGEING_MIN_WRITE_STEPS);
    bool has_tree = isfinite(proof.figures[AGEING_SORTED_RUNS].after);
    if (state_of(load) <= AGEING_NOT_STATIONARY || (!has_tree && proof.cycle <= 1))
        return 0;
    return (double)proof.cycle * ageing_mean_step(&load->curve).operations *
           (1 + load->curve.reads_per_write);
}

/* Keeps the curve of the store that came off worst, and the longest cycle. */
static void keep_ages(struct stores *stores, struct load *loads, unsigned count) {
    struct load *worst = loads;
    ageing_curve_release(&stores->age.writes);
    stores->age = (struct store_age){0};
    for (unsigned i = 0; i < count; i++) {
        stores->inserted[i] = loads[i].result ? loads[i].result->inserted : 0;
        stores->age.cycle_operations =
            fmax(stores->age.cycle_operations, cycle_operations(&loads[i]));
        if (state_of(&loads[i]) < state_of(worst))
            worst = &loads[i];
    }
    stores->age.writes_state = state_of(worst);
    stores->age.writes = worst->curve;
    worst->curve = (struct ageing_curve){0};
}

static bool record_load(struct stage *stage, const Api__Loaded *result, int64_t start_ns,
                        struct error *err) {
    struct run *run = stage->run;
    const struct step *step = stage->step;
    if (result && !stage_record_stored_bytes(stage, result->stored_bytes, err))
        return false;
    if (!result || !*result->ageing_state)
        return run_end_phase(run, "load", step, start_ns, err);
    struct phase_record load = {"load", step->platform->name, step->name, start_ns,
                                run_time_ns(run, stage->rig, result->ageing_start_ns)};
    return records_add_phase(run->records, &load, err) &&
           run_end_phase(run, "ageing", step, load.end_ns, err);
}

/* Loading and ageing by writes are not measured, so they run outside an emulation's limits. */
bool stores_load(struct stores *stores, unsigned count, unsigned repeat, struct error *err) {
    struct stage *stage = &stores->stage;
    struct run *run = stage->run;
    const struct measure *measure = &run->campaign->measure;
    if (!stop_from(stores, 0, err) || !stage_prepare(stage, count, repeat, err))
        return false;
    CLEANUP(arena_release) struct arena arena = {0};
    struct remote_job **jobs = arena_alloc(&arena, count, sizeof *jobs);
    struct load *loads = arena_alloc(&arena, count, sizeof *loads);
    uint64_t seed = random_derive(run_seed(run, stage->step, STREAM_LOAD), repeat);
    int64_t start_ns = run_now_ns(run);
    Api__Age age = API__AGE__INIT;
    age.bytes = measure->age_bytes;
    progress_describe(&run->progress, "loading the stores");
    bool ok = true;
    for (unsigned i = 0; ok && i < count; i++) {
        Api__Job *spec = make_job(stores, API__JOB__KIND__LOAD, i, &arena);
        spec->seed = random_derive(seed, i);
        spec->rate = measure->load_rate;
        loads[i] = (struct load){.run = run, .arena = &arena};
        if (measure->age != AGE_NONE && workload_writes(&run->campaign->summary)) {
            spec->age = &age;
            loads[i].curve.reads_per_write = workload_reads_per_write(&run->campaign->summary);
        }
        jobs[i] = stage_start_job(stage, stage->rig, spec, "the load", i, err);
        ok = jobs[i] != NULL;
        if (ok) {
            jobs[i]->hear = hear_load;
            jobs[i]->context = &loads[i];
        }
    }
    stores->loaded = count;
    stores->fresh = true;
    ok = ok && remote_jobs_await(jobs, count, API__EVENT__KIND__DONE, err);
    if (ok)
        keep_ages(stores, loads, count);
    for (unsigned i = 0; i < count; i++) {
        if (jobs[i])
            jobs[i]->hear = NULL;
        ageing_curve_release(&loads[i].curve);
    }
    return ok && stage_finish_jobs(jobs, count, err) &&
           record_load(stage, loads[0].result, start_ns, err);
}

bool stores_arrange(struct stores *stores, struct drive *const *order, struct error *err) {
    struct bay *bays = stores->stage.bays;
    bool moved = false;
    for (unsigned to = 0; to < stores->stage.step->slots; to++) {
        unsigned from = to;
        while (bays[from].drive != order[to])
            from++;
        if (from == to)
            continue;
        if (!moved && !stop_from(stores, 0, err))
            return false;
        moved = true;
        struct bay bay = bays[to];
        uint64_t inserted = stores->inserted[to];
        bays[to] = bays[from];
        stores->inserted[to] = stores->inserted[from];
        bays[from] = bay;
        stores->inserted[from] = inserted;
        if (from >= stores->loaded && to < stores->loaded)
            stores->loaded = to;
    }
    return !moved || stage_record_media(&stores->stage, stores->loaded, err);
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
    /* Stores share the platform's caches and CPUs, so another set of them has to be aged anew. */
    if (!stores->generators[count - 1] || (count < stage->step->slots && stores->generators[count]))
        stores->age.id = 0;
    return stop_from(stores, count, err) && (!served || start_servers(stores, count, err)) &&
           start_generators(stores, count, err);
}

bool stores_close(struct stores *stores, struct error *err) {
    progress_describe(&stores->stage.run->progress, "closing the stores");
    return stop_from(stores, 0, err) && stage_close(&stores->stage, err);
}

void stores_release(struct stores *stores) {
    ageing_curve_release(&stores->age.writes);
    stage_release(&stores->stage);
}
