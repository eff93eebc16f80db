#include "controller/records/read.h"

#include <stdlib.h>

#include "controller/records/database.h"

json_t *records_get_fact(struct records *records, const char *key) {
    struct error ignored;
    struct query query = query_start(records, "SELECT json FROM facts WHERE key = ?", "s", key);
    json_t *value = query_next(&query) ? query_json(&query) : NULL;
    query_finish(&query, &ignored);
    return value;
}

const json_t *query_kept_json(struct query *query, struct stored_run *run) {
    json_t *value = query_json(query);
    if (!value || json_is_null(value))
        return NULL;
    json_array_append_new(run->owned, value);
    return value;
}

static bool read_facts(struct records *records, struct stored_run *run, struct error *err) {
    struct query query = query_start(records, "SELECT key, json FROM facts", "");
    while (query_next(&query)) {
        const char *key = query_text(&query, NULL);
        json_object_set_new(run->facts, key, query_json(&query));
    }
    return query_finish(&query, err);
}

static bool read_notes(struct records *records, struct stored_run *run, struct error *err) {
    struct query query = query_start(records, "SELECT text FROM notes ORDER BY rowid", "");
    while (query_next(&query))
        *ARRAY_PUSH(run->notes, run->note_count) = query_text(&query, &run->arena);
    return query_finish(&query, err);
}

static bool read_agents(struct records *records, struct stored_run *run, struct error *err) {
    struct query query = query_start(
        records,
        "SELECT name, inventory, (SELECT max(uncertainty_ns) / 1e9 FROM clocks WHERE agent = name),"
        " (SELECT wall_offset_ns / 1e9 FROM clocks WHERE agent = name ORDER BY rowid LIMIT 1)"
        " FROM agents ORDER BY rowid",
        "");
    while (query_next(&query)) {
        struct stored_agent *agent = ARRAY_PUSH(run->agents, run->agent_count);
        agent->name = query_text(&query, &run->arena);
        agent->inventory = query_kept_json(&query, run);
        agent->clock_uncertainty_s = query_double(&query);
        agent->wall_offset_s = query_double(&query);
    }
    return query_finish(&query, err);
}

static bool read_meters(struct records *records, struct stored_run *run, struct sweep_record *sweep,
                        struct error *err) {
    struct meter_record *meters = NULL;
    struct query query = query_start(records,
                                     "SELECT agent, name, type, scope, unit FROM meters"
                                     " WHERE platform = ? AND setup = ? ORDER BY rowid",
                                     "ss", sweep->platform, sweep->setup);
    while (query_next(&query)) {
        struct meter_record *meter = ARRAY_PUSH(meters, sweep->meter_count);
        meter->agent = query_text(&query, &run->arena);
        meter->name = query_text(&query, &run->arena);
        meter->type = query_text(&query, &run->arena);
        meter->scope = query_text(&query, &run->arena);
        meter->unit = query_text(&query, &run->arena);
    }
    sweep->meters = arena_own(&run->arena, meters);
    return query_finish(&query, err);
}

static bool read_media(struct records *records, struct stored_run *run, struct stored_sweep *sweep,
                       struct error *err) {
    struct query query = query_start(
        records,
        "SELECT medium, name, kind, device, filesystem, model, serial, size_bytes, emulation,"
        " precondition FROM media WHERE platform = ? AND setup = ? ORDER BY medium",
        "ss", sweep->record.platform, sweep->record.setup);
    while (query_next(&query)) {
        struct medium_record *medium = ARRAY_PUSH(sweep->media, sweep->medium_count);
        medium->platform = sweep->record.platform;
        medium->setup = sweep->record.setup;
        medium->index = (unsigned)query_integer(&query);
        medium->name = query_text(&query, &run->arena);
        medium->kind = query_text(&query, &run->arena);
        medium->device = query_text(&query, &run->arena);
        medium->filesystem = query_text(&query, &run->arena);
        medium->model = query_text(&query, &run->arena);
        medium->serial = query_text(&query, &run->arena);
        medium->size_bytes = query_double(&query);
        medium->emulation = query_kept_json(&query, run);
        medium->precondition = query_kept_json(&query, run);
    }
    arena_own(&run->arena, sweep->media);
    return query_finish(&query, err);
}

static void take_figures(struct query *query, struct figures *figures) {
    figures->cost = query_double(query);
    figures->watts = query_double(query);
    figures->volume_m3 = query_double(query);
}

static bool read_sweeps(struct records *records, struct stored_run *run, struct error *err) {
    struct query query = query_start(records, "SELECT * FROM sweeps ORDER BY rowid", "");
    while (query_next(&query)) {
        struct sweep_record *sweep = &ARRAY_PUSH(run->sweeps, run->sweep_count)->record;
        sweep->platform = query_text(&query, &run->arena);
        sweep->setup = query_text(&query, &run->arena);
        sweep->embedded = query_integer(&query);
        sweep->agent = query_text(&query, &run->arena);
        sweep->client = query_text(&query, &run->arena);
        sweep->target = query_text(&query, &run->arena);
        sweep->link = query_text(&query, &run->arena);
        sweep->engine = query_text(&query, &run->arena);
        sweep->caching_off = query_integer(&query);
        sweep->slots = (unsigned)query_integer(&query);
        take_figures(&query, &sweep->own);
        take_figures(&query, &sweep->medium);
        sweep->memory_bytes = query_double(&query);
        sweep->data_bytes = query_double(&query);
        sweep->emulation = query_kept_json(&query, run);
        sweep->details = query_kept_json(&query, run);
    }
    bool ok = query_finish(&query, err);
    for (size_t i = 0; ok && i < run->sweep_count; i++)
        ok = read_meters(records, run, &run->sweeps[i].record, err) &&
             read_media(records, run, &run->sweeps[i], err);
    return ok;
}

static bool read_phases(struct records *records, struct stored_run *run, struct error *err) {
    struct query query = query_start(records, "SELECT * FROM phases ORDER BY start_ns, rowid", "");
    while (query_next(&query)) {
        struct phase_record *phase = ARRAY_PUSH(run->phases, run->phase_count);
        phase->name = query_text(&query, &run->arena);
        phase->platform = query_text(&query, &run->arena);
        phase->setup = query_text(&query, &run->arena);
        phase->start_ns = query_integer(&query);
        phase->end_ns = query_integer(&query);
    }
    return query_finish(&query, err);
}

bool records_read_run(struct records *records, struct stored_run *run, struct error *err) {
    run->owned = json_array();
    run->facts = json_object();
    return read_facts(records, run, err) && read_notes(records, run, err) &&
           read_agents(records, run, err) && read_sweeps(records, run, err) &&
           read_phases(records, run, err) && points_read_all(records, run, err) &&
           samples_list_series(records, run, err);
}

bool records_end_ns(struct records *records, int64_t *end_ns, struct error *err) {
    struct query query = query_start(
        records,
        "SELECT max(at) FROM (SELECT max(end_ns) AS at FROM phases UNION SELECT max(end_ns) FROM"
        " rounds UNION SELECT max(last_ns) FROM chunks UNION SELECT max(at_ns) FROM loose_samples)",
        "");
    *end_ns = query_next(&query) ? query_integer(&query) : 0;
    return query_finish(&query, err);
}

void stored_run_release(struct stored_run *run) {
    free(run->notes);
    free(run->agents);
    free(run->sweeps);
    free(run->phases);
    free(run->points);
    free(run->series);
    json_decref(run->owned);
    json_decref(run->facts);
    arena_release(&run->arena);
}
