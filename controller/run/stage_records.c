#include "controller/run/stage_records.h"

#include <math.h>

#include "controller/records/store_fact.h"

/* A limit of 0 is none. */
static json_t *limit_json(double limit) {
    return limit > 0 ? json_real(limit) : json_null();
}

static json_t *platform_emulation(const struct stage *stage) {
    const struct platform *platform = stage->step->platform;
    double client_cpus = stage->client ? platform->client_emulate.cpus : 0;
    if (platform->emulate.cpus == 0 && !platform->emulate.memory_bytes && client_cpus == 0)
        return NULL;
    return json_pack("{s:o, s:o, s:o}", "cpus", limit_json(platform->emulate.cpus), "memory_bytes",
                     limit_json((double)platform->emulate.memory_bytes), "client_cpus",
                     limit_json(client_cpus));
}

static double platform_memory_bytes(const struct run *run, const struct platform *platform) {
    const json_t *installed =
        json_object_get(run->survey->rigs[platform->agent]->inventory, "memory_bytes");
    double bytes =
        json_is_number(installed) && !platform->servers ? json_number_value(installed) : NAN;
    return platform->emulate.memory_bytes ? fmin(bytes, (double)platform->emulate.memory_bytes)
                                          : bytes;
}

double stage_memory_bytes(const struct stage *stage) {
    return platform_memory_bytes(stage->run, stage->step->platform);
}

/* The first figure stays, so that a resumed run leaves the same points out. */
bool stage_record_stored_bytes(struct stage *stage, double bytes, struct error *err) {
    const struct platform *platform = stage->step->platform;
    json_auto_t *known = records_get_fact(stage->run->records, "stored_bytes");
    return known || platform->servers || platform_has_hash_engine(platform) || !(bytes > 0) ||
           records_set_fact(stage->run->records, "stored_bytes", json_real(bytes), err);
}

unsigned stage_least_media(const struct run *run, const struct step *step) {
    json_auto_t *stored = records_get_fact(run->records, "stored_bytes");
    double bytes = fmin(step->data_bytes, stored ? json_number_value(stored) : NAN);
    double fitting = floor(platform_memory_bytes(run, step->platform) / bytes);
    return step_is_cached(step) && fitting > 0 ? (unsigned)fmin(fitting, API_MAX_MEDIA) + 1 : 1;
}

static json_t *details_json(const struct stage *stage) {
    const struct platform *platform = stage->step->platform;
    const Api__Export *export = stage->target ? stage->bays[0].export : NULL;
    json_t *details = json_object();
    if (export)
        json_object_update_new(details,
                               json_pack("{s:s, s:s, s:s}", "fabric", export->fabric, "initiator",
                                         export->initiator, "target_io", "direct"));
    if (step_clients(stage->step) > 1) {
        json_t *names = json_array();
        for (size_t i = 0; i < step_clients(stage->step); i++)
            json_array_append_new(names, json_string(stage_generator(stage, i)->name));
        json_object_set_new(details, "clients", names);
    }
    if (platform->engine_options)
        json_object_set_new(details, "engine_options", json_string(platform->engine_options));
    if (platform->servers)
        json_object_set_new(details, "outside_server", json_true());
    return details;
}

