/* Where records end. */
#pragma once

#include "offload/mbwu/function.h"

/* How many of the first `size` bytes are whole records of that size, or whole lines. */
static inline size_t records_whole(const uint8_t *data, size_t size, size_t record_bytes) {
    if (record_bytes != MBWU_LINES)
        return size - size % record_bytes;
    const uint8_t *last = size ? memrchr(data, '\n', size) : NULL;
    return last ? (size_t)(last + 1 - data) : 0;
}
