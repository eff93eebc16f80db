/* Frames for pages, in memory that a function's process can map. Only what is touched is used. */
#pragma once

#include "common/error.h"
#include "offload/mbwu/function.h"

#define PAGE_LEAST_BYTES ((size_t)4 << 10)
#define PAGE_USUAL_BYTES ((size_t)512 << 10)
#define PAGE_MOST_BYTES ((size_t)1 << 20)

/* A frame has an area for each input: room for the start of a record that began in earlier blocks,
 * then a block, then slack. */
#define POOL_HEAD_BYTES (MBWU_MAX_RECORD_BYTES + PAGE_LEAST_BYTES)
#define POOL_AREA_BYTES (POOL_HEAD_BYTES + PAGE_MOST_BYTES + PAGE_LEAST_BYTES)
#define POOL_FRAME_BYTES (MBWU_MAX_INPUTS * POOL_AREA_BYTES)

/* A zeroed pool may be released. */
struct pool {
    uint8_t *memory;
    size_t size;
    int fd;
};

bool pool_open(struct pool *pool, size_t frames, struct error *err);
void pool_release(struct pool *pool);

static inline uint8_t *pool_frame(const struct pool *pool, size_t index) {
    return pool->memory + index * POOL_FRAME_BYTES;
}

/* 0 gives the usual size. */
bool pool_check_page(uint64_t asked_bytes, size_t *page_bytes, struct error *err);
