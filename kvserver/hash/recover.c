/* Reads every block below the mark. After a sound record the next header follows its last block;
 * after anything else it may be in the very next one. */
#include <inttypes.h>

#include "common/interrupt.h"
#include "common/memory.h"
#include "kvserver/hash/hash.h"

#define WINDOW_BYTES (4U << 20)

struct scan {
    struct hash_store *store;
    struct io_buffer buffer;
    const char *window;
    uint64_t first, end; /* the window's blocks */
    uint64_t torn;       /* sound headers with unsound bodies */
};

/* What it gave before does not survive the call. */
static const struct record_header *look(struct scan *scan, uint64_t block, uint64_t blocks,
                                        struct error *err) {
    struct volume *volume = &scan->store->volume;
    if (block + blocks > scan->end) {
        uint64_t count = blocks + WINDOW_BYTES / volume->block_bytes;
        uint64_t left = volume->superblock.mark_blocks - block;
        count = count < left ? count : left;
        void *window = io_buffer_reserve(&scan->buffer, count * volume->block_bytes);
        if (!interrupt_check(err) || !volume_read(volume, block, count, window, err))
            return NULL;
        scan->window = window;
        scan->first = block;
        scan->end = block + count;
    }
    return (const void *)(scan->window + (block - scan->first) * volume->block_bytes);
}

/* Takes whatever begins at `*block`, and steps over it. */
static bool scan_step(struct scan *scan, uint64_t *block, struct error *err) {
    struct hash_store *store = scan->store;
    struct record_place place = volume_place(&store->volume, (*block)++);
    const struct record_header *record = look(scan, place.block, 1, err);
    if (!record)
        return false;
    uint32_t blocks = record_claimed_blocks(record, place.block_bytes);
    uint32_t head_blocks = record_blocks(record->key_bytes, 0, place.block_bytes);
    uint64_t left = store->space.blocks - place.block;
    if (!blocks || head_blocks > left)
        return true;
    if (!(record = look(scan, place.block, head_blocks, err)))
        return false;
    if (!record_head_is_sound(record, place))
        return true;
    if (record->sequence >= store->next_sequence)
        store->next_sequence = record->sequence + 1;
    if (blocks <= left && !(record = look(scan, place.block, blocks, err)))
        return false;
    if (blocks > left || !record_body_is_sound(record, place)) {
        space_add_ghost(&store->space, place.block);
        scan->torn++;
        return true;
    }
    struct version version = {record->sequence, {place.block, blocks}, record->tombstone};
    space_take(&store->space, version.extent);
    hash_publish(store, record_key(record), version);
    *block = place.block + blocks;
    return true;
}

static bool check_against_closing(const struct hash_store *store, const struct warner *warner,
                                  struct error *err) {
    const struct superblock *superblock = &store->volume.superblock;
    struct index_totals found = index_totals(store->index);
    if (!superblock->clean ||
        (found.records == superblock->live_records && found.digest == superblock->live_digest))
        return true;
    AUTO_FREE char *damage = xasprintf("%s is damaged: it was closed with %" PRIu64
                                       " records, and the %" PRIu64 " found are not the same",
                                       store->volume.name, superblock->live_records, found.records);
    if (!store->tuning.salvage)
        return error_set(err,
                         "%s; it was left as it is. The engine option salvage=true opens it, "
                         "perhaps with keys missing or at older values",
                         damage);
    warner_warn(warner, "%s; keys may be missing or at older values", damage);
    return true;
}

bool hash_recover(struct hash_store *store, const struct warner *warner, struct error *err) {
    struct superblock *superblock = &store->volume.superblock;
    struct scan scan = {.store = store};
    space_extend(&store->space, superblock->mark_blocks);
    bool ok = true;
    for (uint64_t block = 0; ok && block < superblock->mark_blocks;)
        ok = scan_step(&scan, &block, err);
    io_buffer_release(&scan.buffer);
    if (!ok || !check_against_closing(store, warner, err))
        return false;
    /* A write that was dropped now must stay dropped, whatever later lands in its other blocks. */
    bool sweep = scan.torn && (!superblock->clean || store->tuning.salvage);
    superblock->clean = false;
    return volume_save_superblock(&store->volume, err) && (!sweep || hash_sweep(store, err));
}
