#include "kvserver/hash/record.h"

#include <string.h>
#include <xxhash.h>

#include "common/random.h"

#define RECORD_MAGIC 0x6365726dU /* "mrec" */

uint32_t record_blocks(size_t key_bytes, size_t value_bytes, uint32_t block_bytes) {
    size_t bytes = sizeof(struct record_header) + key_bytes + value_bytes;
    return (uint32_t)((bytes + block_bytes - 1) / block_bytes);
}

static uint64_t checksum(const void *bytes, size_t length, struct record_place place) {
    return XXH3_64bits_withSeed(bytes, length, random_derive(place.store_id, place.block));
}

static uint64_t head_checksum(const struct record_header *record, struct record_place place) {
    size_t skipped = sizeof record->head_checksum;
    return checksum((const char *)record + skipped, sizeof *record - skipped + record->key_bytes,
                    place);
}

/* With the zeros: a sound body then proves that no later record begins in any of its blocks. */
static size_t body_bytes(const struct record_header *record, uint32_t block_bytes) {
    size_t blocks = record_blocks(record->key_bytes, record->value_bytes, block_bytes);
    return blocks * block_bytes - sizeof *record - record->key_bytes;
}

static uint64_t body_checksum(const struct record_header *record, struct record_place place) {
    return checksum(record_value(record).data, body_bytes(record, place.block_bytes), place);
}

void record_encode(struct record_header *record, struct record_place place, uint64_t sequence,
                   struct slice key, const struct slice *value) {
    *record = (struct record_header){.magic = RECORD_MAGIC,
                                     .tombstone = !value,
                                     .key_bytes = (uint32_t)key.length,
                                     .value_bytes = value ? (uint32_t)value->length : 0,
                                     .sequence = sequence};
    char *body = (char *)(record + 1) + key.length;
    if (key.length)
        memcpy(record + 1, key.data, key.length);
    if (value && value->length)
        memcpy(body, value->data, value->length);
    memset(body + record->value_bytes, 0,
           body_bytes(record, place.block_bytes) - record->value_bytes);
    record->body_checksum = body_checksum(record, place);
    record->head_checksum = head_checksum(record, place);
}

uint32_t record_claimed_blocks(const struct record_header *record, uint32_t block_bytes) {
    if (record->magic != RECORD_MAGIC || record->key_bytes > RECORD_MAX_KEY_BYTES ||
        record->value_bytes > RECORD_MAX_VALUE_BYTES)
        return 0;
    return record_blocks(record->key_bytes, record->value_bytes, block_bytes);
}

bool record_head_is_sound(const struct record_header *record, struct record_place place) {
    return record->head_checksum == head_checksum(record, place);
}

bool record_body_is_sound(const struct record_header *record, struct record_place place) {
    return record->body_checksum == body_checksum(record, place);
}
