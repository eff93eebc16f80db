/* The file, its schema and its locks.
 *
 * A writer keeps a write-ahead log: a commit costs no sync, so recording does not disturb a drive
 * under test, and a kill loses nothing that was committed. Closing folds the log back in and leaves
 * one file. A reader holds one transaction, so it sees one instant of a run in progress. */
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/file.h>
#include <unistd.h>

#include "common/file.h"
#include "controller/records/database.h"

#define APPLICATION_ID 0x4d425755 /* "MBWU" */
#define FORMAT 2
#define BUSY_TIMEOUT_MS 10000

/* Format 1. New files take the upgrade too, so that every file of a format has the same schema. */
static const char schema[] =
    "CREATE TABLE facts (key TEXT PRIMARY KEY NOT NULL, json TEXT);"
    "CREATE TABLE notes (text TEXT UNIQUE NOT NULL);"
    "CREATE TABLE agents (name TEXT PRIMARY KEY NOT NULL, inventory TEXT);"
    "CREATE TABLE clocks (agent TEXT NOT NULL, at_ns INT, uncertainty_ns INT, wall_offset_ns INT);"
    "CREATE TABLE sweeps (platform TEXT NOT NULL, setup TEXT NOT NULL, embedded INT, agent TEXT,"
    " client TEXT, target TEXT, link TEXT, engine TEXT, caching_off INT, slots INT, cost REAL,"
    " watts REAL, volume_m3 REAL, medium_cost REAL, medium_watts REAL, medium_volume_m3 REAL,"
    " memory_bytes REAL, data_bytes REAL, emulation TEXT, details TEXT,"
    " PRIMARY KEY (platform, setup));"
    "CREATE TABLE meters (platform TEXT NOT NULL, setup TEXT NOT NULL, agent TEXT NOT NULL,"
    " name TEXT NOT NULL, type TEXT, scope TEXT, unit TEXT);"
    "CREATE TABLE media (platform TEXT NOT NULL, setup TEXT NOT NULL, medium INT, name TEXT,"
    " kind TEXT, device TEXT, filesystem TEXT, model TEXT, serial TEXT, size_bytes REAL,"
    " emulation TEXT, precondition TEXT, PRIMARY KEY (platform, setup, medium));"
    "CREATE TABLE phases (name TEXT NOT NULL, platform TEXT, setup TEXT, start_ns INT, end_ns INT);"
    "CREATE TABLE points (id INTEGER PRIMARY KEY, platform TEXT NOT NULL, setup TEXT NOT NULL,"
    " purpose INT, repeat INT, media INT, threads INT, reloaded INT, cpu_taken REAL, cgroup TEXT,"
    " client_cgroup TEXT, imported_watts REAL, rate INT, devices TEXT,"
    " finished INT NOT NULL DEFAULT 0);"
    "CREATE TABLE rounds (point INT REFERENCES points, round INT, medium INT, start_ns INT,"
    " end_ns INT, operations INT, misses INT, errors INT, imported_wops REAL,"
    " PRIMARY KEY (point, round, medium)) WITHOUT ROWID;"
    "CREATE TABLE counters (point INT, round INT, medium INT, name TEXT, value REAL,"
    " PRIMARY KEY (point, round, medium, name)) WITHOUT ROWID;"
    "CREATE TABLE latencies (point INT, round INT, medium INT, operation TEXT NOT NULL,"
    " histogram BLOB, PRIMARY KEY (point, round, medium, operation));"
    "CREATE TABLE series (id INTEGER PRIMARY KEY, agent TEXT NOT NULL, name TEXT NOT NULL,"
    " counter INT, UNIQUE (agent, name));"
    "CREATE TABLE chunks (series INT, first_ns INT, last_ns INT, count INT, bytes BLOB);"
    "CREATE INDEX chunks_by_time ON chunks (series, first_ns, last_ns, count);"
    "CREATE TABLE loose_samples (series INT, at_ns INT, value REAL, note TEXT);";

static const char upgrade_to_2[] =
    "BEGIN; CREATE TABLE ageings (id INTEGER PRIMARY KEY, report TEXT NOT NULL);"
    "ALTER TABLE points ADD attempt INT NOT NULL DEFAULT 0;"
    "ALTER TABLE points ADD window_rule INT NOT NULL DEFAULT 0;"
    "ALTER TABLE points ADD ageing INT;"
    "ALTER TABLE points ADD drift TEXT;"
    "PRAGMA user_version = 2; COMMIT";

static bool execute(struct records *records, const char *sql, struct error *err) {
    return sqlite3_exec(records->db, sql, NULL, NULL, NULL) == SQLITE_OK ||
           database_error(records, err);
}

static void disconnect(struct records *records) {
    for (size_t i = 0; i < records->prepared_count; i++)
        sqlite3_finalize(records->prepared[i].statement);
    free(records->prepared);
    records->prepared = NULL;
    records->prepared_count = 0;
    sqlite3_close(records->db);
    records->db = NULL;
}

