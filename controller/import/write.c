/* Stores an import as the records of a run. */
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

#include "common/file.h"
#include "common/interrupt.h"
#include "common/version.h"
#include "controller/analysis/imported.h"
#include "controller/analysis/put.h"
#include "controller/import/model.h"
#include "controller/records/records.h"

static void add_findings(json_t *findings, int64_t id, const struct point *point) {
    json_t *settled = NULL;
    if (isfinite(point->settled.value))
        settled = json_pack("{s:f, s:o, s:o}", "wops", point->settled.value, "error",
                            number_or_null(point->settled.error), "freedom",
                            number_or_null(point->settled.freedom));
    if (!settled && !point->reasons && !point->notes)
        return;
    AUTO_FREE char *key = xasprintf("%" PRId64, id);
    json_object_set_new(findings, key,
                        json_pack("{s:O*, s:O*, s:o*}", "reasons", point->reasons, "notes",
                                  point->notes, "settled", settled));
}

static bool write_point(struct records *records, const struct point *point, json_t *findings,
                        struct error *err) {
    struct point_record record = {
        .platform = point->rows->platform,
        .setup = point->rows->setup,
        .purpose = POINT_SWEEP,
        .repeat = point->repeat,
        .media = point->media,
        .threads = point->rows->threads,
        .cpu_taken = NAN,
        .imported_watts = point->logged_watts,
    };
    struct round_record share = {0};
    if (!records_begin_point(records, &record, &share.point, err))
        return false;
    for (; share.round < point->count; share.round++) {
        const struct round *round = &point->rounds[share.round];
        for (share.medium = 0; share.medium < round->count; share.medium++) {
            share.imported_wops = round->rows[share.medium].wops;
            share.errors = round->rows[share.medium].log.failures;
            if (!interrupt_check(err) || !records_add_round(records, &share, err))
                return false;
        }
    }
    add_findings(findings, share.point, point);
    return records_finish_point(records, share.point, err);
}

static bool write_sweep(struct records *records, const struct sweep *sweep, json_t *findings,
                        struct error *err) {
    struct power_kind kind = sweep->best->power_kind;
    struct meter_record meter = {"import", "log", "log", kind.scope, kind.apparent ? "VA" : "W"};
    struct sweep_record record = {
        .platform = sweep->platform,
        .setup = sweep->setup,
        .embedded = sweep->embedded,
        .own = {sweep->figures[FIGURE_COST], sweep->figures[FIGURE_WATTS],
                sweep->figures[FIGURE_VOLUME]},
        .medium = {NAN, NAN, NAN},
        .meters = &meter,
        .meter_count = sweep->best->logged_watts > 0 && (kind.scope || kind.apparent),
        .memory_bytes = NAN,
        .data_bytes = NAN,
    };
    bool good = records_set_sweep(records, &record, err);
    for (size_t i = 0; good && i < sweep->count; i++)
        good = write_point(records, &sweep->points[i], findings, err);
    return good;
}

/* A file's name need not be UTF-8, and jansson gives NULL for one that is not. */
static json_t *run_name(const struct import *import) {
    const char *file = basename(import->path), *dot = strrchr(file, '.');
    json_t *name = json_stringn(file, dot && dot > file ? (size_t)(dot - file) : strlen(file));
    return name ? name : json_string("import");
}

static bool write_facts(struct records *records, const struct import *import, struct error *err) {
    char started[32];
    time_t now = time(NULL);
    strftime(started, sizeof started, "%FT%TZ", gmtime(&now));
    return records_set_fact(records, "name", run_name(import), err) &&
           records_set_fact(records, "version", json_string(MBWU_VERSION), err) &&
           records_set_fact(records, "started", json_string(started), err) &&
           records_set_fact(records, "source", json_string("imported"), err) &&
           (!import->currency ||
            records_set_fact(records, "currency", json_string(import->currency), err)) &&
           records_set_fact(records, "reference", json_string(import->reference), err);
}

static bool write_records(const struct import *import, const char *dir, struct error *err) {
    CLEANUP(records_cleanup) struct records *records = records_create(dir, err);
    json_auto_t *findings = json_object();
    bool good = records && write_facts(records, import, err);
    for (size_t i = 0; good && i < import->note_count; i++)
        good = records_add_note(records, import->notes[i], err);
    for (size_t i = 0; good && i < import->sweep_count; i++)
        good = write_sweep(records, &import->sweeps[i], findings, err);
    return good &&
           records_set_fact(records, IMPORTED_FACT,
                            json_pack("{s:i, s:O}", "format", IMPORTED_FORMAT, "points", findings),
                            err) &&
           records_set_fact(records, "status", json_string("complete"), err);
}

/* A corrected table may replace its own earlier import, but nothing else. */
static bool holds_earlier_import(const struct import *import, const char *dir) {
    struct error ignored;
    CLEANUP(records_cleanup) struct records *records = records_open(dir, false, &ignored);
    if (!records)
        return false;
    json_auto_t *source = records_get_fact(records, "source");
    json_auto_t *name = records_get_fact(records, "name"), *own_name = run_name(import);
    return string_equal(json_string_value(source), "imported") && json_equal(name, own_name);
}

/* The records are written in a draft folder and moved into place when they are whole. */
bool import_write(const struct import *import, const char *dir, struct error *err) {
    AUTO_FREE char *draft = xasprintf("%s/.import-XXXXXX", dir);
    AUTO_FREE char *to = xasprintf("%s/records.db", dir);
    bool existed = access(dir, F_OK) == 0;
    if (access(to, F_OK) == 0 && !holds_earlier_import(import, dir))
        return error_input(err, "%s holds another run; give -o a new folder, or remove that one",
                           dir);
    if (!file_make_folders(dir, 0777, err))
        return false;
    bool drafted = mkdtemp(draft) || error_system(err, "cannot write in %s", dir);
    AUTO_FREE char *from = xasprintf("%s/records.db", draft);
    bool good = drafted && write_records(import, draft, err) &&
                (rename(from, to) == 0 || error_system(err, "cannot write %s", to));
    struct error ignored;
    if (drafted)
        file_remove_tree(draft, &ignored);
    if (!good && !existed)
        rmdir(dir);
    return good;
}
