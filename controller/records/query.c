#include <math.h>
#include <stdlib.h>

#include "controller/records/database.h"

bool database_error(struct records *records, struct error *err) {
    int code = sqlite3_errcode(records->db), cause = sqlite3_system_errno(records->db);
    if (code == SQLITE_NOTADB || code == SQLITE_CORRUPT)
        return error_input(err, "%s is damaged, or is not a run's records (%s)", records->path,
                           sqlite3_errmsg(records->db));
    if (cause && (code == SQLITE_IOERR || code == SQLITE_CANTOPEN))
        return error_set(err, "%s: %s: %s", records->path, sqlite3_errmsg(records->db),
                         strerror(cause));
    return error_set(err, "%s: %s", records->path, sqlite3_errmsg(records->db));
}

static int prepare(struct records *records, const char *sql, sqlite3_stmt **statement) {
    for (size_t i = 0; i < records->prepared_count; i++) {
        if (records->prepared[i].sql == sql) {
            *statement = records->prepared[i].statement;
            return SQLITE_OK;
        }
    }
    int status = sqlite3_prepare_v2(records->db, sql, -1, statement, NULL);
    if (status == SQLITE_OK)
        *ARRAY_PUSH(records->prepared, records->prepared_count) =
            (struct prepared){sql, *statement};
    return status;
}

static int bind_json(sqlite3_stmt *statement, int at, const json_t *value) {
    char *text = value ? json_dumps(value, JSON_COMPACT | JSON_ENCODE_ANY) : NULL;
    return text ? sqlite3_bind_text(statement, at, text, -1, free)
                : sqlite3_bind_null(statement, at);
}

static int bind_next(sqlite3_stmt *statement, int at, char type, va_list *args) {
    if (type == 'i')
        return sqlite3_bind_int64(statement, at, va_arg(*args, int64_t));
    if (type == 'u')
        return sqlite3_bind_int64(statement, at, (int64_t)va_arg(*args, unsigned));
    if (type == 'd') /* SQLite itself stores NAN as NULL */
        return sqlite3_bind_double(statement, at, va_arg(*args, double));
    if (type == 's')
        return sqlite3_bind_text(statement, at, va_arg(*args, const char *), -1, SQLITE_TRANSIENT);
    if (type == 'j')
        return bind_json(statement, at, va_arg(*args, const json_t *));
    const void *bytes = va_arg(*args, const void *);
    return sqlite3_bind_blob64(statement, at, bytes, va_arg(*args, size_t), SQLITE_TRANSIENT);
}

static struct query start(struct records *records, const char *sql, const char *types,
                          va_list *args) {
    struct query query = {.records = records};
    query.status = prepare(records, sql, &query.statement);
    for (int i = 0; types[i] && query.status == SQLITE_OK; i++)
        query.status = bind_next(query.statement, i + 1, types[i], args);
    return query;
}

struct query query_start(struct records *records, const char *sql, const char *types, ...) {
    va_list args;
    va_start(args, types);
    struct query query = start(records, sql, types, &args);
    va_end(args);
    return query;
}

bool query_next(struct query *query) {
    if (query->status == SQLITE_OK || query->status == SQLITE_ROW)
        query->status = sqlite3_step(query->statement);
    query->column = 0;
    return query->status == SQLITE_ROW;
}

bool query_finish(struct query *query, struct error *err) {
    bool ok = query->status == SQLITE_ROW || query->status == SQLITE_DONE ||
              database_error(query->records, err);
    sqlite3_reset(query->statement);
    return ok;
}

bool query_run(struct records *records, struct error *err, const char *sql, const char *types,
               ...) {
    va_list args;
    va_start(args, types);
    struct query query = start(records, sql, types, &args);
    va_end(args);
    query_next(&query);
    return query_finish(&query, err);
}

int64_t query_integer(struct query *query) {
    return sqlite3_column_int64(query->statement, query->column++);
}

double query_double(struct query *query) {
    int column = query->column++;
    return sqlite3_column_type(query->statement, column) == SQLITE_NULL
               ? NAN
               : sqlite3_column_double(query->statement, column);
}

const char *query_text(struct query *query, struct arena *arena) {
    const char *text = (const char *)sqlite3_column_text(query->statement, query->column++);
    return text && arena ? arena_own(arena, xstrdup(text)) : text;
}

const void *query_bytes(struct query *query, size_t *length) {
    const void *bytes = sqlite3_column_blob(query->statement, query->column);
    *length = (size_t)sqlite3_column_bytes(query->statement, query->column++);
    return bytes;
}

json_t *query_json(struct query *query) {
    const char *text = query_text(query, NULL);
    return text ? json_loads(text, JSON_DECODE_ANY, NULL) : NULL;
}

bool transaction_begin(struct records *records, struct error *err) {
    return query_run(records, err, "BEGIN IMMEDIATE", "");
}

bool transaction_end(struct records *records, bool ok, struct error *err) {
    if (ok && query_run(records, err, "COMMIT", ""))
        return true;
    sqlite3_exec(records->db, "ROLLBACK", NULL, NULL, NULL);
    return false;
}
