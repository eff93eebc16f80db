/* The options that are really in force, from the OPTIONS file that RocksDB writes as it opens. They
 * come as a new JSON object of texts, in which a field is named as in compression_opts.level. */
#pragma once

#include <jansson.h>
#include <rocksdb/c.h>
#include <stdint.h>

#include "common/error.h"

/* Among the options is the release that wrote the file. */
#define READBACK_VERSION "rocksdb_version"

/* The number of the newest OPTIONS file in the folder, or 0. Each opening writes a new one. */
uint64_t readback_newest_file(const char *dir);
/* Of an open database's column family. `earlier_file` is the newest file from before it opened. */
json_t *readback_from_store(rocksdb_t *db, rocksdb_column_family_handle_t *family,
                            const char *family_name, const char *dir, uint64_t earlier_file,
                            struct error *err);
/* Opens an empty database with these options in a temporary folder, and removes it again. NULL for
 * `options` gives RocksDB's defaults. */
json_t *readback_from_trial(rocksdb_options_t *options, struct error *err);
