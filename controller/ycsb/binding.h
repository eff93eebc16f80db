/* Opens the store that the rocksdb, redis or resp binding names. */
#pragma once

#include "controller/ycsb/client.h"

/* Before a run it waits for compaction that is left over, or warns of it. */
struct store *binding_open(const struct client *client, const struct workload_summary *workload,
                           struct error *err);
/* Where the store is, for messages. The caller frees it. */
char *binding_describe(const struct client *client);
