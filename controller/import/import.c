#include "controller/import/import.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

#include "common/file.h"
#include "common/interrupt.h"
#include "common/version.h"
#include "controller/import/model.h"
#include "controller/records/records.h"

void import_note(struct import *import, const char *text) {
    *ARRAY_PUSH(import->notes, import->note_count) = arena_printf(&import->arena, "%s", text);
}

/* The report may be published, so its notes leave out the folder that the table was in. */
static void warn_and_note(void *context, const char *message) {
    struct import *import = context;
    AUTO_FREE char *folder = file_path_beside(import->path, "");
    AUTO_FREE char *note = xstrdup(message);
    size_t length = strlen(folder);
    for (char *at = note; length > 1 && (at = strstr(at, folder));) {
        if (at == note || at[-1] == ' ')
            memmove(at, at + length, strlen(at + length) + 1);
        else
            at++;
    }
    log_warning("%s", message);
    import_note(import, note);
}

static void release(struct import *import) {
    arena_release(&import->arena);
    free(import->sweeps);
    free(import->power_logs);
    free(import->notes);
}

static bool write_point(struct records *records, const struct point *point, struct error *err) {
    struct point_record record = {
        .platform = point->rows->platform,
        .setup = point->rows->setup,
        .purpose = POINT_SWEEP,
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
    return records_finish_point(records, share.point, err);
}

static bool write_sweep(struct records *records, const struct sweep *sweep, struct error *err) {
    struct sweep_record record = {
        .platform = sweep->platform,
        .setup = sweep->setup,
        .embedded = sweep->embedded,
        .own = {sweep->figures[FIGURE_COST], sweep->figures[FIGURE_WATTS],
                sweep->figures[FIGURE_VOLUME]},
        .medium = {NAN, NAN, NAN},
        .memory_bytes = NAN,
        .data_bytes = NAN,
    };
    bool good = records_set_sweep(records, &record, err);
    for (size_t i = 0; good && i < sweep->count; i++)
        good = write_point(records, &sweep->points[i], err);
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
           records_set_fact(records, "reference", json_string(import->reference), err);
}

static bool write_records(const struct import *import, const char *dir, struct error *err) {
    CLEANUP(records_cleanup) struct records *records = records_create(dir, err);
    bool good = records && write_facts(records, import, err);
    for (size_t i = 0; good && i < import->note_count; i++)
        good = records_add_note(records, import->notes[i], err);
    for (size_t i = 0; good && i < import->sweep_count; i++)
        good = write_sweep(records, &import->sweeps[i], err);
    return good && records_set_fact(records, "status", json_string("complete"), err);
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
static bool write_folder(const struct import *import, const char *dir, struct error *err) {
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

bool import_run(const char *table_path, const char *dir, const struct import_options *options,
                struct error *err) {
    CLEANUP(release) struct import import = {.path = table_path, .options = options};
    import.warner = (struct warner){warn_and_note, &import};
    if (!import_read_rows(&import, err) || !import_group(&import, err) ||
        !import_find_figures(&import, err) || !import_measure_power(&import, err))
        return false;
    for (size_t i = 0; i < import.row_count; i++) {
        if (import.rows[i].log_path) {
            import_note(&import, "WOPS from YCSB logs is their [OVERALL] throughput, whose time "
                                 "includes opening and closing the store.");
            break;
        }
    }
    interrupt_catch();
    return write_folder(&import, dir, err);
}
