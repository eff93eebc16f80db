/* What a run discloses about a store and the library beneath it. Each gives a new reference. */
#pragma once

#include <jansson.h>

#include "kvserver/store.h"

/* {version, assertions, counters, options, not_in_force}, as docs/rocksdb.md lays it out; or NULL
 * for a store that has no such options. */
json_t *store_describe(struct store *store);
/* Whether the linked RocksDB was built with assertions: true, false, or null if that is unknown. */
json_t *store_rocksdb_assertions(void);
