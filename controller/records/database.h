/* What the files of this folder share. Nothing outside it includes this. */
#pragma once

#include <sqlite3.h>

#include "common/buffer.h"
#include "common/memory.h"
#include "controller/records/read.h"

struct prepared {
    const char *sql;
    sqlite3_stmt *statement;
};

struct records {
    sqlite3 *db;
    char *path;
    int lock_fd; /* a writer's hold on the folder, or -1 */
    bool writable;
    int format; /* a reader leaves an old file as it is; a writer upgrades it */
    struct prepared *prepared;
    size_t prepared_count;
    struct sample_cache *samples; /* NULL until samples are first used */
};

/* A query's rows. `sql` is a literal, and is prepared once. Each letter of `types` binds one
 * argument: i int64_t, u unsigned or bool, d double, s text, j json_t *, b bytes and then their
 * size_t length. NAN and NULL are stored as NULL.
 *
 *     struct query query = query_start(records, "SELECT ...", "i", id);
 *     while (query_next(&query)) ...
 *     return query_finish(&query, err);
 */
struct query {
    struct records *records;
    sqlite3_stmt *statement;
    int status;
    int column;
};

struct query query_start(struct records *records, const char *sql, const char *types, ...);
bool query_next(struct query *query);
bool query_finish(struct query *query, struct error *err);

/* Each of these takes the row's next column, so call them in separate statements. */
int64_t query_integer(struct query *query);
double query_double(struct query *query);
const char *query_text(struct query *query, struct arena *arena); /* no arena: until the next row */
const void *query_bytes(struct query *query, size_t *length);
json_t *query_json(struct query *query); /* a new reference, or NULL */

/* A statement without rows. */
bool query_run(struct records *records, struct error *err, const char *sql, const char *types, ...);

bool transaction_begin(struct records *records, struct error *err);
/* Commits if `ok`, and otherwise undoes the transaction and leaves `err` alone. */
bool transaction_end(struct records *records, bool ok, struct error *err);

/* Describes SQLite's last failure. Always false. */
bool database_error(struct records *records, struct error *err);

/* Packs the samples that are still loose. */
bool samples_pack(struct records *records, struct error *err);
void samples_forget(struct records *records);
bool samples_list_series(struct records *records, struct stored_run *run, struct error *err);

/* Fills run->points. */
bool points_read_all(struct records *records, struct stored_run *run, struct error *err);
/* The row's next column as JSON that lives as long as `run`, or NULL. */
const json_t *query_kept_json(struct query *query, struct stored_run *run);
