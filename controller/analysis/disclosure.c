#include "controller/analysis/describe.h"
#include "controller/analysis/store_options.h"
#include "controller/records/meter_fact.h"

static void describe_agent(json_t *object, const struct stored_agent *agent) {
    put_text(object, "name", agent->name);
    put_copy(object, "inventory", agent->inventory);
    put_number(object, "clock_uncertainty_s", agent->clock_uncertainty_s);
    put_number(object, "wall_offset_s", agent->wall_offset_s);
}

static void describe_meter(json_t *object, const struct meter_record *meter, const json_t *facts) {
    put_text(object, "agent", meter->agent);
    put_text(object, "name", meter->name);
    put_text(object, "type", meter->type);
    put_text(object, "scope", meter->scope);
    put_text(object, "unit", meter->unit);
    AUTO_FREE char *key = xasprintf(RECORDS_METER_FACT, meter->agent, meter->name);
    const json_t *trial = json_object_get(facts, key);
    put_copy(object, "first_reading", json_object_get(trial, "first_reading"));
    put_copy(object, "resource", json_object_get(trial, "resource"));
}

static void put_size(json_t *object, const char *key, double bytes) {
    put_whole(object, key, bytes > 0 ? bytes : NAN);
}

static void describe_medium(json_t *object, const struct medium_record *medium) {
    put_text(object, "name", medium->name);
    put_text(object, "kind", medium->kind);
    put_text(object, "device", medium->device);
    put_text(object, "filesystem", medium->filesystem);
    put_text(object, "model", medium->model);
    put_text(object, "serial", medium->serial);
    put_size(object, "size_bytes", medium->size_bytes);
    put_copy(object, "emulation", medium->emulation);
    put_copy(object, "precondition", medium->precondition);
}

static void describe_sweep(json_t *object, const struct stored_sweep *stored,
                           const struct analysis *analysis) {
    const struct sweep_record *sweep = &stored->record;
    put_text(object, "platform", sweep->platform);
    put_text(object, "setup", sweep->setup);
    put_text(object, "agent", sweep->agent);
    put_text(object, "client", sweep->client);
    put_text(object, "target", sweep->target);
    put_text(object, "link", sweep->link);
    put_text(object, "engine", sweep->engine);
    put_text(object, "caching", analysis->imported ? NULL : sweep->caching_off ? "off" : "normal");
    put_count(object, "slots", sweep->slots);
    put_size(object, "memory_bytes", sweep->memory_bytes);
    put_size(object, "data_bytes", sweep->data_bytes);
    put_copy(object, "emulation", sweep->emulation);
    put_copy(object, "details", sweep->details);
    put_copy(object, "store", store_options_of(analysis, sweep));
    json_t *meters = json_array(), *media = json_array();
    for (size_t i = 0; i < sweep->meter_count; i++)
        describe_meter(append_object(meters), &sweep->meters[i], analysis->run.facts);
    for (size_t i = 0; i < stored->medium_count; i++)
        describe_medium(append_object(media), &stored->media[i]);
    put(object, "meters", meters);
    put(object, "media", media);
}

json_t *describe_disclosure(const struct analysis *analysis) {
    const struct stored_run *run = &analysis->run;
    json_t *object = json_object(), *agents = json_array(), *sweeps = json_array();
    for (size_t i = 0; i < run->agent_count; i++)
        describe_agent(append_object(agents), &run->agents[i]);
    for (size_t i = 0; i < run->sweep_count; i++)
        describe_sweep(append_object(sweeps), &run->sweeps[i], analysis);
    put_copy(object, "seed", json_object_get(run->facts, "seed"));
    put_copy(object, "settings", json_object_get(run->facts, "settings"));
    put(object, "agents", agents);
    put(object, "sweeps", sweeps);
    return object;
}