bool stage_record_sweep(struct stage *stage, struct error *err) {
    const struct step *step = stage->step;
    const struct platform *platform = step->platform;
    const struct outfit *outfit = step_outfit(step);
    struct rig *const *rigs = stage->run->survey->rigs;
    struct meter_record *meters = arena_alloc(&stage->arena, outfit->meter_count, sizeof *meters);
    for (size_t i = 0; i < outfit->meter_count; i++) {
        struct rig *reader = rigs[outfit->meters[i].agent];
        const Api__Meter *meter = rig_want_meter(reader, outfit->meters[i].name, err);
        if (!meter)
            return false;
        meters[i] = (struct meter_record){reader->name, meter->name, meter->type, meter->scope,
                                          meter->unit};
    }
    json_auto_t *emulation = platform_emulation(stage);
    json_auto_t *details = details_json(stage);
    struct sweep_record sweep = {
        .platform = platform->name,
        .setup = step->name,
        .embedded = platform->kind == PLATFORM_EMBEDDED,
        .agent = stage->rig->name,
        .client = stage->client ? stage->client->name : NULL,
        .target = step->setup == SETUP_DISAGGREGATED ? rigs[platform->target]->name : NULL,
        .link = stage->client ? message_text_or_null(stage->rig->description->data_link) : NULL,
        .engine = platform->engine,
        .caching_off =
            (step->caching_off || platform_has_hash_engine(platform)) && !platform->servers,
        .slots = step->slots,
        .own = outfit->figures,
        .medium = stage->run->campaign->medium,
        .meters = meters,
        .meter_count = outfit->meter_count,
        .memory_bytes = stage_memory_bytes(stage),
        .data_bytes = step->data_bytes,
        .emulation = emulation,
        .details = details,
    };
    return records_set_sweep(stage->run->records, &sweep, err);
}

bool stage_record_store(struct stage *stage, const char *description, struct error *err) {
    struct records *records = stage->run->records;
    const char *platform = stage->step->platform->name, *setup = stage->step->name;
    AUTO_FREE char *key = xasprintf(RECORDS_STORE_FACT, platform, setup);
    json_auto_t *store = json_loads(description, 0, NULL);
    json_auto_t *earlier = records_get_fact(records, key);
    if (!json_is_object(store))
        return error_set(err, "the description of its store is not a JSON object");
    if (json_equal(store, earlier))
        return true;
    AUTO_FREE char *note =
        xasprintf("RocksDB or its options on %s (%s) changed during the run, so its points may not "
                  "be comparable. The disclosure gives the later ones.",
                  platform, setup);
    return (!earlier || records_add_note(records, note, err)) &&
           records_set_fact(records, key, json_incref(store), err);
}

static json_t *precondition_json(const struct stage *stage, const Api__Prepared *prepared) {
    if (!prepared)
        return NULL;
    return json_pack("{s:s, s:s, s:b, s:s, s:I, s:I}", "profile",
                     precondition_profile_names[stage->run->campaign->precondition], "purge",
                     prepared->purge, "stand_in", prepared->stand_in, "write_cache",
                     prepared->write_cache, "active_bytes", (json_int_t)prepared->active_bytes,
                     "filled_bytes", (json_int_t)prepared->filled_bytes);
}

static bool record_medium(const struct stage *stage, unsigned index, struct error *err) {
    const struct bay *bay = &stage->bays[index];
    const struct emulated_media *caps = &step_outfit(stage->step)->media.emulated;
    const Api__Medium *info = bay->drive->info;
    json_auto_t *precondition = precondition_json(stage, bay->prepared);
    json_auto_t *emulation =
        !bay->drive->emulator ? NULL
                              : json_pack("{s:o, s:o}", "iops", limit_json((double)caps->iops),
                                          "bandwidth", limit_json((double)caps->bytes_per_second));
    struct medium_record medium = {
        .platform = stage->step->platform->name,
        .setup = stage->step->name,
        .index = index,
        .name = bay->drive->name,
        .kind = info->kind,
        .device = message_text_or_null(bay->export ? bay->export->device : info->device),
        .filesystem = stage_is_raw(stage, index) ? "none" : message_text_or_null(info->filesystem),
        .model = message_text_or_null(info->model),
        .serial = message_text_or_null(info->serial),
        .size_bytes = (double)info->size_bytes,
        .emulation = emulation,
        .precondition = precondition,
    };
    return records_set_medium(stage->run->records, &medium, err);
}

bool stage_record_media(struct stage *stage, unsigned count, struct error *err) {
    for (unsigned i = 0; i < count; i++)
        if (!record_medium(stage, i, err))
            return false;
    return true;
}
