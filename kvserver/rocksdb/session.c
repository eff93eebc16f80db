#include <stdlib.h>

#include "common/memory.h"
#include "kvserver/rocksdb/probe.h"
#include "kvserver/rocksdb/rocks.h"

struct rocks_session {
    struct store_session base;
    struct rocks_store *store;
    rocksdb_pinnableslice_t *value; /* of the last get, in place in its block */
    struct probe probe;
};

struct store_session *rocks_session_open(struct store *store, struct error *err) {
    if (!cores_pin(&((struct rocks_store *)store)->tuning.cores, 0, err))
        return NULL;
    struct rocks_session *session = xcalloc(1, sizeof *session);
    session->store = (struct rocks_store *)store;
    probe_open(&session->probe, &session->store->board, &session->store->options);
    return &session->base;
}

static void release_value(struct rocks_session *session) {
    if (session->value)
        rocksdb_pinnableslice_destroy(session->value);
    session->value = NULL;
}

void rocks_session_close(struct store_session *base) {
    struct rocks_session *session = (struct rocks_session *)base;
    release_value(session);
    probe_close(&session->probe);
    free(session);
}

static enum store_status status_of(struct store_session *base, char *complaint) {
    return !complaint || rocks_succeeded(complaint, &base->failure) ? STORE_OK : STORE_FAILED;
}

enum store_status rocks_get(struct store_session *base, struct slice key, struct slice *value) {
    struct rocks_session *session = (struct rocks_session *)base;
    const struct rocks_store *store = session->store;
    char *complaint = NULL;
    release_value(session); /* first, while its block is still in the CPU's cache */
    probe_begin_read(&session->probe);
    session->value = rocksdb_get_pinned_cf(store->db, store->reading, store->table, key.data,
                                           key.length, &complaint);
    probe_end_get(&session->probe);
    if (!session->value)
        return complaint ? status_of(base, complaint) : STORE_NOT_FOUND;
    value->data = rocksdb_pinnableslice_value(session->value, &value->length);
    return STORE_OK;
}

enum store_status rocks_put(struct store_session *base, struct slice key, struct slice value) {
    struct rocks_session *session = (struct rocks_session *)base;
    const struct rocks_store *store = session->store;
    char *complaint = NULL;
    probe_begin_write(&session->probe);
    rocksdb_put_cf(store->db, store->writing, store->table, key.data, key.length, value.data,
                   value.length, &complaint);
    probe_end_write(&session->probe);
    return status_of(base, complaint);
}

enum store_status rocks_remove(struct store_session *base, struct slice key) {
    struct rocks_session *session = (struct rocks_session *)base;
    const struct rocks_store *store = session->store;
    char *complaint = NULL;
    probe_begin_write(&session->probe);
    rocksdb_delete_cf(store->db, store->writing, store->table, key.data, key.length, &complaint);
    probe_end_write(&session->probe);
    return status_of(base, complaint);
}

enum store_status rocks_scan(struct store_session *base, struct slice start, size_t limit,
                             store_visitor *visit, void *context) {
    struct rocks_session *session = (struct rocks_session *)base;
    const struct rocks_store *store = session->store;
    if (limit == 0)
        return STORE_OK;
    size_t records = 0, bytes = 0;
    probe_begin_read(&session->probe);
    rocksdb_iterator_t *at = rocksdb_create_iterator_cf(store->db, store->reading, store->table);
    for (rocksdb_iter_seek(at, start.data, start.length); rocksdb_iter_valid(at);
         rocksdb_iter_next(at)) {
        struct slice key, value;
        key.data = rocksdb_iter_key(at, &key.length);
        value.data = rocksdb_iter_value(at, &value.length);
        visit(context, key, value);
        bytes += key.length + value.length;
        if (++records == limit)
            break; /* before stepping on, which could read a block that nobody asked for */
    }
    char *complaint = NULL;
    rocksdb_iter_get_error(at, &complaint);
    rocksdb_iter_destroy(at);
    probe_end_scan(&session->probe, records, bytes);
    return status_of(base, complaint);
}
