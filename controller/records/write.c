/* Every record but samples. Each call is one transaction. */
#include "common/redact.h"
#include "controller/records/database.h"

bool records_set_fact(struct records *records, const char *key, json_t *value, struct error *err) {
    json_auto_t *redacted = json_deep_copy(value);
    json_decref(value);
    redact_json(redacted);
    return query_run(records, err, "REPLACE INTO facts VALUES (?, ?)", "sj", key, redacted);
}

bool records_add_note(struct records *records, const char *text, struct error *err) {
    AUTO_FREE char *redacted = redact_text(text);
    return query_run(records, err, "INSERT OR IGNORE INTO notes VALUES (?)", "s", redacted);
}

bool records_set_agent(struct records *records, const char *agent, const json_t *inventory,
                       struct error *err) {
    return query_run(records, err,
                     "INSERT INTO agents VALUES (?1, ?2) ON CONFLICT DO UPDATE SET inventory = ?2",
                     "sj", agent, inventory);
}

bool records_add_clock(struct records *records, const struct clock_record *clock,
                       struct error *err) {
    return query_run(records, err, "INSERT INTO clocks VALUES (?, ?, ?, ?)", "siii", clock->agent,
                     clock->at_ns, clock->uncertainty_ns, clock->wall_offset_ns);
}

static bool set_meters(struct records *records, const struct sweep_record *sweep,
                       struct error *err) {
    bool ok = query_run(records, err, "DELETE FROM meters WHERE platform = ? AND setup = ?", "ss",
                        sweep->platform, sweep->setup);
    for (size_t i = 0; ok && i < sweep->meter_count; i++) {
        const struct meter_record *meter = &sweep->meters[i];
        ok = query_run(records, err, "INSERT INTO meters VALUES (?, ?, ?, ?, ?, ?, ?)", "sssssss",
                       sweep->platform, sweep->setup, meter->agent, meter->name, meter->type,
                       meter->scope, meter->unit);
    }
    return ok;
}

bool records_set_sweep(struct records *records, const struct sweep_record *sweep,
                       struct error *err) {
    /* A replacement keeps its row's number, and so its place in the order. */
    static const char sql[] =
        "REPLACE INTO sweeps (rowid, platform, setup, embedded, agent, client, target, link,"
        " engine, caching_off, slots, cost, watts, volume_m3, medium_cost, medium_watts,"
        " medium_volume_m3, memory_bytes, data_bytes, emulation, details)"
        " VALUES ((SELECT rowid FROM sweeps WHERE platform = ?1 AND setup = ?2),"
        " ?1, ?2, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)";
    bool ok = transaction_begin(records, err) &&
              query_run(records, err, sql, "ssusssssuuddddddddjj", sweep->platform, sweep->setup,
                        sweep->embedded, sweep->agent, sweep->client, sweep->target, sweep->link,
                        sweep->engine, sweep->caching_off, sweep->slots, sweep->own.cost,
                        sweep->own.watts, sweep->own.volume_m3, sweep->medium.cost,
                        sweep->medium.watts, sweep->medium.volume_m3, sweep->memory_bytes,
                        sweep->data_bytes, sweep->emulation, sweep->details) &&
              set_meters(records, sweep, err);
    return transaction_end(records, ok, err);
}

bool records_set_medium(struct records *records, const struct medium_record *medium,
                        struct error *err) {
    return query_run(records, err, "REPLACE INTO media VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
                     "ssussssssdjj", medium->platform, medium->setup, medium->index, medium->name,
                     medium->kind, medium->device, medium->filesystem, medium->model,
                     medium->serial, medium->size_bytes, medium->emulation, medium->precondition);
}

bool records_add_phase(struct records *records, const struct phase_record *phase,
                       struct error *err) {
    return query_run(records, err, "INSERT INTO phases VALUES (?, ?, ?, ?, ?)", "sssii",
                     phase->name, phase->platform, phase->setup, phase->start_ns, phase->end_ns);
}

bool records_begin_point(struct records *records, const struct point_record *point, int64_t *id,
                         struct error *err) {
    static const char sql[] =
        "INSERT INTO points (platform, setup, purpose, repeat, media, threads, reloaded, cpu_taken,"
        " cgroup, client_cgroup, imported_watts, rate, attempt, window_rule, ageing)"
        " VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, nullif(?, 0))";
    if (!query_run(records, err, sql, "ssuuuuudssdiuui", point->platform, point->setup,
                   point->purpose, point->repeat, point->media, point->threads, point->reloaded,
                   point->cpu_taken, point->cgroup, point->client_cgroup, point->imported_watts,
                   (int64_t)point->rate, point->attempt, point->window, point->ageing))
        return false;
    *id = sqlite3_last_insert_rowid(records->db);
    return true;
}

bool records_set_drift(struct records *records, int64_t point, const char *figure,
                       struct error *err) {
    return query_run(records, err, "UPDATE points SET drift = ? WHERE id = ?", "si", figure, point);
}

bool records_add_ageing(struct records *records, json_t *report, int64_t *id, struct error *err) {
    bool ok = query_run(records, err, "INSERT INTO ageings (report) VALUES (?)", "j", report);
    json_decref(report);
    *id = sqlite3_last_insert_rowid(records->db);
    return ok;
}

bool records_add_round(struct records *records, const struct round_record *round,
                       struct error *err) {
    bool ok = transaction_begin(records, err) &&
              query_run(records, err, "INSERT INTO rounds VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)",
                        "iuuiiiiid", round->point, round->round, round->medium, round->start_ns,
                        round->end_ns, (int64_t)round->operations, (int64_t)round->misses,
                        (int64_t)round->errors, round->imported_wops);
    for (size_t i = 0; ok && i < round->counter_count; i++)
        ok = query_run(records, err, "INSERT INTO counters VALUES (?, ?, ?, ?, ?)", "iuusd",
                       round->point, round->round, round->medium, round->counters[i].name,
                       round->counters[i].value);
    for (size_t i = 0; ok && i < round->latency_count; i++)
        ok = query_run(records, err, "INSERT INTO latencies VALUES (?, ?, ?, ?, ?)", "iuusb",
                       round->point, round->round, round->medium, round->latencies[i].name,
                       round->latencies[i].bytes, round->latencies[i].length);
    return transaction_end(records, ok, err);
}

/* A point keeps the names that its devices had, since a repeat or a resumed run may attach the same
 * media under others. */
bool records_finish_point(struct records *records, int64_t id, struct error *err) {
    static const char sql[] =
        "UPDATE points SET finished = 1, devices = (SELECT json_group_array(device) FROM"
        " (SELECT device FROM media WHERE platform = points.platform AND setup = points.setup"
        " AND medium < points.media ORDER BY medium)) WHERE id = ?";
    if (!query_run(records, err, sql, "i", id))
        return false;
    if (sqlite3_changes(records->db) != 1)
        return error_set(err, "%s has no point %lld", records->path, (long long)id);
    /* This syncs, so that a finished point outlasts a power cut too. A reader may put it off. */
    sqlite3_wal_checkpoint(records->db, NULL);
    return true;
}
