/* Finds repeated chunks in values, by SHA-1. It only counts them: no space is freed. Any thread
 * may call these. */
#pragma once

#include "kvserver/store.h"

struct dedup;

struct dedup *dedup_new(size_t chunk_bytes, size_t table_bytes);
void dedup_free(struct dedup *dedup);
/* What is left after the value's last whole chunk is a chunk too. */
void dedup_add(struct dedup *dedup, struct slice value);
/* Fills the three counters of chunks. */
void dedup_read_counters(struct dedup *dedup, double counters[STORE_COUNTERS]);
