/* Finding room for a record, writing it, and sweeping. */
#include <stdatomic.h>

#include "common/clock.h"
#include "common/memory.h"
#include "common/units.h"
#include "kvserver/hash/hash.h"
#include "kvserver/loop/io.h"

/* The first blocks take only tombstones, of even the longest key, so a full store can delete. */
#define RESERVE_BYTES (2 * RECORD_MAX_KEY_BYTES)
#define LEAST_GROWTH_BYTES (UINT64_C(8) << 20)
#define MOST_GROWTH_BYTES (UINT64_C(1) << 30)
#define LEAST_SWEPT_TOMBSTONES 4096
#define ZEROS_BYTES (256U << 10)
#define HOLD_POLL_NS (200 * NS_PER_US)

static uint64_t clamp(uint64_t value, uint64_t least, uint64_t most) {
    return value < least ? least : value > most ? most : value;
}

/* Each step costs a few syncs, and lengthens the scan on opening. */
static bool grow(struct hash_store *store, uint64_t least) {
    struct volume *volume = &store->volume;
    uint64_t step = clamp(store->space.blocks / 8, LEAST_GROWTH_BYTES / volume->block_bytes,
                          MOST_GROWTH_BYTES / volume->block_bytes);
    if (!volume_grow(volume, 1, step > least ? step : least))
        return false;
    space_extend(&store->space, volume->superblock.mark_blocks);
    return true;
}

static bool allocate(struct hash_store *store, struct version *version) {
    struct space *space = &store->space;
    struct extent *extent = &version->extent;
    uint64_t reserve = RESERVE_BYTES / store->volume.block_bytes;
    pthread_mutex_lock(&store->space_lock);
    /* Searches stay short while a sixteenth is free. */
    if (space->blocks - space->used_blocks < space->blocks / 16)
        grow(store, extent->blocks);
    uint64_t after_last = space->cursor;
    bool found = space_allocate(space, reserve, UINT64_MAX, extent);
    while (!found && grow(store, extent->blocks))
        found = space_allocate(space, reserve, UINT64_MAX, extent);
    found = found || (version->tombstone && space_allocate(space, 0, reserve, extent));
    store->allocations += found;
    store->scattered_allocations += found && extent->block != after_last;
    pthread_mutex_unlock(&store->space_lock);
    return found;
}

void hash_publish(struct hash_store *store, struct slice key, struct version version) {
    struct version loser;
    if (!index_offer(store->index, key, version, &loser))
        return;
    pthread_mutex_lock(&store->space_lock);
    space_free(&store->space, loser.extent);
    /* An old tombstone that stays on the medium can bring nothing back. */
    if (!loser.tombstone)
        space_add_ghost(&store->space, loser.extent.block);
    pthread_mutex_unlock(&store->space_lock);
}

static void free_tombstone(void *space, struct extent extent) {
    space_free(space, extent);
}

/* The first sync makes each ghost's successor durable, and the second the zeros. */
bool hash_sweep(struct hash_store *store, struct error *err) {
    struct volume *volume = &store->volume;
    CLEANUP(io_buffer_release) struct io_buffer buffer = {0};
    const void *zeros = memset(io_buffer_reserve(&buffer, ZEROS_BYTES), 0, ZEROS_BYTES);
    if (!volume_sync(volume, err))
        return false;
    struct extent run = {0};
    while (space_take_ghosts(&store->space, run.block, ZEROS_BYTES / volume->block_bytes, &run))
        if (!volume_write(volume, run.block, run.blocks, zeros, false, err))
            return false;
    if (!volume_sync(volume, err))
        return false;
    index_drop_tombstones(store->index, free_tombstone, &store->space);
    return true;
}

static bool is_sweep_due(const struct hash_store *store) {
    struct index_totals totals = index_totals(store->index);
    return totals.tombstones >= LEAST_SWEPT_TOMBSTONES && totals.tombstones >= totals.records / 64;
}

static bool refuse_as_full(const struct hash_store *store, struct extent wanted,
                           struct error *err) {
    double block_bytes = store->volume.block_bytes;
    return volume_check_writable(&store->volume, err) &&
           error_set(err,
                     "the store is full: %s has no room for a record of %s beside the %s that it "
                     "holds; delete keys, or give it more room",
                     store->volume.name, units_format(UNIT_BYTES, wanted.blocks * block_bytes).text,
                     units_format(UNIT_BYTES, (double)store->space.used_blocks * block_bytes).text);
}

/* With every other writer held, so that "full" is never said of blocks about to be freed. */
static bool begin_alone(struct hash_store *store, struct version *version, struct error *err) {
    while (atomic_exchange(&store->writers_held, true))
        loop_sleep(HOLD_POLL_NS);
    while (store->writers)
        loop_sleep(HOLD_POLL_NS);
    bool found = !is_sweep_due(store) && allocate(store, version);
    if (!found && (!index_totals(store->index).tombstones || hash_sweep(store, err)))
        found = allocate(store, version) || refuse_as_full(store, version->extent, err);
    store->writers += found;
    store->writers_held = false;
    return found;
}

/* Takes blocks for the version, and counts the caller among the writers. */
static bool begin(struct hash_store *store, struct version *version, struct error *err) {
    for (store->writers++; store->writers_held; store->writers++) {
        store->writers--;
        while (store->writers_held)
            loop_sleep(HOLD_POLL_NS);
    }
    if (!is_sweep_due(store) && allocate(store, version))
        return true;
    store->writers--;
    return begin_alone(store, version, err);
}

bool hash_write(struct hash_store *store, struct slice key, const struct slice *value,
                struct io_buffer *buffer, struct error *err) {
    struct volume *volume = &store->volume;
    uint32_t blocks = record_blocks(key.length, value ? value->length : 0, volume->block_bytes);
    struct version version = {.extent.blocks = blocks, .tombstone = !value};
    int64_t start_ns = clock_now_ns();
    bool begun = volume_check_writable(volume, err) && begin(store, &version, err);
    store->stall_ns += clock_now_ns() - start_ns;
    if (!begun)
        return false;
    version.sequence = store->next_sequence++;
    void *record = io_buffer_reserve(buffer, (size_t)blocks * volume->block_bytes);
    record_encode(record, volume_place(volume, version.extent.block), version.sequence, key, value);
    start_ns = clock_now_ns();
    bool written = volume_write(volume, version.extent.block, blocks, record, store->sync, err);
    store->write_wait_ns += clock_now_ns() - start_ns;
    if (written)
        hash_publish(store, key, version);
    store->writers--;
    return written;
}
