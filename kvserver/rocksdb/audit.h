/* Compares the options that were asked for with those that RocksDB has in force. */
#pragma once

#include "kvserver/rocksdb/options.h"

/* Adds to options->unmet. An option that RocksDB has parsed but does not write out, such as its
 * rate limit, is added to `in_force` as it was asked for. */
void audit_options(struct rocks_options *options, json_t *in_force);
