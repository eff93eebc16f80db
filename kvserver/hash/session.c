#include <inttypes.h>
#include <stdlib.h>

#include "common/clock.h"
#include "common/memory.h"
#include "kvserver/hash/hash.h"

#define KEEP_BYTES ((size_t)1 << 20)

struct hash_session {
    struct store_session base;
    struct hash_store *store;
    struct io_buffer reading, writing; /* two, as a get's value may be put back */
    int64_t thread_cpu_ns;
};

struct store_session *hash_session_open(struct store *base, struct error *err) {
    struct hash_store *store = (struct hash_store *)base;
    if (loop_current() < 0 && !cores_pin(&store->tuning.cores, 0, err))
        return NULL;
    struct hash_session *session = xcalloc(1, sizeof *session);
    session->store = store;
    return &session->base;
}

void hash_session_close(struct store_session *base) {
    struct hash_session *session = (struct hash_session *)base;
    io_buffer_release(&session->reading);
    io_buffer_release(&session->writing);
    free(session);
}

static void shrink(struct io_buffer *buffer) {
    if (buffer->capacity > KEEP_BYTES)
        io_buffer_release(buffer);
}

static enum store_status end_request(struct hash_session *session, enum store_status status,
                                     const struct slice *written, int64_t start_ns) {
    struct hash_store *store = session->store;
    background_after_request(store->background, status == STORE_OK ? written : NULL,
                             &session->thread_cpu_ns);
    shrink(&session->writing);
    store->busy_ns += clock_now_ns() - start_ns;
    return status;
}

static const struct record_header *read_extent(struct hash_session *session, struct extent extent) {
    struct hash_store *store = session->store;
    size_t bytes = (size_t)extent.blocks * store->volume.block_bytes;
    shrink(&session->reading);
    void *record = io_buffer_reserve(&session->reading, bytes);
    int64_t start_ns = clock_now_ns();
    if (!volume_read(&store->volume, extent.block, extent.blocks, record, &session->base.failure))
        return NULL;
    store->read_wait_ns += clock_now_ns() - start_ns;
    store->read_bytes += bytes;
    store->reads++;
    return record;
}

static bool is_version(const struct volume *volume, const struct record_header *record,
                       struct version version) {
    struct record_place place = volume_place(volume, version.extent.block);
    return record_claimed_blocks(record, place.block_bytes) == version.extent.blocks &&
           record->sequence == version.sequence && record_head_is_sound(record, place) &&
           record_body_is_sound(record, place);
}

/* A reader holds nothing, so a write may replace the key, and another reuse its blocks, while they
 * are read. Then the index has moved on. If it has not, the medium is at fault. */
static enum store_status fetch(struct hash_session *session, struct slice key,
                               struct slice *value) {
    struct hash_store *store = session->store;
    struct version version;
    for (uint64_t tried = 0; index_find(store->index, key, &version) && !version.tombstone;
         tried = version.sequence) {
        if (version.sequence == tried) {
            error_set(&session->base.failure,
                      "the key's record, at block %" PRIu64 " of %s, fails its checksum",
                      version.extent.block, store->volume.name);
            return STORE_FAILED;
        }
        const struct record_header *record = read_extent(session, version.extent);
        if (!record)
            return STORE_FAILED;
        if (is_version(&store->volume, record, version)) {
            *value = record_value(record);
            return STORE_OK;
        }
    }
    return STORE_NOT_FOUND;
}

enum store_status hash_get(struct store_session *base, struct slice key, struct slice *value) {
    struct hash_session *session = (struct hash_session *)base;
    int64_t start_ns = clock_now_ns();
    session->store->gets++;
    return end_request(session, fetch(session, key, value), NULL, start_ns);
}

enum store_status hash_put(struct store_session *base, struct slice key, struct slice value) {
    struct hash_session *session = (struct hash_session *)base;
    if (key.length > RECORD_MAX_KEY_BYTES || value.length > RECORD_MAX_VALUE_BYTES) {
        error_input(&base->failure,
                    "the hash engine takes keys up to %zu KiB and values up to %zu MiB",
                    RECORD_MAX_KEY_BYTES >> 10, RECORD_MAX_VALUE_BYTES >> 20);
        return STORE_FAILED;
    }
    int64_t start_ns = clock_now_ns();
    bool ok = hash_write(session->store, key, &value, &session->writing, &base->failure);
    return end_request(session, ok ? STORE_OK : STORE_FAILED, &value, start_ns);
}

enum store_status hash_remove(struct store_session *base, struct slice key) {
    struct hash_session *session = (struct hash_session *)base;
    int64_t start_ns = clock_now_ns();
    struct version version;
    bool ok = !index_find(session->store->index, key, &version) || version.tombstone ||
              hash_write(session->store, key, NULL, &session->writing, &base->failure);
    return end_request(session, ok ? STORE_OK : STORE_FAILED, NULL, start_ns);
}

enum store_status hash_scan(struct store_session *base, struct slice start, size_t limit,
                            store_visitor *visit, void *context) {
    (void)start, (void)limit, (void)visit, (void)context;
    error_input(&base->failure, "the hash engine keeps no order, so it cannot scan; use rocksdb");
    return STORE_FAILED;
}