/* Through a URI, with the path escaped, so that no folder's name is taken for options. */
static bool connect_to(struct records *records, const char *options, struct error *err) {
    CLEANUP(buffer_release) struct buffer uri = {0};
    buffer_append_text(&uri, "file:");
    for (const char *c = records->path; *c; c++)
        buffer_printf(&uri, "%%%02x", (unsigned char)*c);
    buffer_printf(&uri, "?%s", options);
    int flags = SQLITE_OPEN_URI | SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE;
    if (sqlite3_open_v2(buffer_text(&uri), &records->db, flags, NULL) != SQLITE_OK)
        return database_error(records, err);
    sqlite3_busy_timeout(records->db, BUSY_TIMEOUT_MS);
    return execute(records, "PRAGMA trusted_schema = OFF; PRAGMA foreign_keys = ON", err);
}

static bool check_format(struct records *records, struct error *err) {
    struct query query =
        query_start(records, "SELECT * FROM pragma_application_id, pragma_user_version", "");
    int64_t application = query_next(&query) ? query_integer(&query) : 0;
    int64_t format = application ? query_integer(&query) : 0;
    if (!query_finish(&query, err))
        return false;
    if (application != APPLICATION_ID || format < 1)
        return error_input(err, "%s is not a run's records", records->path);
    if (format > FORMAT)
        return error_input(err,
                           "%s has format %lld, and this mbwuctl reads up to format %d: use the "
                           "newer mbwuctl that wrote it",
                           records->path, (long long)format, FORMAT);
    records->format = (int)format;
    return true;
}

static bool begin_reading(struct records *records, const char *options, const char *setup,
                          struct error *err) {
    disconnect(records);
    return connect_to(records, options, err) && execute(records, setup, err) &&
           check_format(records, err);
}

/* A run that was killed leaves a log, which SQLite reads through an index file beside it. Where it
 * cannot make one, nobody can be writing either, so locks can be done without. */
static bool open_reader(struct records *records, const char *dir, struct error *err) {
    if (begin_reading(records, "mode=ro", "BEGIN", err))
        return true;
    if (err->status == EXIT_BAD_INPUT || access(dir, W_OK) == 0)
        return false;
    AUTO_FREE char *log = xasprintf("%s-wal", records->path);
    return begin_reading(records,
                         access(log, F_OK) == 0 ? "mode=ro&vfs=unix-none" : "mode=ro&immutable=1",
                         "PRAGMA locking_mode = EXCLUSIVE; BEGIN", err);
}

/* The lock is on the folder, since closing any descriptor of the file would drop SQLite's own. */
static bool lock_folder(struct records *records, const char *dir, struct error *err) {
    records->lock_fd = open(dir, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (records->lock_fd < 0)
        return error_system(err, "cannot open %s", dir);
    if (flock(records->lock_fd, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK)
        return error_input(err, "another mbwuctl is writing to %s: wait, or use another folder",
                           dir);
    return true;
}

static bool begin_writing(struct records *records, struct error *err) {
    records->writable = execute(records, "PRAGMA journal_mode = WAL", err) &&
                        execute(records, "PRAGMA synchronous = NORMAL", err);
    if (!records->writable || (records->format < FORMAT && !execute(records, upgrade_to_2, err)))
        return false;
    records->format = FORMAT;
    return true;
}

static bool create_schema(struct records *records, struct error *err) {
    AUTO_FREE char *script =
        xasprintf("BEGIN; PRAGMA application_id = %d; PRAGMA user_version = 1; %s COMMIT",
                  APPLICATION_ID, schema);
    if (connect_to(records, "mode=rwc", err) && execute(records, script, err))
        return true;
    unlink(records->path);
    return false;
}

static bool check_absent(struct records *records, const char *dir, struct error *err) {
    return access(records->path, F_OK) != 0 ||
           error_input(err, "%s holds a run's records already: choose another folder", dir);
}

static bool check_present(struct records *records, const char *dir, struct error *err) {
    if (access(records->path, R_OK) == 0)
        return true;
    if (errno == ENOENT || errno == ENOTDIR)
        return error_input(err, "%s holds no records.db: name the folder of a run", dir);
    return error_system(err, "cannot read %s", records->path);
}

static struct records *new_records(const char *dir) {
    struct records *records = xcalloc(1, sizeof *records);
    records->path = xasprintf("%s/records.db", dir);
    records->lock_fd = -1;
    return records;
}

static struct records *keep_if(struct records *records, bool ok) {
    if (ok)
        return records;
    records_close(records);
    return NULL;
}

struct records *records_create(const char *dir, struct error *err) {
    struct records *records = new_records(dir);
    return keep_if(records, file_make_folders(dir, 0777, err) && lock_folder(records, dir, err) &&
                                check_absent(records, dir, err) && create_schema(records, err) &&
                                begin_writing(records, err));
}

struct records *records_open(const char *dir, bool writable, struct error *err) {
    struct records *records = new_records(dir);
    bool ok = check_present(records, dir, err);
    if (!writable)
        return keep_if(records, ok && open_reader(records, dir, err));
    return keep_if(records, ok && lock_folder(records, dir, err) &&
                                connect_to(records, "mode=rw", err) && check_format(records, err) &&
                                begin_writing(records, err));
}

void records_close(struct records *records) {
    if (!records)
        return;
    if (records->writable) {
        /* Both only tidy up: if either fails, the records are whole all the same. */
        struct error ignored;
        samples_pack(records, &ignored);
        execute(records, "PRAGMA journal_mode = DELETE", &ignored);
    }
    samples_forget(records);
    disconnect(records);
    cleanup_close(&records->lock_fd);
    free(records->path);
    free(records);
}

void records_cleanup(struct records **records) {
    records_close(*records);
}
