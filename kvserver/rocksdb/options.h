/* From a store's configuration to RocksDB's options. */
#pragma once

#include <rocksdb/c.h>

#include "kvserver/rocksdb/settings.h"
#include "kvserver/rocksdb/unmet.h"
#include "kvserver/store.h"

#define ROCKS_DEFAULT_FAMILY "default"

struct rocks_options {
    const char *table;
    rocksdb_options_t *for_table;  /* the database's options, and the table's column family's */
    rocksdb_options_t *for_others; /* any other column family's */

    struct settings settings; /* in the order in which they were applied */
    const char *section;      /* the column family whose settings the table has taken */
    struct unmet_list unmet;  /* at first only the settings that were skipped; see audit.h */

    /* What the C API cannot read back. */
    size_t block_bytes;
    bool metadata_on_demand; /* a get may fetch index or filter blocks as it does data blocks */
};

/* Release the options even after a failure. */
bool rocks_options_build(const struct store_config *config, struct rocks_options *options,
                         struct error *err);
void rocks_options_release(struct rocks_options *options);
