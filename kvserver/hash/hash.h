/* What the files of the hash engine share.
 *
 * There is no log and no compaction. A write goes to free blocks with the next sequence number, and
 * the blocks of the key's last version are freed once it is complete. So the medium always holds
 * each key's newest complete record, and opening finds it as the one with the highest number.
 *
 * Freed blocks keep their old record, a ghost, until they are reused. A ghost loses to the key's
 * newer record, so a delete must leave one too: a tombstone. Tombstones can go only when no ghost
 * is left, which a sweep sees to.
 *
 * A session may be a fiber, so no lock is held across I/O that yields. */
#pragma once

#include <pthread.h>

#include "kvserver/background/background.h"
#include "kvserver/engine.h"
#include "kvserver/hash/index.h"
#include "kvserver/hash/volume.h"

struct hash_store {
    struct store base;
    struct tuning tuning;
    bool sync, opened;
    struct volume volume;
    struct index *index;
    struct background *background;
    _Atomic uint64_t next_sequence;

    pthread_mutex_t space_lock; /* also for the volume's superblock */
    struct space space;
    _Atomic unsigned writers; /* that have blocks which the index does not know yet */
    _Atomic bool writers_held;

    _Atomic uint64_t gets, reads, read_bytes, allocations, scattered_allocations;
    _Atomic int64_t busy_ns, read_wait_ns, write_wait_ns, stall_ns;
    uint64_t device_bytes_at_open;
    _Atomic double paged_reads;
};

/* Rebuilds the index and the space from the medium, and marks the store as open. A refusal has
 * written nothing. */
bool hash_recover(struct hash_store *store, const struct warner *warner, struct error *err);

/* Writes the key's next version; a NULL value deletes. `buffer` is scratch space. */
bool hash_write(struct hash_store *store, struct slice key, const struct slice *value,
                struct io_buffer *buffer, struct error *err);
/* Enters a complete record in the index, and frees the blocks of the version that loses. */
void hash_publish(struct hash_store *store, struct slice key, struct version version);
/* Zeroes the ghosts, and frees the tombstones. No write may be under way. */
bool hash_sweep(struct hash_store *store, struct error *err);

struct store_session *hash_session_open(struct store *base, struct error *err);
void hash_session_close(struct store_session *base);
enum store_status hash_get(struct store_session *base, struct slice key, struct slice *value);
enum store_status hash_put(struct store_session *base, struct slice key, struct slice value);
enum store_status hash_remove(struct store_session *base, struct slice key);
enum store_status hash_scan(struct store_session *base, struct slice start, size_t limit,
                            store_visitor *visit, void *context);
