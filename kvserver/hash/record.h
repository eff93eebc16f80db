/* A record on the medium: a header, the key, the value, and zeros to the end of its last block.
 * Its checksums are seeded with the store's id and the record's place, so a value that holds a
 * copy of a record, or what an earlier store left behind, is never taken for one. */
#pragma once

#include "kvserver/store.h"

#define RECORD_MAX_KEY_BYTES ((size_t)64 << 10)
#define RECORD_MAX_VALUE_BYTES ((size_t)64 << 20)

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "the format is little-endian");

struct record_header {
    uint64_t head_checksum; /* of the rest of the header, and the key */
    uint32_t magic;
    uint32_t tombstone;
    uint32_t key_bytes, value_bytes;
    uint64_t sequence;
    uint64_t body_checksum; /* of the value and the zeros */
};

/* Where a record is, or is to be. */
struct record_place {
    uint64_t store_id;
    uint64_t block;
    uint32_t block_bytes;
};

uint32_t record_blocks(size_t key_bytes, size_t value_bytes, uint32_t block_bytes);
/* Fills whole blocks at `record`. A NULL value makes a tombstone. */
void record_encode(struct record_header *record, struct record_place place, uint64_t sequence,
                   struct slice key, const struct slice *value);

/* Three checks, each of which needs the last to have passed. This one reads only the header, and
 * gives the blocks that it claims, or 0 if it is no header. */
uint32_t record_claimed_blocks(const struct record_header *record, uint32_t block_bytes);
/* These read up to the end of the key, and of the last block. */
bool record_head_is_sound(const struct record_header *record, struct record_place place);
bool record_body_is_sound(const struct record_header *record, struct record_place place);

static inline struct slice record_key(const struct record_header *record) {
    return (struct slice){(const char *)(record + 1), record->key_bytes};
}

static inline struct slice record_value(const struct record_header *record) {
    return (struct slice){(const char *)(record + 1) + record->key_bytes, record->value_bytes};
}
